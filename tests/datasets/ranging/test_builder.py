import numpy as np
import pytest

import datasets
from datasets import InputError
from tests import range_logs as logs
from tests.range_logs import ANCHORS_M, DISTANCES_M, MACS, write


def load(folder, lines, positions_m=ANCHORS_M, **options):
    return datasets.load(write(folder / "log.csv", lines), anchors=logs.anchors_file(folder, positions_m), **options)


def table(rows, more=""):
    return [f"time_s,anchor,range_m{more}", *(",".join(map(str, (t, MACS[a], *rest))) for t, a, *rest in rows)]


def sizes(trace):
    return [len(epoch.ranges_m) for epoch in trace.epochs]


def test_a_sweep_ends_at_a_repeat_or_a_gap_and_has_the_time_of_its_last_range(tmp_path):
    rows = [(0.0, 0, 5), (0.01, 1, 9), (0.02, 0, 5), (0.03, 1, 9), (0.04, 2, 10), (0.9, 3, 7)]
    trace = load(tmp_path, table(rows))
    assert sizes(trace) == [2, 3, 1]
    assert trace.times_s.tolist() == [0.01, 0.04, 0.9]


def test_a_slow_device_still_makes_whole_sweeps(tmp_path):
    assert sizes(load(tmp_path, table([(1.5 * n, n % 4, DISTANCES_M[n % 4]) for n in range(12)]))) == [4, 4, 4]


def test_a_coarse_clock_still_makes_whole_sweeps(tmp_path):
    assert sizes(load(tmp_path, table([(int(t), a, r + t / 100) for t, a, r in logs.bursts(4)]))) == [4] * 4


def test_an_epoch_column_overrides_the_rule(tmp_path):
    assert sizes(load(tmp_path, table([(t, a, r, int(t)) for t, a, r in logs.bursts(3)], ",epoch"))) == [8, 4]


def test_an_epoch_counter_may_wrap(tmp_path):
    rows = [(t, a, r, int(2 * t) % 3) for t, a, r in logs.bursts(8)]
    assert sizes(load(tmp_path, table(rows, ",epoch"))) == [4] * 8


def test_two_files_may_follow_each_other_but_not_be_two_walks(tmp_path):
    def two(shift_s):
        later = [(t + shift_s, a, r + 1) for t, a, r in logs.bursts(4)]
        files = write(tmp_path / "a.csv", table(logs.bursts(4))), write(tmp_path / "b.csv", table(later))
        return datasets.load(files, anchors=logs.anchors_file(tmp_path))

    assert sizes(two(2.0)) == [4] * 8
    with pytest.raises(InputError, match=r"b.csv: this and .*a.csv .* two recordings"):
        two(0.1)


def test_truth_with_two_places_at_one_time_is_refused(tmp_path):
    truth = write(tmp_path / "truth.csv", ["time_s,x,y", "0,1,1", "9,1,1", "0,1,11"])
    with pytest.raises(InputError, match=r"line 4: line 2 has the same time and a position 10\.0 m away"):
        load(tmp_path, logs.ranges(), truth=truth)


@pytest.mark.parametrize(
    ("clock", "truth", "caveat"),
    [
        (1, ["0,3,4", "1,3,4"], "only 2 of 20 epochs have truth"),
        (1, ["0,3000,4", "10,3000,4"], "the truth lies 2,978 m outside the venue"),
        (0, ["0,3,4", "10,3,4"], "all 20 epochs have the same time"),
    ],
)
def test_truth_or_times_that_cannot_be_meant_are_warned_of(tmp_path, clock, truth, caveat):
    lines = table([(t * clock, a, r + t / 100) for t, a, r in logs.bursts(20)])
    (warning,) = load(tmp_path, lines, truth=write(tmp_path / "truth.csv", ["time_s,x,y", *truth])).warnings
    assert caveat in warning


def test_segments_and_targets_are_tracked_apart_and_find_their_truth(tmp_path):
    walks = [("a", "phone", 1), ("a", "watch", 2), ("b", "phone", 3)]
    rows = [(*burst, segment, target) for burst in logs.bursts(2) for segment, target, _ in walks]
    truth = ["time_s,x,y,segment,target", *(f"{t},{x},0,{s},{target}" for t in (0, 1) for s, target, x in walks)]
    trace = load(tmp_path, table(rows, ",segment,target"), truth=write(tmp_path / "truth.csv", truth))
    assert [segment.epochs[0].target for segment in trace.segments] == ["phone", "watch", "phone"]
    assert trace.truth_m[:, 0].tolist() == [1, 1, 2, 2, 3, 3]


def test_bad_ranges_are_counted_and_a_negative_one_is_kept(tmp_path):
    rows = logs.bursts(5)
    rows[0], rows[5], rows[10] = (0.0, 0, 0), (0.53, 1, 2400.0), (1.06, 2, -0.4)
    trace = load(tmp_path, [*table(rows), "2.1,02:00:00:00:ff:ff,3.0"])
    assert sizes(trace) == [3, 3, 4, 4, 4]
    assert trace.epochs[2].ranges_m[2] == -0.4
    assert sorted(note.places for note in trace.skipped if not note.routine) == [("line 2",), ("line 22",), ("line 7",)]
    assert "1 of 18 ranges are negative" in trace.warnings[0]
    with pytest.raises(InputError, match="line 2: the burst failed"):
        load(tmp_path, table(rows), strict=True)


def test_small_sweeps_and_anchors_in_a_line_are_warned_of(tmp_path):
    line_m = np.array([[0, 0, 2], [4, 0, 2], [8, 0.05, 2], [12, 0, 2]])
    distances_m = np.linalg.norm(line_m - logs.DEVICE_M, axis=1)
    few, lined = load(tmp_path, table([(t, a, distances_m[a]) for t, a, _ in logs.bursts(3)[:-2]]), line_m).warnings
    assert "1 of 3 sweeps have under three anchors" in few
    assert "2 of 3 sweeps have their anchors in a line" in lined


def test_dropped_anchors_leave_the_scene_and_the_epochs(tmp_path):
    trace = load(tmp_path, logs.ranges(), drop_anchors=MACS[1].upper())
    assert trace.scene.anchor_ids == trace.epochs[0].anchor_ids == (MACS[0], MACS[2], MACS[3])
    with pytest.raises(InputError, match='no anchor "9" to drop'):
        load(tmp_path, logs.ranges(), drop_anchors="9")


@pytest.mark.parametrize(
    ("on_ranges", "on_anchors", "cause"),
    [
        (1000, 1, "ranges are in millimetres"),
        (100, 1, "ranges are in centimetres"),
        (1, 100, "anchors are in centimetres"),
        (1, 1000, "anchors are in millimetres"),
        (1000, 1000, "out of Wi-Fi's reach"),
        (1, 1e-5, "not degrees"),
    ],
)
def test_a_wrong_unit_is_named(tmp_path, on_ranges, on_anchors, cause):
    noise_m = np.random.default_rng(0).normal(0.5, 0.5, 40)
    rows = [(t, a, (r + noise) * on_ranges) for (t, a, r), noise in zip(logs.bursts(10), noise_m, strict=True)]
    with pytest.raises(InputError, match=cause):
        load(tmp_path, table(rows), ANCHORS_M * on_anchors)


def test_feet_are_warned_of_and_a_unit_in_the_header_is_used(tmp_path):
    lines = table([(t, a, r / 0.3048) for t, a, r in logs.bursts(5)])
    assert "if they were in feet" in load(tmp_path, lines).warnings[0]
    assert "the anchors were in feet" in load(tmp_path, logs.ranges(), ANCHORS_M / 0.3048).warnings[0]
    trace = load(tmp_path, ["time_s,anchor,range_ft", *lines[1:]])
    assert not trace.warnings
    np.testing.assert_allclose(trace.epochs[0].ranges_m, DISTANCES_M, atol=1e-3)


def test_more_than_1024_anchors_are_refused(tmp_path):
    lines = [f"{number},0,0,0,5.0,{number},{number % 7},2,{number}" for number in range(1025)]
    assert len(datasets.load(write(tmp_path / "log.csv", lines[1:])).scene.anchor_ids) == 1024
    with pytest.raises(InputError, match="more anchors than the limit of 1,024"):
        datasets.load(write(tmp_path / "log.csv", lines))


def test_a_log_needs_anchors_that_it_names(tmp_path):
    log = write(tmp_path / "log.csv", logs.ranges())
    with pytest.raises(InputError, match="give --anchors"):
        datasets.load(log)
    with pytest.raises(InputError, match="none of its anchors"):
        datasets.load(log, anchors=write(tmp_path / "other.csv", ["id,x,y", "hall,0,0"]))


def test_a_calibration_shifts_each_anchor_and_gives_the_scene_its_model(tmp_path):
    content = f"""{{"format_version": 1, "offsets_m": {{"{MACS[0].upper()}": 1.5}},
        "observation_model": {{"left_scale": 0.1, "right_scale": 0.2}}}}"""
    trace = load(tmp_path, logs.ranges(), calibration=write(tmp_path / "cal.json", [content]))
    np.testing.assert_allclose(trace.epochs[0].ranges_m, DISTANCES_M - [1.5, 0, 0, 0], atol=1e-3)
    assert trace.scene.observation_model["right_scale"] == 0.2
    assert "has no offset for" in trace.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,x,y", "not a JSON object"),
        ('{"format_version": 1,', "JSON is damaged"),
        ('{"format_version": 2}', "this tofbench reads 1"),
        ('{"format_version": 1}', "has none of"),
        ('{"format_version": 1, "offsets_m": {"a": NaN}}', "expected a number"),
        ('{"format_version": 1, "offsets_cycles": {"a": {"fast": 1}}}', "ACK rates"),
        ('{"format_version": 1, "offsets_cycles": {"a": {"11": 1}}}', "calibrates echo logs"),
        ('{"format_version": 1, "observation_model": {"left_scale": 1}}', "needs left_scale and right_scale"),
        ('{"format_version": 1, "observation_model": {"left_scale": -1, "right_scale": 1}}', "between 0 and"),
    ],
)
def test_a_bad_calibration_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"cal.json.*{cause}"):
        load(tmp_path, logs.ranges(), calibration=write(tmp_path / "cal.json", [content]))
