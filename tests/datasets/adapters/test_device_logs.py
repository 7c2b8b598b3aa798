"""What boards and apps really write: restarts, repeated messages, unnamed cells, and units that go unsaid."""

import numpy as np
import pytest

import datasets
from datasets import InputError
from tests import range_logs as logs
from tests.range_logs import ANCHORS_M, DISTANCES_M, MACS, contents, write
from tests.tracking import track

REQUEST = "Requesting FTM session with Frm Count - 16"


def assumptions(trace):
    return " ".join(text for label, text in trace.details if label == "assumed")


def esp_lines(messages):
    """A message in a tuple is printed bare, without the log's prefix."""
    return [m[0] if isinstance(m, tuple) else f"I ({50 * n}) ftm_station: {m}" for n, m in enumerate(messages)]


def esp(folder, messages, **options):
    return datasets.load(write(folder / "board.txt", esp_lines(messages)), inspecting=True, **options)


def estimate(range_m):
    return f"Estimated RTT - 1 nSec, Estimated Distance - {range_m:.2f} meters"


def report(*ranges_m):
    return ["FTM Report:", "| Diag | RTT |", *(f"| 1| {round(r * logs.PS_PER_M)} |" for r in ranges_m)]


def heard(trace):
    return [(a, round(r, 2)) for e in trace.epochs for a, r in zip(e.anchor_ids, e.ranges_m, strict=True)]


@pytest.mark.parametrize("lines", [logs.iw(8), logs.esp_idf(8)], ids=["iw", "esp-idf"])
def test_a_reboot_begins_a_segment(tmp_path, lines):
    again = [line.replace("0 tsf", "7 tsf") for line in lines]
    trace = datasets.load(write(tmp_path / "log.txt", lines + again), anchors=logs.anchors_file(tmp_path))
    assert [len(segment.epochs) for segment in trace.segments] == [8, 8]


def test_wifirttscanx_may_write_unnamed_cells_after_the_ssid(tmp_path):
    header, *rows = logs.wifirttscanx()
    anchors = logs.anchors_file(tmp_path)
    clean = datasets.load(write(tmp_path / "clean.csv", [header, *rows]), anchors=anchors)
    longer = datasets.load(write(tmp_path / "longer.csv", [header, *(f"{r}5180,16," for r in rows)]), anchors=anchors)
    assert contents(longer) == contents(clean) and not longer.skipped


def test_wifirttscanx_cells_that_decimal_commas_shifted_are_refused(tmp_path):
    header, *rows = logs.wifirttscanx()
    shifted = [row[:24] + row[24:].replace(".", ",") for row in rows]
    with pytest.raises(InputError, match="MAC address"):
        datasets.load(write(tmp_path / "log.csv", [header, *shifted]), inspecting=True)


def test_an_esp_report_takes_the_calibration_of_its_estimate(tmp_path):
    sessions = [REQUEST, *report(6, 7, 9), estimate(4.5), REQUEST, estimate(4.5), REQUEST, *report(7, 8, 9)]
    assert [r for _, r in heard(esp(tmp_path, sessions))] == [4.5, 4.5, 5.5]
    assert [r for _, r in heard(esp(tmp_path, sessions, percentile=0))] == [3.5, 4.5, 4.5]


@pytest.mark.parametrize(
    ("naming", "ids"),
    [
        (lambda n: [(f"Starting FTM with {MACS[n]} on channel 6",)], MACS[:3]),
        (lambda n: [(f"ftm> ftm -I -s AP{n}",), (f"Starting FTM with {MACS[n]} on channel 6",)], MACS[:3]),
        (lambda n: [(f'ftm> ftm -I -c 16 -s "room {n}"',)], ["room 0", "room 1", "room 2"]),
    ],
)
def test_each_esp_session_goes_to_its_own_responder(tmp_path, naming, ids):
    sessions = [message for n in (0, 1, 2, 0, 1, 2) for message in (*naming(n), REQUEST, estimate(3 + n))]
    assert heard(esp(tmp_path, sessions)) == list(zip(ids, (3, 4, 5), strict=True)) * 2


@pytest.mark.parametrize("request_", [[REQUEST], []])
@pytest.mark.parametrize("again", [[], ["FTM procedure failed!"], ["FTM procedure timed out!"]])
def test_an_esp_failure_counts_once(tmp_path, request_, again):
    failure = [*request_, f"FTM procedure with Peer({MACS[0]}) failed! (Status - 4)", *again]
    trace = esp(tmp_path, [*request_, estimate(2), *failure, *failure, *request_, estimate(2)])
    assert {note.reason: note.count for note in trace.skipped} == {"the burst failed": 2}
    assert heard(trace) == [(MACS[0], 2)] * 2


def test_feng_states_its_grid_step_and_takes_another(tmp_path):
    log = write(tmp_path / "log.csv", ["X,Y,AP1 RTT(mm),AP2 RTT(mm),AP3 RTT(mm)", "6,8,5000,5000,5000"])
    rooms = write(tmp_path / "rooms.txt", ["hall", "AP X: 0,12,0", "AP Y: 0,0,16"])
    assumed, given = (datasets.load(log, anchors=rooms, **step) for step in ({}, {"grid_step_m": 0.5}))
    assert "0.6 m" in assumptions(assumed) and "--grid-step" in assumptions(assumed) and not assumptions(given)
    np.testing.assert_allclose([assumed.truth_m[0], given.truth_m[0]], [[3.6, 4.8, 0], [3, 4, 0]])
    np.testing.assert_allclose(track("ls", given)[0, :2], [3, 4], atol=1e-3)


def test_fengs_positions_pair_with_the_logs_access_points_in_order_or_not_at_all(tmp_path):
    log = write(tmp_path / "log.csv", ["X,Y,AP3 RTT(mm),AP4 RTT(mm),AP7 RTT(mm)", "5,0,3000,3000,5000"])
    trace = datasets.load(log, anchors=write(tmp_path / "rooms.txt", ["hall", "AP X: 0,10,5", "AP Y: 0,0,8.3333"]))
    np.testing.assert_allclose(track("ls", trace)[0, :2], [3, 0], atol=1e-2)
    with pytest.raises(InputError, match="cannot be paired"):
        datasets.load(log, anchors=write(tmp_path / "rooms.txt", ["hall", "AP X: 0,10,5,1", "AP Y: 0,0,8,1"]))


SHORT_IDS = ("0A1F", "1E05", "0042", "C3D4")
CELLS = [(id_, *(f"{v:.2f}" for v in (*at, r))) for id_, at, r in zip(SHORT_IDS, ANCHORS_M, DISTANCES_M, strict=True)]
LES = " ".join("{}[{},{},{}]={}".format(*cells) for cells in CELLS) + " le_us=2400 est[9.00,9.00,1.00,80]"
LEC = "DIST,4," + ",".join(f"AN{n},{','.join(cells)}" for n, cells in enumerate(CELLS)) + ",POS,9.00,9.00,1.00,80"


def shell(folder, lines, **options):
    return datasets.load(write(folder / "tag.log", ["DWM1001 TWR RTLS", "dwm> les", *lines]), height_m=1, **options)


@pytest.mark.parametrize("sweep", [[LES], [LEC], [LES.split(" le_us")[0]], [LEC.split(",POS")[0]], [LES, LEC]])
def test_the_dwm1001_shell_needs_no_anchors_file(tmp_path, sweep):
    trace = shell(tmp_path, [f"dwm> {sweep[0]}", *sweep[1:], *sweep * 2])
    assert trace.scene.track == "uwb" and not (trace.has_truth or trace.skipped or trace.warnings)
    assert trace.times_s == pytest.approx([0, 0.1, 0.2]) and "--rate" in assumptions(trace)
    np.testing.assert_allclose(track("ls", trace), [logs.DEVICE_M] * 3, atol=0.01)


@pytest.mark.parametrize(
    "prefixes",
    [
        ("[2025-03-04 23:59:59.750] ", "[2025-03-05 00:00:00.250] "),
        ("23:59:59.750 -> ", "00:00:00.250 -> "),
        ("1741082400.25,", "1741082400.75,"),
    ],
)
@pytest.mark.parametrize("line", [LES, LEC])
def test_a_terminals_stamps_are_the_dwm1001s_times(tmp_path, prefixes, line):
    trace = shell(tmp_path, [prefix + line for prefix in prefixes])
    assert np.diff(trace.times_s) == pytest.approx([0.5]) and not assumptions(trace)


@pytest.mark.parametrize("broken", [LES[:23], LES[9:], LES[:35] + LES, LEC[:35], LEC[12:], LEC[:40] + LEC])
def test_a_dwm1001_line_that_lost_characters_is_skipped_and_keeps_its_turn(tmp_path, broken):
    trace = shell(tmp_path, [LES, broken, LES], rate_hz=2)
    assert trace.times_s.tolist() == [0, 1] and [note.count for note in trace.skipped] == [1]


def test_dwm1001_anchors_that_move_need_an_anchors_file(tmp_path):
    lines = [LES, LES.replace("[12.00,0.00", "[11.00,0.00")]
    with pytest.raises(InputError, match=r"line 4.*1E05.*line 3"):
        shell(tmp_path, lines)
    anchors = write(tmp_path / "anchors.csv", ["id,x_m,y_m,z_m", *(",".join(cells[:4]) for cells in CELLS)])
    np.testing.assert_allclose(track("ls", shell(tmp_path, lines, anchors=anchors)), [logs.DEVICE_M] * 2, atol=0.01)
