import contextlib
import random

import numpy as np
import pytest

import datasets
from datasets import InputError
from tests import MUTATIONS
from tests import range_logs as logs
from tests.range_logs import DISTANCES_M, LAYOUTS, MACS, contents, write
from tests.tracking import track


def load(folder, layout, lines, **options):
    return datasets.load(write(folder / "log.txt", lines), **{**logs.options_for(layout, folder), **options})


def skipped(trace):
    return {note.reason: note.count for note in trace.skipped}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_detected_and_locates_the_device(tmp_path, layout):
    trace = load(tmp_path, layout, LAYOUTS[layout]())
    assert dict(trace.details)["format"] == layout
    assert not trace.skipped
    assert not trace.warnings
    np.testing.assert_allclose([epoch.ranges_m for epoch in trace.epochs], [DISTANCES_M] * 5, atol=1e-3)
    np.testing.assert_allclose(track("ls", trace), [logs.DEVICE_M] * 5, atol=0.01)


@pytest.mark.parametrize(
    "layout", ["ranges", "intel-ftm", "wifirttscanx", "wifirttscan", "ftm-timestamps", "yu", "echo"]
)
def test_rows_out_of_order_or_repeated_change_nothing(tmp_path, layout):
    lines = LAYOUTS[layout]()
    header, rows = ([], lines) if layout == "intel-ftm" else (lines[:1], lines[1:])
    untidy = rows + rows[1:4]
    random.Random(0).shuffle(untidy)
    trace = load(tmp_path, layout, header + untidy)
    assert contents(trace) == contents(load(tmp_path, layout, lines))
    assert skipped(trace) == {"a repeat of an earlier row": 3}


@pytest.mark.parametrize(
    ("layout", "truth", "zeros"),
    [
        ("intel-ftm", ",4,3,1,", ",0,0,0,"),
        ("echo", ",4,3,1", ",0,0,0"),
        ("feng", f"{4 / 0.6},5.0,", "0,0,"),
        ("yu", "[4, 3]", "[0, 0]"),
    ],
)
def test_truth_columns_never_shape_the_epochs(tmp_path, layout, truth, zeros):
    lines = LAYOUTS[layout]()
    trace, blind = (load(tmp_path, layout, [line.replace(truth, text) for line in lines]) for text in (truth, zeros))
    assert contents(blind) == contents(trace)
    np.testing.assert_allclose(trace.truth_m[:, :2], [[4, 3]] * 5)
    assert not blind.truth_m[:, :2].any()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_mutated_or_cut_log_gives_a_trace_or_an_input_error(tmp_path, layout):
    rng, path = random.Random(layout), tmp_path / "log.txt"
    whole, options = write(path, LAYOUTS[layout](3)).read_bytes(), logs.options_for(layout, tmp_path)
    for _ in range(MUTATIONS):
        content = bytearray(whole[: rng.choice([len(whole), rng.randrange(len(whole))])])
        for _ in range(rng.randrange(6)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.randrange(4)] = rng.choice([b"", b",", b"\n", b"-", b"9e29", b"0", b"\xff", b"|"])
        path.write_bytes(content)
        with contextlib.suppress(InputError):
            trace = datasets.load(path, format=layout, **options)
            assert all(np.isfinite([epoch.time_s, *epoch.ranges_m]).all() for epoch in trace.epochs)


@pytest.mark.parametrize("phone", ["M1 ", "M2 ", ""])
@pytest.mark.parametrize(
    ("heading", "cell"), [("{0}Ground Truth", '"[4, 3]"'), ("{0}Ground Truth_x,{0}Ground Truth_y,user", "4,3,1")]
)
def test_yu_has_its_truth_under_every_heading(tmp_path, phone, heading, cell):
    header, *rows = logs.yu()
    header = header.replace("M1 Time", f"{phone}Time").replace("M1 Ground Truth", heading.format(phone))
    trace = load(tmp_path, "yu", [header, *(row.replace('"[4, 3]"', cell) for row in rows)])
    assert trace.times_s.tolist() == [0, 0.5, 1, 1.5, 2]
    np.testing.assert_allclose(trace.truth_m[:, :2], [[4, 3]] * 5)


def test_an_intel_sweep_may_hold_an_anchor_twice(tmp_path):
    lines = logs.intel(2)
    trace = load(tmp_path, "intel-ftm", [*lines, lines[0].replace("0.0,", "0.1,", 1)])
    assert [epoch.anchor_ids for epoch in trace.epochs] == [("1", "2", "3", "4", "1"), ("1", "2", "3", "4")]


def test_wifirttscanx_failures_have_a_stale_time_and_the_log_ends_with_the_phone(tmp_path):
    lines = logs.wifirttscanx()
    lines[2] = lines[6] = f'2025-03-04,09-00-00.000,*,0,0,0,0,0,-68,{MACS[1]},"hall",'
    path = tmp_path / "log.csv"
    path.write_text("\n".join([*lines, "AB1.2,Maker,Model,34,14,REL"]))
    trace = datasets.load(path, anchors=logs.anchors_file(tmp_path))
    assert [len(epoch.ranges_m) for epoch in trace.epochs] == [3, 3, 4, 4, 4]
    assert trace.epochs[0].time_s == pytest.approx(1_741_082_400.09, abs=1e-6)
    assert skipped(trace) == {"the burst failed": 2}
    assert dict(trace.details)[f"anchor {MACS[1]}"].startswith("5 ranges at 1.9 Hz, 40.0% failed")


def test_one_file_per_anchor_is_merged_by_time(tmp_path):
    header, *rows = logs.wifirttscan()
    files = [write(tmp_path / f"ap{number}.csv", [header, *rows[number::4]]) for number in (2, 0, 3, 1)]
    merged = datasets.load(files, anchors=logs.anchors_file(tmp_path))
    assert contents(merged) == contents(load(tmp_path, "wifirttscan", [header, *rows]))


def test_iw_reads_unsigned_rssi_distances_and_failures(tmp_path):
    more = [
        f"  Peer {MACS[0]}: status=3 (FAILURE) @9000000000 tsf=0",
        "    FTM failed: NO_RESPONSE (1)",
        f"  Peer {MACS[1]}: no response!",
        f"  Peer {MACS[2]}: status=0 (SUCCESS) @9100000000 tsf=0 (final)",
        "      DIST_AVG: -250",
    ]
    trace = load(tmp_path, "iw", logs.iw(1) + more)
    assert trace.epochs[0].rssi_dbm.tolist() == [-47] * 4
    assert trace.epochs[0].sigmas_m == pytest.approx(1000 / logs.PS_PER_M)
    assert trace.epochs[1].ranges_m.tolist() == [-0.25]
    assert skipped(trace) == {"the burst failed": 2}


def test_iw_never_gives_a_value_to_the_peer_before(tmp_path):
    lines = [line for line in logs.iw(1) if MACS[1] not in line]
    trace = load(tmp_path, "iw", lines)
    np.testing.assert_allclose(trace.epochs[0].ranges_m, DISTANCES_M[[0, 2, 3]], atol=1e-3)
    assert skipped(trace) == {"unreadable": 3}


def test_esp_idf_leaves_out_invalid_frames_and_takes_a_lone_estimate(tmp_path):
    stamps = "|".join(map(str, logs.stamps(1.0, 6.0)))
    messages = [
        "| Diag | T1 | T2 | T3 | T4 |",
        f"| 1|{stamps}|",
        "| 2| INVALID | 0 | 0 | 0 |",
        "Estimated RTT - 41 nSec, Estimated Distance - 6.15 meters",
        "Requesting FTM session with Frm Count - 16",
        "Estimated RTT - 47 nSec, Estimated Distance - 7.05 meters",
    ]
    lines = [f"I ({1000 * number}) ftm_station: {message}" for number, message in enumerate(messages)]
    trace = load(tmp_path, "esp-idf", lines, anchors=write(tmp_path / "one.csv", ["id,x,y", "board,0,0"]))
    assert [epoch.anchor_ids for epoch in trace.epochs] == [("board",)] * 2
    np.testing.assert_allclose([epoch.ranges_m[0] for epoch in trace.epochs], [6.15, 7.05], atol=1e-3)
    assert skipped(trace) == {"the timestamps are invalid": 1}


def timestamp_rows(ranges_m, **clocks):
    rows = [",".join(map(str, logs.stamps(frame * 5e-5, r, **clocks))) for frame, r in enumerate(ranges_m)]
    return ["t1,t2,t3,t4", *rows]


@pytest.mark.parametrize("clock", ["responder_ps", "initiator_ps"])
def test_timestamps_survive_a_counter_wrap_within_a_frame(tmp_path, clock):
    path = write(tmp_path / "board.csv", timestamp_rows([6.0] * 4, **{clock: 2**48 - 120_000_000}))
    (epoch,) = datasets.load(path, inspecting=True, percentile=0).epochs
    assert epoch.ranges_m == pytest.approx([6.0], abs=1e-3)


def test_the_percentile_picks_a_bursts_range(tmp_path):
    path = write(tmp_path / "board.csv", timestamp_rows([9.0, 5.0, 7.0, 6.0, 30.0]))
    found_m = [datasets.load(path, inspecting=True, percentile=p).epochs[0].ranges_m[0] for p in (25, 50)]
    assert found_m == pytest.approx([6.0, 7.0], abs=1e-3)


def test_a_log_without_a_responder_is_named_after_it(tmp_path):
    anchors = logs.anchors_file(tmp_path)
    named = write(tmp_path / "02-00-00-00-0A-03.csv", timestamp_rows([6.0]))
    assert datasets.load(named, anchors=anchors).epochs[0].anchor_ids == (MACS[2],)
    with pytest.raises(InputError, match="name the file after its anchor"):
        datasets.load(named.rename(tmp_path / "board.csv"), anchors=anchors)


def test_timestamps_that_a_spreadsheet_rounded_are_refused(tmp_path):
    lines = ["t1,t2,t3,t4", "9.83697E+13,5.4001E+12,5.40022E+12,9.83698E+13"]
    with pytest.raises(InputError, match="spreadsheet"):
        datasets.load(write(tmp_path / "board.csv", lines), inspecting=True)


def test_feng_counts_scans_and_finds_its_room(tmp_path):
    rooms = ["hall", "AP X: 1,2,3,4", "AP Y: 0,9,0,9", "", "office", "AP X: 0,20,20,0", "AP Y: 0,0,15,15"]
    lines = logs.feng(70)
    lines[1] = lines[1].replace("5099.0", "100000")
    trace = datasets.load(write(tmp_path / "office_test.csv", lines), anchors=write(tmp_path / "rooms.txt", rooms))
    np.testing.assert_allclose(trace.scene.anchors_m[:, :2], logs.ANCHORS_M[:, :2])
    assert [len(segment.epochs) for segment in trace.segments] == [60, 10]
    assert trace.epochs[0].anchor_ids == ("AP2", "AP3", "AP4")
