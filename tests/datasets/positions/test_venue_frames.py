"""Anchors in degrees, truth with an orientation, and the tracks written from them."""

import csv
import json
import ntpath
import os
from datetime import UTC, datetime
from xml.etree import ElementTree

import numpy as np
import pytest

import datasets
from datasets import InputError
from datasets.files.writing import relative_name
from datasets.positions.writers import write_track
from gps.frames import ecef_from_degrees
from tests.range_logs import write
from tests.tracking import track

PLACES = {
    "A": (-33.9, 151.2, 42.5),
    "B": (-33.9, 151.2003, 42.5),
    "C": (-33.8998, 151.2003, 43.0),
    "D": (-33.8998, 151.2, 42.0),
}
DEVICE = (-33.89993, 151.20011, 41.2)
EARTH_M = {name: ecef_from_degrees(np.array(place)) for name, place in PLACES.items()}


@pytest.fixture
def load(tmp_path):
    def loading(heading="id,latitude,longitude,height_m", places=PLACES, more="", **options):
        device_m = ecef_from_degrees(np.array(DEVICE))
        rows = [f"{t},{a},{np.linalg.norm(p - device_m):.5f}{more}" for t in range(3) for a, p in EARTH_M.items()]
        log = write(tmp_path / "log.csv", ["time_s,anchor,range_m" + ",tag" * bool(more), *rows])
        anchors = write(tmp_path / "anchors.csv", [heading, *(f"{a},{x},{y},{z}" for a, (x, y, z) in places.items())])
        return datasets.load(log, anchors=anchors, height_m=DEVICE[2], **options)

    return loading


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize(
    ("heading", "places"),
    [
        ("id,latitude,longitude,height_m", PLACES),
        ("Name,Lat,Lng,Altitude (m)", PLACES),
        ("id,x_ecef_m,y_ecef_m,z_ecef_m", EARTH_M),
    ],
)
def test_anchors_on_the_earth_give_fixes_in_degrees(load, tmp_path, heading, places):
    trace = load(heading, places)
    row = rows_of(write_track(tmp_path / "track.csv", trace, track("ls", trace)))[0]
    assert [float(row["latitude_deg"]), float(row["longitude_deg"])] == pytest.approx(DEVICE[:2], abs=2e-8, rel=0)
    assert float(row["height_m"]) == pytest.approx(DEVICE[2], abs=1e-3) and not trace.warnings


@pytest.mark.parametrize("headings", ["anchor_lat,anchor_lon,anchor_alt", "Latitude,Longitude,Height"])
def test_anchors_in_degrees_may_stand_inside_the_log(tmp_path, headings):
    device_m = ecef_from_degrees(np.array(DEVICE))
    rows = [f"0,{a},{np.linalg.norm(EARTH_M[a] - device_m):.5f},{x},{y},{z}" for a, (x, y, z) in PLACES.items()]
    trace = datasets.load(write(tmp_path / "log.csv", [f"t,ap,range,{headings}", *rows]), height_m=DEVICE[2])
    (row,) = rows_of(write_track(tmp_path / "track.csv", trace, track("ls", trace)))
    assert [float(row["latitude_deg"]), float(row["longitude_deg"])] == pytest.approx(DEVICE[:2], abs=2e-8, rel=0)
    assert not trace.has_truth


def test_a_receivers_truth_is_put_on_a_logs_unix_clock(load, tmp_path):
    rows = [f"2024/06/24 08:20:{18 + t}.000 {DEVICE[0]} {DEVICE[1]} {DEVICE[2]} 1 9 0 0 0 0 0 0 0 0" for t in range(3)]
    truth = write(
        tmp_path / "rtk.pos", ["% program   : RTKLIB", "%  GPST latitude(deg) longitude(deg) height(m) Q ns", *rows]
    )
    trace = load(truth=truth, truth_offset_s=-datetime(2024, 6, 24, 8, 20, tzinfo=UTC).timestamp())
    assert trace.truth_m == pytest.approx(track("ls", trace), abs=2e-3)


def test_such_a_track_goes_on_a_map_with_no_made_up_dates(load, tmp_path):
    trace = load()
    (line,) = json.loads(write_track(tmp_path / "t.geojson", trace, track("ls", trace)).read_text())["features"]
    assert line["geometry"]["coordinates"][0][:2] == pytest.approx(DEVICE[1::-1], abs=2e-8, rel=0)
    assert "coordTimes" not in line["properties"]
    kml = ElementTree.parse(write_track(tmp_path / "t.kml", trace, track("ls", trace)))
    assert kml.find(".//{*}coordinates").text.strip().startswith("151.2001")


def test_truth_in_degrees_meets_the_fixes(load, tmp_path):
    file = write(tmp_path / "truth.csv", ["time_s,lat,lon", *(f"{t},{DEVICE[0]},{DEVICE[1]}" for t in range(3))])
    for truth in (file, DEVICE):
        trace = load(truth=truth)
        assert trace.truth_m == pytest.approx(track("ls", trace), abs=2e-3)


def test_latitude_and_longitude_exchanged_are_refused(load):
    with pytest.raises(InputError, match="line 2: this is no place on the Earth"):
        load("id,longitude,latitude,height_m")


@pytest.mark.parametrize("header", [[], ["# ground truth", "# timestamp tx ty tz qx qy qz qw"]])
def test_tum_truth_is_read_with_its_offset_and_a_lever_arm(load, tmp_path, header):
    quarter_turn = f"0 0 {0.5**0.5} {0.5**0.5}"
    truth = write(tmp_path / "truth.txt", [*header, *(f"{10 + t} {t} 2 41 {quarter_turn}" for t in range(3))])
    assert load(truth=truth, truth_offset_s=-10).truth_m.tolist() == [[t, 2, 41] for t in range(3)]
    for arm_m in ("0.5,0,0.1", {"P": (0.5, 0, 0.1), "Q": (9, 9, 9)}):
        moved = load(more=",P", truth=truth, truth_offset_s=-10, lever_arm_m=arm_m)
        assert moved.truth_m[1] == pytest.approx([1, 2.5, 41.1])


def test_a_sideways_lever_arm_needs_an_orientation(load):
    assert load(truth=(1, 2, 40), lever_arm_m=(0, 0, 1)).truth_m[0].tolist() == [1, 2, 41]
    with pytest.raises(InputError, match="needs the body's orientation"):
        load(truth=(1, 2, 40), lever_arm_m=(1, 0, 0))


def test_an_offset_moves_the_truth_inside_a_log_too(tmp_path):
    log = write(tmp_path / "log.csv", ["t,ap,range,x,y", *(f"{t},{a},5,{t},0" for t in range(4) for a in "AB")])
    trace = datasets.load(log, anchors_m={"A": (0, 5), "B": (0, -5)}, truth_offset_s=0.5)
    assert trace.truth_m[1:, 0].tolist() == [0.5, 1.5, 2.5]


def test_a_tum_track_has_eight_numbers_a_row(load, tmp_path):
    path = write_track(tmp_path / "track.tum", load(), np.array([[1, 2, 3], [np.nan] * 3, [4, 5, 6]]))
    assert np.loadtxt(path).tolist() == [[0, 1, 2, 3, 0, 0, 0, 1], [2, 4, 5, 6, 0, 0, 0, 1]]


def test_the_residual_is_the_root_mean_square_of_the_misfits(tmp_path):
    log = write(tmp_path / "log.csv", ["t,ap,range", "0,A,6", "0,B,12"])
    trace = datasets.load(log, anchors_m={"A": (3, 4), "B": (0, 5)})
    assert rows_of(write_track(tmp_path / "t.csv", trace, np.zeros((1, 3))))[0]["residual_m"] == "5.0"


@pytest.mark.parametrize("name", ["t.png", "t.PDF", "t.html", "t.mat"])
def test_no_table_is_written_under_the_name_of_another_format(load, tmp_path, name):
    with pytest.raises(InputError, match="tracks are not written as"):
        write_track(tmp_path / name, load(), np.zeros((3, 3)))
    assert not (tmp_path / name).exists()


def test_a_file_on_another_drive_is_named_in_full(tmp_path, monkeypatch):
    assert relative_name(tmp_path / "a" / "b.py", tmp_path / "c") == "../a/b.py"
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", lambda *_: ntpath.relpath("D:/b.py", "C:/"))
        name = relative_name(tmp_path / "b.py", tmp_path)
    assert name == (tmp_path / "b.py").resolve().as_posix()
