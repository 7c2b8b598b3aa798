"""The CToA simulator and adapter."""

import contextlib
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

import datasets
from benchmarks.cli import main
from datasets import InputError
from datasets.adapters.ctoa.rows import COLUMNS
from datasets.simulators.ctoa import simulate
from datasets.simulators.scenarios import NETWORKS
from tests import MUTATIONS
from tests.beacons import ARRIVAL, DEPARTURE, RX, SMALL, TX, C, read_cells, with_seconds_added, write_cells
from tests.tracking import track

SHORT = replace(SMALL, duration_s=5.0)
FIELDS = ("transmitters", "receivers", "departures_s", "arrivals_s")


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    return read_cells(SHORT.write(tmp_path_factory.mktemp("short")).files[0])


@pytest.fixture
def load(tmp_path):
    return lambda rows, **options: datasets.load(write_cells(tmp_path / "beacons.csv", rows), **options)


def joined(trace, name):
    return np.concatenate([getattr(epoch, name) for epoch in trace.epochs])


def assert_same(trace, other):
    for name in FIELDS:
        np.testing.assert_allclose(joined(trace, name), joined(other, name), rtol=0, atol=1e-13)
    np.testing.assert_array_equal(trace.truth_m, other.truth_m)
    np.testing.assert_array_equal(trace.scene.anchors_m, other.scene.anchors_m)


def edited(rows, columns, change):
    return [[change(cell) if index in columns else cell for index, cell in enumerate(row)] for row in rows]


@pytest.mark.parametrize("name", NETWORKS)
def test_what_the_simulator_writes_the_adapter_reads_back(name, tmp_path):
    network = replace(NETWORKS[name], duration_s=3.0)
    rows, trace = simulate(network, seed=3), network.write(tmp_path, seed=3).read()
    count, ids = len(joined(trace, "receivers")), np.array([*map(int, trace.scene.anchor_ids), -1])
    assert count + sum(note.count for note in trace.skipped if note.routine) == len(rows.receivers)
    np.testing.assert_array_equal(ids[joined(trace, "receivers")], rows.receivers[:count])
    np.testing.assert_array_equal(ids[joined(trace, "transmitters")], rows.transmitters[:count].clip(-1))
    for field in FIELDS[2:]:
        taken_off_s = getattr(rows, field)[:count] - joined(trace, field)
        np.testing.assert_allclose(taken_off_s, taken_off_s.round(), rtol=0, atol=1e-12)
    located = np.isfinite(rows.epoch_times_s)
    np.testing.assert_allclose(trace.times_s, rows.epoch_times_s[located], rtol=0, atol=1e-4)
    np.testing.assert_allclose(trace.truth_m, rows.truth_m[located], atol=1e-3)
    np.testing.assert_allclose(trace.scene.anchors_m, np.array(network.venue.anchors_m)[ids[:-1] - 1], atol=1e-3)
    assert not trace.warnings


def test_the_anchors_and_truth_files_agree_with_the_beacons(tmp_path):
    trace = replace(SHORT, tags=3).write(tmp_path).read()
    other = datasets.load(tmp_path / "beacons.csv", anchors=tmp_path / "anchors.csv", truth=tmp_path / "truth.csv")
    np.testing.assert_allclose(other.truth_m, trace.truth_m, atol=1e-3)
    np.testing.assert_array_equal(other.scene.anchors_m, trace.scene.anchors_m)


def test_simulated_rows_are_times_of_flight_with_the_stated_noise():
    rows = simulate(replace(SMALL, accuracy_ppm=0.0, drift_noise_ppb=0.0))
    stations_m = np.array(SMALL.venue.anchors_m)
    excess_m = C * (rows.arrivals_s - rows.departures_s)
    ends_m = np.where(rows.receivers[:, None] < 0, rows.truth_m, stations_m[rows.receivers - 1])
    excess_m -= np.linalg.norm(ends_m - stations_m[rows.transmitters - 1], axis=1)
    there, back, heard = (
        excess_m[(rows.transmitters == tx) & (rows.receivers == rx)] for tx, rx in ((1, 6), (6, 1), (1, -1))
    )
    assert there.mean() + back.mean() == pytest.approx(0.0, abs=0.3)
    assert (there.std(), heard.std()) == pytest.approx((0.6, 1.5), rel=0.2)


def test_only_reports_within_reach_are_written_and_relays_bring_more():
    office = replace(NETWORKS["office"], duration_s=4.0)
    direct, relayed = (simulate(replace(office, relays=relays)) for relays in (0, 2))
    heard = set(direct.transmitters[direct.receivers < 0])
    assert set(direct.receivers) - {-1} <= heard < set(relayed.receivers)
    assert np.sum(direct.receivers < 0) == pytest.approx(4 * 2 * 4, abs=2)


def test_frames_are_lost_at_the_stated_rate():
    assert np.sum(simulate(replace(SMALL, loss=0.3)).receivers < 0) == pytest.approx(0.7 * 600, rel=0.1)


def test_zeroed_truth_gives_the_same_track_and_no_truth(cells, load):
    whole, zeroed, cut = load(cells), load(edited(cells, (12, 13, 14), lambda _: "0")), load([r[:12] for r in cells])
    assert (whole.has_truth, zeroed.has_truth, cut.has_truth) == (True, False, False)
    for algorithm in ("ctoa-ekf", "ctoa-mle"):
        np.testing.assert_array_equal(track(algorithm, zeroed), track(algorithm, whole))


def test_a_header_may_be_added_repeated_or_reordered(cells, load):
    names, clean = [column.name for column in COLUMNS], load(cells)
    assert_same(load([list("ABCDEFGHIJKLMNO"), *cells]), clean)
    assert_same(load([["walk 3"], names, *cells[:50], names, *cells[50:]]), clean)
    assert_same(load([row[::-1] for row in (names, *cells)]), clean)


def test_semicolons_and_decimal_commas_keep_every_digit(cells, load):
    unix = with_seconds_added(cells, 2, 1_700_000_000)
    assert_same(load([[";".join(row).replace(".", ",")] for row in unix]), load(cells))


def test_repeated_rows_are_counted_and_left_out(cells, load):
    trace = load([*cells[:100], *cells[90:], *cells[:5]])
    assert_same(trace, load(cells))
    assert [note.count for note in trace.skipped] == [15]


def test_packet_ids_and_the_type_column_do_not_matter(cells, load):
    assert_same(load(edited(cells, (0, 1), lambda _: "1")), load(cells))


def test_a_unix_clock_of_the_client_stays_in_the_epochs_time(cells, load):
    trace = load(with_seconds_added(cells, -1, 1_700_000_000))
    assert_same(trace, load(cells))
    np.testing.assert_allclose(trace.times_s - 1_700_000_000, load(cells).times_s, atol=1e-6)


def test_a_clock_that_is_set_to_the_date_in_mid_file_keeps_its_digits(cells, load):
    changed, clean = load(with_seconds_added(cells, 4, 1_700_000_000, from_row=300)), load(cells)
    np.testing.assert_allclose(track("ctoa-ekf", changed)[-50:], track("ctoa-ekf", clean)[-50:], atol=0.1)


def test_tags_keep_their_time_when_stations_reboot(tmp_path, load):
    rows = read_cells(replace(SHORT, tags=4, client=False).write(tmp_path / "tags").files[0])
    changed = with_seconds_added(with_seconds_added(rows, 1, 500, from_row=240), 3, -40, from_row=480)
    np.testing.assert_allclose(load(changed).times_s, load(rows).times_s, atol=1e-3)


@pytest.mark.parametrize(
    ("columns", "change"),
    [
        ((DEPARTURE, ARRIVAL), lambda cell: f"{float(cell):.6f}"),
        ((DEPARTURE, ARRIVAL), lambda cell: f"{float(cell) + 120:.10g}"),
        ((DEPARTURE, ARRIVAL), lambda cell: f"{float(cell) + 1.7e9:.15g}"),
        ((DEPARTURE, ARRIVAL), lambda cell: f"{round(float(cell), 7):.10f}"),
        ((DEPARTURE, ARRIVAL), lambda cell: f"{float(cell) + 1.7e9:.12f}"),
        ((DEPARTURE,), lambda cell: f"{float(cell):.6f}"),
    ],
)
def test_timestamps_that_a_spreadsheet_has_rounded_are_refused(columns, change, cells, load):
    with pytest.raises(InputError, match=r"beacons.csv line \d+: .* rounded .* spreadsheet"):
        load(edited(cells, columns, change))


def test_rounding_to_a_nanosecond_is_a_warning(cells, load):
    (warning,) = load(edited(cells, (DEPARTURE, ARRIVAL), lambda cell: f"{float(cell):.9f}")).warnings
    assert "30 cm" in warning


@pytest.mark.parametrize(
    ("columns", "factor"), [(range(4, 10), "3.28"), (range(4, 10), "1000"), (range(4, 10), "0.001"), ((10, 11), "1000")]
)
def test_a_wrong_unit_is_refused(columns, factor, cells, load):
    with pytest.raises(InputError, match="positions in metres and times in seconds"):
        load(edited(cells, columns, lambda cell: str(Decimal(cell) * Decimal(factor))))


def test_millimetres_are_refused_even_without_rows_between_stations(cells, load):
    with pytest.raises(InputError, match="positions in metres"):
        load(edited([row for row in cells if row[RX] == "-1"], range(4, 7), lambda cell: str(1000 * float(cell))))


def test_a_file_that_was_sorted_anew_is_refused(cells, load):
    for rows in (sorted(cells, key=lambda row: row[TX]), sorted(cells, key=lambda row: row[1]), cells[::-1]):
        with pytest.raises(InputError, match="order of the beacons"):
            load(rows)


@pytest.mark.parametrize("shift_s", [-1000, 1000])
def test_one_wild_stamp_of_the_client_costs_only_its_row(cells, load, shift_s):
    at = [index for index, row in enumerate(cells) if row[RX] == "-1"][20]
    wild = edited(cells[at : at + 1], (ARRIVAL,), lambda cell: str(Decimal(cell) + shift_s))
    trace = load([*cells[:at], *wild, *cells[at + 1 :]])
    assert trace.times_s.tolist() == np.delete(load(cells).times_s, 20).tolist()
    assert trace.skipped[0].places == (f"line {at + 1}",)


def test_a_file_without_rows_between_stations_is_warned_of(cells, load):
    assert "no row is between two stations" in load([row for row in cells if row[RX] == "-1"]).warnings[0]


@pytest.mark.parametrize(("column", "cell"), [(4, "99.5"), (RX, "-4"), (ARRIVAL, "n/a")])
def test_a_bad_row_is_counted_or_with_strict_refused(column, cell, cells, load):
    rows = [*cells[:40], *edited(cells[40:41], (column,), lambda _: cell), *cells[41:]]
    (note,) = load(rows).skipped
    assert (note.count, note.places[0][:7], note.routine) == (1, "line 41", False)
    with pytest.raises(InputError, match="line 41"):
        load(rows, strict=True)


def test_dropped_stations_are_gone_from_the_scene_and_the_rows(cells, load):
    trace = load(cells, drop_anchors="1,6")
    assert trace.scene.anchor_ids == ("2", "3", "4", "5")
    assert_same(trace, load([row for row in cells if not {row[TX], row[RX]} & {"1", "6"}]))
    with pytest.raises(InputError, match='"9"'):
        load(cells, drop_anchors="9")


def test_more_than_256_stations_are_refused(cells, load):
    with pytest.raises(InputError, match="more stations than the limit of 256"):
        load([["1", "0", str(station), "-1", *cells[0][4:]] for station in range(257)])


def test_a_mutated_or_cut_file_gives_a_trace_or_an_input_error(tmp_path, load):
    rows = read_cells(replace(SHORT, duration_s=1.6, tags=2).write(tmp_path / "clean").files[0])
    rng, read = np.random.default_rng(0), 0
    for _ in range(MUTATIONS):
        mutated = [list(row) for row in rows[: rng.choice([1, 8, len(rows), len(rows)])]]
        for row in rng.integers(len(mutated), size=4):
            mutated[row][rng.integers(15)] = rng.choice(["", "-1", "0", "7", "1e29", "-9e18", "1e-300", "x", "1,2"])
        with contextlib.suppress(InputError):
            trace = load(mutated)
            track("ctoa-network" if "tags" in trace.scene.measurements else "ctoa-mle", trace)
            read += 1
    assert read > 10


def test_locate_writes_the_same_track_when_the_truth_is_zeroed(cells, tmp_path):
    for name, rows in (("whole", cells), ("zeroed", edited(cells, (12, 13, 14), lambda _: "0"))):
        log = write_cells(tmp_path / f"{name}.csv", rows)
        assert main(["locate", str(log), "-a", "ctoa-ekf", "-o", str(tmp_path / f"{name}-track.csv")]) == 0
    whole, zeroed = ([row[:4] for row in read_cells(tmp_path / f"{name}-track.csv")] for name in ("whole", "zeroed"))
    assert len(whole) > 100
    assert whole == zeroed
