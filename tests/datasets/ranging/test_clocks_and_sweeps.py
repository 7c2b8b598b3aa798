import numpy as np
import pytest

import datasets
from datasets import InputError
from tests.range_logs import write

ANCHORS_M = {"A": (0, 0, 2), "B": (20, 0, 2), "C": (20, 15, 2), "D": (0, 15, 2)}


def distance_m(anchor, x, y, anchors_m=ANCHORS_M):
    return round(float(np.linalg.norm(np.subtract(anchors_m[anchor], (x, y, 1)))), 3)


def run(start_s, count, x, y=4.0, step_s=0.5):
    return [
        (round(start_s + n * step_s + k / 100, 3), a, distance_m(a, x + n / 100, y))
        for n in range(count)
        for k, a in enumerate("ABCD")
    ]


@pytest.fixture
def load(tmp_path):
    def loading(rows, **options):
        log = write(tmp_path / "log.csv", ["time_s,anchor,range_m", *(",".join(map(str, row)) for row in rows)])
        return datasets.load(log, **{"anchors_m": ANCHORS_M, "height_m": 1.0} | options)

    return loading


def heard(trace):
    return ["".join(epoch.anchor_ids) for epoch in trace.epochs]


@pytest.mark.parametrize(
    "starts_s", [(3.0, 3.2), (500.0, 2.0), (100.0, 107.2), (3.0, 3.0, 3.1), (40.0, 2.0, 20.0, 1.0)], ids=str
)
@pytest.mark.parametrize("track", ["ftm", "uwb"])
def test_each_restart_begins_a_segment_in_the_order_of_the_file(load, starts_s, track):
    runs = [run(start_s, 20, 3 + 4 * n) for n, start_s in enumerate(starts_s)]
    trace = load([row for rows in runs for row in rows], track=track)
    assert np.concatenate([epoch.ranges_m for epoch in trace.epochs]).tolist() == [
        row[2] for rows in runs for row in rows
    ]
    assert len(trace.segments) == 1 + (np.diff(starts_s) < 9.5).sum()
    assert "line 82: the clock restarts" in trace.warnings[0]


WALK = run(10.0, 20, 3)
DISORDERS = {
    "reversed": WALK[::-1],
    "shuffled": [WALK[n] for n in np.random.default_rng(0).permutation(80)],
    "sweeps shuffled": [WALK[4 * n + k] for n in np.random.default_rng(0).permutation(20) for k in range(4)],
    "by anchor": sorted(WALK, key=lambda row: row[1]),
    "halves exchanged": WALK[40:] + WALK[:40],
    "a late sweep": WALK[:8] + WALK[12:60] + WALK[8:12] + WALK[60:],
    "a late block": WALK[:8] + WALK[32:] + WALK[8:32],
    "a late row": WALK[1:] + WALK[:1],
}


@pytest.mark.parametrize("order", DISORDERS)
def test_rows_out_of_order_are_no_restart(load, order):
    trace = load(DISORDERS[order])
    assert (heard(trace), trace.segment_ids, trace.warnings) == (["ABCD"] * 20, (), ())


def test_truth_that_restarts_with_the_log_follows_it(load, tmp_path):
    rows, first = run(0, 9, 3) + run(0.2, 9, 12), [f"{t},3,4" for t in range(6)]
    truth = write(tmp_path / "truth.csv", ["time_s,x,y", *first, *(f"{t + 0.1},12,4" for t in range(6))])
    assert load(rows, truth=truth).truth_m[:, 0].tolist() == [3] * 9 + [12] * 9
    assert "one truth serves 2 segments" in load(rows, truth=write(truth, ["time_s,x,y", *first])).warnings[1]


def singly(anchors, times_s, anchors_m=ANCHORS_M):
    return [(t, a, distance_m(a, 5, 4, anchors_m)) for t, a in zip(times_s, anchors, strict=False)]


def test_a_uwb_sweep_waits_for_enough_anchors_and_keeps_each_time(load):
    times_s = np.cumsum([0.25, 2.0, 0.25, 0.3] * 4).round(2)
    trace = load(singly("AABBCCDDAABBCCDD", times_s), track="uwb")
    assert heard(trace) == ["AABBC", "CDDA", "ABBC", "CDD"]
    assert np.concatenate([epoch.times_s for epoch in trace.epochs]).tolist() == times_s.tolist()
    assert trace.times_s.tolist() == times_s[[4, 8, 12, 15]].tolist()


def test_a_uwb_sweep_ends_at_a_long_silence_and_does_not_wait_for_ever(load):
    times_s = np.arange(200) / 10
    assert heard(load(singly("AB" + "CDAB" * 9, times_s + 60 * (times_s > 0.15)), track="uwb"))[:2] == ["AB", "CDAB"]
    trace = load(singly("ABCD" + "AB" * 98, times_s), track="uwb")
    assert max(np.ptp(epoch.times_s) for epoch in trace.epochs) < 2.5


def test_a_lost_range_shifts_no_later_uwb_sweep(load):
    rows = run(0, 5, 3)
    assert heard(load(rows[1:8] + rows[10:], track="uwb")) == ["BCD", "ABCD", "CDABCD", "ABCD"]


def test_anchors_in_a_line_are_not_enough_for_a_uwb_sweep(load):
    anchors_m = ANCHORS_M | {"E": (10, 0, 2)}
    assert heard(load(singly("ABEABCABC", np.arange(9) / 10, anchors_m), track="uwb", anchors_m=anchors_m)) == [
        "ABEABC",
        "ABC",
    ]


def test_a_track_only_relabels_a_data_set(load, tmp_path):
    own = load(singly("AABBCCDD" * 3, np.arange(24) / 2), track="uwb")
    lines = ['files = ["log.csv"]', 'track = "uwb"', "[anchors_m]", *(f"{a} = {list(p)}" for a, p in ANCHORS_M.items())]
    relabelled = datasets.load(write(tmp_path / "set.toml", lines), track="ftm")
    assert (relabelled.scene.track, heard(relabelled)) == ("ftm", heard(own))


@pytest.mark.parametrize("x", [45.0, 70.0, 400.0, 900.0])
def test_a_device_far_outside_its_anchors_keeps_its_ranges_and_gets_no_warning(load, x):
    trace = load(run(0, 6, x, y=x / 3))
    assert (heard(trace), trace.warnings, trace.skipped) == (["ABCD"] * 6, (), ())


def test_bounds_on_one_side_settle_anchors_on_a_wall(load):
    wall_m = {"A": (0, 0, 0.3), "B": (4, 4, 0.3), "C": (4, 4, 2.8), "D": (0, 0, 2.8)}
    rows = [(0, a, distance_m(a, 6, 1, wall_m)) for a in wall_m]
    assert "give --bounds" in load(rows, anchors_m=wall_m).warnings[0]
    assert "keep the bounds to one side" in load(rows, anchors_m=wall_m, bounds_m=(-5, 9, -5, 9)).warnings[0]
    assert not load(rows, anchors_m=wall_m, bounds_m=(3, 9, -5, 3)).warnings


def test_a_free_height_replaces_a_given_one(load):
    scene = load(WALK, height_m="free").scene
    assert (scene.free_height, scene.height_m, scene.held_height_m) == (True, None, None)
    with pytest.raises(InputError, match='expected a number, or "free"'):
        load(WALK, height_m="high")


@pytest.mark.parametrize(
    ("columns", "row"),
    [
        ("speed_mps=3,turn_radps=4", "1,0.4"),
        ("distance_cm=3,turn_rad=4", "50,0.2"),
        ("left_mps=3,right_mps=4,half_track_m=5", "0.9,1.1,0.25"),
    ],
)
def test_odometry_in_any_form_becomes_speed_and_rate_of_turn(load, tmp_path, columns, row):
    write(tmp_path / "wheels.csv", [f"W,{9500 + 500 * n},{row}" for n in range(30)])
    trace = load(WALK, sensors={"odometry": f"file=wheels.csv,time_ms=2,{columns}"}, from_s=0.9)
    assert trace.epochs[0].sensors["odometry"] == pytest.approx(np.array([[11.0, 1.0, 0.4]]))


def test_a_sensor_on_another_clock_is_refused(load, tmp_path):
    write(tmp_path / "imu.csv", ["time_s,x,y,z", "900,0,0,9.8"])
    with pytest.raises(InputError, match="no row of the accelerometer lies within"):
        load(WALK, sensors={"accelerometer": {"file": "imu.csv"}})
