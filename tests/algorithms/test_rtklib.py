import gzip
import shutil

import hatanaka
import numpy as np
import pytest

from algorithms import Unsupported, create
from benchmarks.runner.execution import execute
from benchmarks.runner.recordings.raw_files import handed_over, raw_archive
from datasets.loading import opened, resolve
from tests.datasets.rinex.test_navigation_files import HEADER, ONE, RECORDS, sp3_text
from tests.rinex_files import joined, split_observations, with_field
from tests.studies import summary, write_plugin

pytestmark = pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="needs RTKLIB's rnx2rtkp")


def solve(*what, **options):
    with opened(resolve(*what), **options) as recording:
        archive = raw_archive(recording, trace := recording.read())
    with handed_over(estimator := create("rtklib"), archive):
        return execute(estimator, trace), trace


def test_it_finds_the_simulated_track_and_its_time_is_in_its_steps(tmp_path):
    outcome, _ = solve(ONE.write(tmp_path))
    assert outcome.positions_m == pytest.approx(ONE.made.truth_m, abs=0.1)
    assert np.linalg.eigvalsh(outcome.covariances_m2).min() > 0
    assert outcome.start_s == 0 and np.median(outcome.step_us) > 100


def test_compressed_and_split_files_give_the_same_fixes(tmp_path):
    (obs, nav), (header, epochs) = ONE.write(tmp_path), split_observations(ONE.obs)
    (first := tmp_path / "a b.crx.gz").write_bytes(gzip.compress(hatanaka.rnx2crx(joined(header, epochs[:3]).encode())))
    (second := tmp_path / "second").write_text(joined(header, epochs[3:]))
    assert solve(second, nav, first)[0].positions_m == pytest.approx(solve(obs, nav)[0].positions_m, abs=1e-3)


def test_sp3_replaces_the_broadcast_clocks_but_needs_the_records_beside_it(tmp_path):
    obs, nav = ONE.write(tmp_path, nav=joined(HEADER, [with_field(record, 0, 1, 0.0) for record in RECORDS]))
    (precise := tmp_path / "orbits").write_text(sp3_text())
    assert solve(obs, nav, precise)[0].positions_m == pytest.approx(ONE.made.truth_m, abs=2)
    with pytest.raises(Unsupported, match="needs a navigation file"):
        solve(obs, precise)


def test_it_gets_the_recordings_systems_mask_and_satellites(tmp_path):
    files = ONE.write(tmp_path)
    plain, trace = solve(files)
    variants = [{"systems": "GE"}, {"mask_deg": 25}, {"drop_anchors": trace.epochs[0].anchor_ids[0][1:]}]
    spreads = [np.trace(solve(files, **options)[0].covariances_m2[0]) for options in variants]
    assert spreads[0] < np.trace(plain.covariances_m2[0]) < min(spreads[1:])


def test_no_plugin_gets_the_files_and_without_the_program_the_row_says_how_to_get_it(cli, tmp_path, monkeypatch):
    heir = tmp_path / "heir.py"
    heir.write_text("from algorithms.rtklib import Rtklib\nclass Heir(Rtklib):\n    name = 'heir'\n")
    words = ["run", *ONE.write(tmp_path), "-a", "rtklib"]
    assert cli(*words, "-a", heir).status == 0
    assert [(row["status"], row["offline"]) for row in summary().values()] == [("ok", "False"), ("skipped", "False")]
    assert cli(*words[:-1], write_plugin("twin.py", "pass", name="rtklib")).refused("two plugins")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert cli(*words).status == 0 and "apt install rtklib" in summary()["rtklib"]["reason"]


def test_it_gives_the_known_median_on_a_station(real_data):
    from gps.frames import enu_m

    outcome, trace = solve("esbc-day")
    assert np.median(np.hypot(*enu_m(trace.truth_m, outcome.positions_m)[:, :2].T)) == pytest.approx(0.73, abs=0.01)
