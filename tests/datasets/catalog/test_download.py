import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from datasets.catalog import download, public

CONTENT = b"time_s,x_m\n" * 500


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Serves its `answers` in turn, on loopback, in place of a public source of one file."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.paths.append(self.path)
            status, body, length = self.server.answers.pop(0)
            self.send_response(status)
            self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    file = public.PublicFile("a.csv", "raw data/a.csv", hashlib.sha256(CONTENT).hexdigest(), len(CONTENT))
    source = public.PublicSource("tiny", "some/one", "c0ffee", "MIT", "Some One", (file,))
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.paths, running.folder = [], tmp_path / "data" / "tiny"
        monkeypatch.setattr(public, "sources", lambda: {"tiny": source})
        monkeypatch.setattr(download, "FIRST_PAUSE_S", 0)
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


def test_the_pinned_checksums_are_those_of_the_recordings(cli, real_data):
    assert cli("data", "verify").status == 0
