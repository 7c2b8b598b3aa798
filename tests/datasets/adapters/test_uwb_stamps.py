from itertools import permutations

import numpy as np
import pytest

import datasets
from datasets import InputError
from tests.range_logs import write
from tests.tracking import track

TICKS_PER_S, LIGHT_MPS = 63_897_600_000, 299_792_458
PLACES_M = {"A": (0, 0, 1), "B": (9, 0, 1), "C": (9, 7, 1), "D": (0, 7, 1), "tag": (3, 2, 1), "other": (6, 5, 1)}
SKEWS = dict(zip(PLACES_M, (12e-6, -9e-6, 4e-6, -15e-6, 18e-6, 0.0), strict=True))
HEADER = "time_s,initiator,responder,t0,t1,t2,t3,t4,t5"


def exchanges(nodes=("A", "B", "C", "D", "tag"), rounds=12, counter=2**40, pause_s=0.0):
    """Every pair in turn, with unequal reply times. Each counter wraps within the first two seconds."""
    rows, sent_s = [], 0.0
    for number in range(rounds):
        sent_s += pause_s * (number == rounds // 2)
        for i, j in permutations(nodes, 2):
            flight_s, sent_s = np.linalg.norm(np.subtract(PLACES_M[i], PLACES_M[j])) / LIGHT_MPS, sent_s + 0.01
            moments_s = sent_s + np.cumsum([0, flight_s, 0.004, flight_s, 0.0005, flight_s])
            stamps = [
                round((moment_s * (1 + SKEWS[node]) - 0.3 * (1 + nodes.index(node))) * TICKS_PER_S) % 2**40 % counter
                for node, moment_s in zip((i, j, j, i, i, j), moments_s, strict=True)
            ]
            rows.append([round(1.7e9 + sent_s + 0.006, 3), i, j, *stamps])
    return rows


def load(folder, rows, header=HEADER, anchors="ABCD", **options):
    places = ["id,x_m,y_m,z_m", *(f"{name},{','.join(map(str, PLACES_M[name]))}" for name in anchors)]
    log = write(folder / "stamps.csv", [header, *(",".join(map(str, row)) for row in rows)])
    return datasets.load(log, anchors=write(folder / "anchors.csv", places), height_m=1, **options)


@pytest.mark.parametrize("counter", [2**40, 2**32])
def test_ranges_are_exact_despite_skew_and_wraps(tmp_path, counter):
    trace = load(tmp_path, exchanges(counter=counter))
    assert trace.scene.track == "uwb" and not trace.warnings
    assert sum(len(epoch.ranges_m) for epoch in trace.epochs) == 12 * 8
    for epoch in trace.epochs:
        np.testing.assert_allclose(epoch.ranges_m, np.linalg.norm(epoch.anchors_m - (3, 2, 1), axis=1), atol=0.005)


def test_hex_stamps_under_the_firmwares_names_read_the_same(tmp_path):
    header = "time_s,initiator,responder,poll_tx_ts,poll_rx_ts,resp_tx_ts,resp_rx_ts,final_tx_ts,final_rx_ts"
    trace = load(tmp_path, [[*row[:3], *map(hex, row[3:])] for row in exchanges()], header)
    np.testing.assert_allclose(track("ls", trace), [(3, 2, 1)] * 24, atol=0.01)


def test_each_node_that_is_no_anchor_is_located(tmp_path):
    trace = load(tmp_path, exchanges(tuple(PLACES_M), rounds=2))
    found = {part.epochs[0].target: track("ls", part)[0] for part in trace.segments}
    np.testing.assert_allclose([found["tag"], found["other"]], [(3, 2, 1), (6, 5, 1)], atol=0.01)


def test_other_headings_are_mapped_by_columns(tmp_path):
    mapped = "time_s=when,initiator=src,responder=dst," + ",".join(f"t{n}={n + 4}" for n in range(6))
    trace = load(tmp_path, exchanges(rounds=1), "when,src,dst,a,b,c,d,e,f", columns=mapped)
    np.testing.assert_allclose(track("ls", trace), [(3, 2, 1)] * 2, atol=0.01)


def test_ids_may_differ_in_letter_case(tmp_path):
    trace = load(tmp_path, [[row[0], row[1].lower(), row[2].lower(), *row[3:]] for row in exchanges(rounds=1)])
    np.testing.assert_allclose(track("ls", trace), [(3, 2, 1)] * 2, atol=0.01)


def test_a_listening_device_is_located_and_sends_nothing(tmp_path):
    trace = load(tmp_path, exchanges(), track="ctoa")
    assert len(trace.epochs) == 12 * 4 * 3
    assert all((epoch.transmitters >= 0).all() for epoch in trace.epochs)
    np.testing.assert_allclose(track("ls", trace)[-1], (3, 2, 1), atol=0.1)


def test_clocks_run_on_over_a_silence_and_over_a_stamp_that_is_a_wrap_off(tmp_path):
    rows = exchanges(pause_s=40.0)
    rows[43][4] += 2**40
    trace = load(tmp_path, rows, track="ctoa")
    arrivals_s = np.array([epoch.arrivals_s[epoch.receivers < 0][0] for epoch in trace.epochs])
    assert (np.diff(trace.times_s) > 0).all()
    assert np.ptp(arrivals_s - trace.times_s) < 0.002
    assert trace.times_s[[0, -1]] - 1.7e9 == pytest.approx([0.04, 42.4], abs=0.02)


def test_a_stale_stamp_costs_its_exchange(tmp_path):
    rows = exchanges()
    rows[23][8] = rows[3][8]
    counts = {note.reason: note.count for note in load(tmp_path, rows).skipped}
    assert counts["the stamps are not those of one exchange"] == 1


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (exchanges(), {"header": "time_s,initiator,responder,t0,t3,t4,t1,t2,t5"}, "the initiator's stamps"),
        ([[*row[:3], *(f"{t:.5E}" for t in row[3:])] for row in exchanges()], {}, "spreadsheet"),
        (exchanges(), {"header": HEADER.replace("initiator", "node")}, "initiator"),
        (exchanges(), {"anchors": ("A", "B", "C", "D", "tag")}, "take the one to locate out"),
        (exchanges(), {"anchors": "ABC", "track": "ctoa"}, "one listening device"),
        (exchanges(counter=2**32), {"track": "ctoa"}, "needs all 40"),
        ([row for row in exchanges() if "tag" in row], {"track": "ctoa"}, "between two anchors"),
    ],
)
def test_what_cannot_be_located_is_refused_with_its_cause(tmp_path, rows, options, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, rows, **options)
