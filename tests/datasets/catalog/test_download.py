import hashlib
import threading
import time
from dataclasses import replace
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from datasets import catalog
from datasets.catalog import download, public
from datasets.catalog.entry import Entry

CONTENT = b"time_s,x_m\n" * 500


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Serves its `answers` in turn, on loopback, in place of a public source of one file."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.paths.append(self.path)
            status, body, length, *wait = self.server.answers.pop(0)
            self.send_response(status)
            self.send_header("Content-Length", str(length))
            for header in wait:
                self.send_header("Retry-After", header)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    file = public.PublicFile("a.csv", "raw data/a.csv", hashlib.sha256(CONTENT).hexdigest(), len(CONTENT))
    source = public.PublicSource("tiny", "some/one", "c0ffee", "MIT", "Some One", (file,))
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.paths, running.folder = [], tmp_path / "data" / "tiny"
        running.sources, running.entries, running.pauses_s = {"tiny": source}, {}, []
        monkeypatch.setattr(public, "sources", lambda: running.sources)
        monkeypatch.setattr(catalog, "entries", lambda: running.entries)
        monkeypatch.setattr(download, "time", SimpleNamespace(sleep=running.pauses_s.append))
        monkeypatch.setenv("TOFBENCH_DATA", str(tmp_path / "data"))
        monkeypatch.setenv("TOFBENCH_SERVER", f"http://127.0.0.1:{running.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


def whole(body, status=200):
    return status, body, len(body)


def test_fetch_takes_the_pinned_commit_once_and_verify_notices_damage(cli, server):
    server.answers = [whole(CONTENT), whole(CONTENT)]
    assert cli("data", "verify").status == 1
    assert "Some One" in cli("data", "fetch", "tiny").out
    assert "already here" in cli("data", "fetch").out
    assert server.paths == ["/some/one/c0ffee/raw%20data/a.csv"] and cli("data", "verify").status == 0
    (server.folder / "a.csv").write_bytes(CONTENT[:-1] + b"!")
    assert "wrong checksum" in cli("data", "verify").out
    assert cli("data", "fetch").status == 0 and (server.folder / "a.csv").read_bytes() == CONTENT


def test_a_broken_download_is_tried_again(cli, server):
    server.answers = [(200, CONTENT[:100], len(CONTENT)), whole(b"", 503), whole(CONTENT)]
    assert cli("data", "fetch").status == 0 and (server.folder / "a.csv").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([whole(b"<!DOCTYPE html><title>Sign in</title>")], "need a login"),
        ([whole(b"", 404)], "404"),
        ([whole(CONTENT[:100])] * 3, "3 attempts"),
    ],
)
def test_what_is_not_the_file_is_never_kept(cli, server, answers, message):
    server.answers = list(answers)
    done = cli("data", "fetch")
    assert done.status == 1 and message in done.err and "Traceback" not in done.err
    assert list(server.folder.iterdir()) == []


@pytest.mark.parametrize(("status", "as_date"), [(429, False), (403, False), (503, True)])
def test_the_pause_that_a_server_asks_for_is_kept(cli, server, status, as_date):
    server.answers = [(status, b"", 0, formatdate(time.time() + 60, usegmt=True) if as_date else "60"), whole(CONTENT)]
    done = cli("data", "fetch")
    assert done.status == 0 and "as the server asks" in done.err
    assert 40 < server.pauses_s[1] <= 60


def test_an_hours_pause_is_reported_and_a_garbled_one_is_passed_over(cli, server):
    server.answers = [(429, b"", 0, "soon"), (429, b"", 0, "3600")]
    done = cli("data", "fetch")
    assert done.status == 1 and "60 minutes" in done.err and max(server.pauses_s) < 1


@pytest.fixture
def three_sources(server):
    for name, track in (("tiny", "uwb"), ("other", "uwb"), ("third", "ftm")):
        server.sources[name] = replace(server.sources["tiny"], name=name)
        server.entries[f"{name}-walk"] = Entry(f"{name}-walk", track, "", None, source=name)
    return server


@pytest.mark.parametrize(("name", "folders"), [("uwb", ["other", "tiny"]), ("third-walk", ["third"])])
def test_a_track_or_a_set_fetches_only_its_own_and_says_how_much(cli, three_sources, name, folders):
    three_sources.answers = [whole(CONTENT)] * len(folders)
    assert f"{5.5 * len(folders):.1f} kB" in cli("data", "fetch", name).err
    assert sorted(path.name for path in three_sources.folder.parent.iterdir()) == folders


def test_a_source_that_is_down_costs_only_its_own_sets(cli, three_sources):
    three_sources.answers = [whole(b"", 404), whole(CONTENT), whole(CONTENT)]
    done = cli("data", "fetch")
    assert done.status == 1 and "still missing: tiny-walk;" in done.err
    assert [public.is_present(name) for name in ("tiny", "other", "third")] == [False, True, True]


def test_the_pinned_checksums_are_those_of_the_recordings(cli, real_data):
    assert cli("data", "verify").status == 0
