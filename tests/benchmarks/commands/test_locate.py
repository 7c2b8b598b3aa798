import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pymap3d
import pytest

from algorithms import RangeEpoch, Scene, Trace
from benchmarks.cli import main
from datasets.positions.reader import read_positions
from datasets.positions.writers import write_track
from tests.rinex_files import TOKYO, sample

ONE = sample()
ANCHORS_M = np.array([[0, 0, 3], [10, 0, 3], [0, 10, 3], [10, 10, 3]], dtype=float)
PLUGIN = """
from algorithms import Estimator, Fix

class Mine(Estimator):
    name = "mine"
    tracks = ("ftm",)

    def fit(self, training):
        self.learned_m = training[0].truth_m[0]

    def step(self, epoch):
        return {}
"""


def locate(*arguments):
    return main(["locate", *map(str, arguments)])


@pytest.fixture
def walk(tmp_path):
    """The arguments that describe a log of a device at (3, 4, 2), and `truth.csv` beside it."""
    ranges_m = np.linalg.norm(ANCHORS_M - [3, 4, 2], axis=1)
    rows = [f"{time},{anchor},{range_m}" for time in range(3) for anchor, range_m in enumerate(ranges_m)]
    (tmp_path / "walk.csv").write_text("\n".join(["time_s,anchor,range_m", *rows]))
    pd.DataFrame(ANCHORS_M, columns=["x_m", "y_m", "z_m"]).to_csv(tmp_path / "anchors.csv", index_label="id")
    (tmp_path / "truth.csv").write_text("time_s,x_m,y_m,z_m\n0,7,8,9\n2,7,8,9\n")
    return tmp_path / "walk.csv", "--anchors", tmp_path / "anchors.csv"


def test_a_gps_track_has_both_frames_geometry_and_errors(tmp_path):
    truth = ",".join(map(str, pymap3d.enu2geodetic(-3, 4, -5, *TOKYO)))
    out = tmp_path / "track.csv"
    assert locate(*ONE.write(tmp_path)[::-1], "-a", "ls", "-o", out, f"--truth={truth}") == 0
    track = pd.read_csv(out)
    assert list(track)[:7] == ["time_s", "x_m", "y_m", "z_m", "latitude_deg", "longitude_deg", "height_m"]
    np.testing.assert_array_equal(track.time_s, ONE.made.times_s)
    np.testing.assert_allclose(track[["latitude_deg", "longitude_deg"]], [TOKYO[:2]] * 8, rtol=0, atol=1e-6)
    np.testing.assert_allclose(track[["error_east_m", "error_north_m", "error_up_m"]], [[3, -4, 5]] * 8, atol=0.05)
    assert track.satellites.tolist() == [len(epoch.ranges_m) for epoch in ONE.load(tmp_path).epochs]
    np.testing.assert_allclose(np.hypot(track.sigma_east_m, track.sigma_north_m), 5 * track.hdop, rtol=0.01)
    np.testing.assert_allclose(read_positions(out, Scene(track="gps")).positions_m, ONE.made.truth_m, rtol=0, atol=0.05)


def test_geojson_and_kml_hold_longitude_latitude_and_utc(tmp_path):
    for name in ("track.geojson", "track.kml"):
        assert locate(*ONE.write(tmp_path), "-a", "ls", "-o", tmp_path / name, "--truth=35,139,0") == 0
    fixes, truth = json.loads((tmp_path / "track.geojson").read_text())["features"]
    assert fixes["properties"]["coordTimes"][0] == "2024-03-12T10:29:42.000Z"
    assert truth["geometry"] == {"type": "Point", "coordinates": [139, 35, 0]}
    text = ElementTree.parse(tmp_path / "track.kml").findtext(".//{*}LineString/{*}coordinates")
    for points in (fixes["geometry"]["coordinates"], [point.split(",") for point in text.split()]):
        np.testing.assert_allclose(np.array(points, float)[:, :2], [TOKYO[1::-1]] * 8, rtol=0, atol=1e-6)


def test_only_fixes_are_written_with_their_segments_and_targets(tmp_path):
    empty = {"anchor_ids": (), "anchors_m": [], "ranges_m": []}
    epochs = [RangeEpoch(time_s=time_s, target=f"tag {time_s}", **empty) for time_s in range(3)]
    trace = Trace(scene=Scene(track="ftm"), epochs=epochs, segment_ids=("a", "a", "b"))
    path = write_track(tmp_path / "track.csv", trace, np.array([[1, 2, 3], [np.nan] * 3, [4, 5, 6]]))
    assert path.read_text() == "time_s,x_m,y_m,z_m,segment,target\n0.0,1.0,2.0,3.0,a,tag 0\n2.0,4.0,5.0,6.0,b,tag 2\n"


def test_an_assumed_height_is_announced(tmp_path, walk, capsys):
    assert locate(*walk, "-a", "ls", "-o", tmp_path / "track.csv") == 0
    assert "height is assumed to be 2.00 m" in capsys.readouterr().err
    np.testing.assert_allclose(pd.read_csv(tmp_path / "track.csv")[["x_m", "y_m", "z_m"]], [[3, 4, 2]] * 3, atol=1e-3)
    assert locate(*walk, "-a", "ls", "-o", tmp_path / "track.csv", "--height", 2) == 0
    assert not capsys.readouterr().err


def test_training_and_the_seed_reach_the_estimator(tmp_path, walk):
    (plugin := tmp_path / "mine.py").write_text(PLUGIN.format("Fix(self.learned_m + self.scene.seed)"))
    learning = "--train", walk[0], "--truth", tmp_path / "truth.csv", "--seed", 10
    assert locate(*walk, *learning, "-a", plugin, "-o", tmp_path / "track.csv") == 0
    assert pd.read_csv(tmp_path / "track.csv").x_m.tolist() == [17] * 3


@pytest.mark.parametrize(("answer", "message"), [("1 / 0", "ZeroDivisionError"), ("None", "found no fix")])
def test_a_failing_estimator_is_one_line_and_status_1(tmp_path, walk, capsys, answer, message):
    (plugin := tmp_path / "mine.py").write_text(PLUGIN.format(answer))
    assert locate(*walk, "--height", 2, "-a", plugin, "-o", tmp_path / "track.csv") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "track.csv").exists()


@pytest.mark.parametrize(
    ("algorithm", "out", "message"),
    [
        ("ls", "walk.csv", "one of the inputs"),
        ("ls", "anchors.csv", "one of the inputs"),
        ("ls", ".", "a folder"),
        ("ls", "track.kml", "local frame"),
        ("ekf-dll", "track.csv", "cannot run on"),
    ],
)
def test_bad_usage_is_status_2_and_writes_nothing(tmp_path, walk, capsys, algorithm, out, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert locate(*walk, "-a", algorithm, "-o", tmp_path / out) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_simulated_folder_is_replaced_only_while_nobody_has_changed_it(cli):
    assert [cli("simulate", "sim-ftm", "-o", "sim", "--seed", seed).status for seed in (0, 1)] == [0, 0]
    assert cli("locate", "sim", "-a", "ls", "-o", "sim/dataset.toml").refused("one of the inputs")
    Path("sim/anchors.csv").write_text("my own")
    assert cli("simulate", "sim-ftm", "-o", "sim").refused("holds other things")
    assert Path("sim/anchors.csv").read_text() == "my own"


@pytest.mark.parametrize(("height", "said"), [((), "assumed to be 2.00 m"), (("--height", "free"), "below them")])
def test_an_assumed_height_is_stated_and_is_no_warning(walk, tmp_path, capsys, height, said):
    assert locate(*walk, *height, "-a", "ls", "-o", tmp_path / "track.csv") == 0
    printed = capsys.readouterr().err
    assert printed.startswith("note: ") and said in printed and "warning" not in printed
    assert pd.read_csv(tmp_path / "track.csv").loc[0, ["z_m", "residual_m"]].tolist() == pytest.approx([2, 0], abs=1e-3)


def test_inspect_shows_a_declared_defect(walk, tmp_path, capsys):
    lines = ['files = ["walk.csv"]', 'anchors = "anchors.csv"', 'defects.other = "The door was open."']
    (tmp_path / "set.toml").write_text("\n".join(lines))
    assert main(["inspect", str(tmp_path / "set.toml")]) == 0
    assert "The door was open." in capsys.readouterr().out
