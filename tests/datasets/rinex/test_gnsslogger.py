import numpy as np
import pytest

import datasets
from algorithms import Scene
from datasets import InputError
from datasets.files.source import Source
from datasets.positions.reader import read_positions
from datasets.rinex.gnsslogger import read_gnsslogger
from datasets.rinex.observation import read_observations
from datasets.simulators.gps.gnsslogger_writer import gnsslogger_text
from gps.signals import signal_ids
from gps.systems import SATELLITE_IDS
from gps.systems import SPEED_OF_LIGHT_MPS as C
from gps.time import WEEK_S, calendar_s
from tests.rinex_files import assert_same_epochs, faults, sample
from tests.tracking import median_and_p95

EVERYTHING = {"systems": "GRECJ", "bands": "1,5"}
ONE = sample(systems="GRECJ", bands=(0, 1))


def log_of(one):
    return gnsslogger_text(one.made.times_s, one.made.observations, one.made.truth_m)


LOG = log_of(ONE)
NAMES = LOG.splitlines()[1].split(",")[1:]


def edited(edit, names=NAMES):
    """`edit` gets the epoch's index and a row's numbers, and returns those that change."""
    lines = [f"# Raw,{','.join(names)}"]
    for line in LOG.splitlines():
        if line.startswith("Raw"):
            row = {n: float(c) if "." in c else int(c) for n, c in zip(NAMES, line.split(",")[1:], strict=True)}
            row |= edit(row["TimeNanos"] // 10**9 - 10, row) or {}
            lines.append("Raw," + ",".join(str(row.get(name.strip(), "")) for name in names))
    return "\n".join(lines) + "\n"


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return ONE.load(tmp_path_factory.mktemp("clean"), obs=LOG, **EVERYTHING)


@pytest.mark.parametrize(
    "start_s",
    [calendar_s(2024, 3, 16, 23, 59, 57), calendar_s(2024, 3, 17, 0, 0, 11), calendar_s(2015, 3, 12, 21, 0, 13)],
    ids=["the end of GPS's week", "of BeiDou's", "of GLONASS's day"],
)
def test_a_log_gives_the_epochs_of_the_same_measurements_in_rinex(tmp_path, start_s):
    one = sample(systems="GRECJ", bands=(0, 1), start_s=start_s)
    trace = one.load(tmp_path, obs=log_of(one), **EVERYTHING)
    assert not faults(trace) and not trace.warnings
    assert_same_epochs(trace, one.load(tmp_path, **EVERYTHING), atol=0.16)


@pytest.mark.parametrize(
    ("constellation", "svid", "name", "sent_s"),
    [
        (1, 7, "G07", 345_600),
        (6, 7, "E07", 345_600),
        (5, 7, "C07", 345_586),
        (4, 194, "J02", 345_600),
        (3, 7, "R07", 10_782),
    ],
)
def test_a_pseudorange_by_hand(tmp_path, constellation, svid, name, sent_s):
    """At midnight before a Thursday, BeiDou's clocks are 14 s behind, and GLONASS's read 02:59:42."""
    now_ns = int(2305 * WEEK_S + 345_600) * 10**9
    (path := tmp_path / "log.txt").write_text(
        "# Raw,TimeNanos,FullBiasNanos,Svid,ConstellationType,State,ReceivedSvTimeNanos\n"
        f"Raw,5000000001,{5000000001 - now_ns},{svid},{constellation},49153,{sent_s * 10**9 - 70_000_001}\n"
    )
    observed = read_gnsslogger(Source(path), "GRECJ", ("1",)).observations
    assert SATELLITE_IDS[observed.satellites[0]] == name
    assert observed.pseudoranges_m[0] == pytest.approx(C * 0.070000001, abs=1e-3)


def test_an_old_log_has_other_columns_and_no_frequency(tmp_path):
    names = ["ElapsedRealtimeMillis", "LeapSecond", *(f" {n}" for n in NAMES[:0:-1] if n != "CarrierFrequencyHz")]
    lines = edited(lambda _, row: {"State": 0} if row["CarrierFrequencyHz"] < 1.2e9 else None, names)
    trace = ONE.load(tmp_path, obs=lines, systems="GRECJ")
    assert_same_epochs(trace, ONE.load(tmp_path, obs=LOG, systems="GRECJ"), atol=0.3)


@pytest.mark.parametrize(
    ("change", "used"),
    [
        ({"State": 1 | 1 << 14}, True),
        ({"State": 0b111}, False),
        ({"State": 1 << 14}, False),
        ({"State": 0b11001}, False),
        ({"State": 1 | 1 << 7}, False),
        ({"ReceivedSvTimeUncertaintyNanos": 10**9}, False),
        ({"CarrierFrequencyHz": 1227600000}, False),
    ],
)
def test_a_measurement_needs_a_lock_a_known_time_and_a_supported_band(tmp_path, change, used):
    log = edited(lambda _, row: change if (row["ConstellationType"], row["Svid"]) == (1, 3) else None)
    trace = ONE.load(tmp_path, obs=log)
    assert ("G03" in trace.epochs[0].anchor_ids) == used
    assert not faults(trace)


def test_glonass_satellites_known_only_by_their_channel_are_listed(tmp_path):
    log = edited(lambda _, row: {"Svid": 93 + row["Svid"] % 14} if row["ConstellationType"] == 3 else None)
    trace = ONE.load(tmp_path, obs=log, systems="GR")
    assert trace.scene.systems == "G"
    assert any("only by its channel" in note.reason for note in trace.skipped)


def test_the_phones_new_estimate_of_its_bias_moves_nothing(tmp_path, clean):
    log = edited(lambda at, row: {"FullBiasNanos": row["FullBiasNanos"] + 480 * at})
    assert_same_epochs(ONE.load(tmp_path, obs=log, **EVERYTHING), clean)


def test_a_bias_that_was_wrong_at_first_is_followed_without_a_slip(tmp_path):
    log = edited(lambda at, row: {"FullBiasNanos": row["FullBiasNanos"] - 20_000_000 * (at < 2)})
    trace = ONE.load(tmp_path, obs=log, **EVERYTHING)
    np.testing.assert_allclose(trace.times_s - ONE.made.times_s, [0.02] * 2 + [0] * 6, atol=1e-6)
    assert ONE.errors_m(trace).max() < 0.5
    assert not trace.epochs[2].slips.any()


def test_a_discontinuity_takes_a_new_bias_and_ends_every_lock(tmp_path, clean):
    def restart(at, row):
        moved = {name: row[name] + 123_456_789 for name in ("TimeNanos", "FullBiasNanos")}
        return moved | {"HardwareClockDiscontinuityCount": 1} if at >= 4 else None

    trace = ONE.load(tmp_path, obs=edited(restart), **EVERYTHING)
    np.testing.assert_allclose(trace.epochs[5].ranges_m, clean.epochs[5].ranges_m, rtol=0, atol=1e-6)
    assert [epoch.slips.mean() for epoch in trace.epochs[3:6]] == [0, 1, 0]


def test_a_measurement_after_its_epoch_is_brought_back_to_it(tmp_path, clean):
    def later(_, row):
        gained_m = 0.01 * row["PseudorangeRateMetersPerSecond"]
        return {
            "TimeOffsetNanos": 1e7,
            "ReceivedSvTimeNanos": row["ReceivedSvTimeNanos"] + 10**7 - round(1e9 * gained_m / C),
            "AccumulatedDeltaRangeMeters": row["AccumulatedDeltaRangeMeters"] + gained_m,
        }

    assert_same_epochs(ONE.load(tmp_path, obs=edited(later), **EVERYTHING), clean, atol=0.16)


@pytest.mark.parametrize(("state", "carrier"), [(0, False), (1 | 2, True), (1 | 4, True), (1 | 16, True)])
def test_the_carriers_state_ends_its_lock(tmp_path, state, carrier):
    trace = ONE.load(tmp_path, obs=edited(lambda at, _: {"AccumulatedDeltaRangeState": state} if at == 3 else None))
    assert trace.epochs[3].slips.all() and not trace.epochs[2].slips.any()
    assert np.isfinite(trace.epochs[3].carrier_m).all() == carrier


def test_epochs_before_the_phone_knows_the_time_are_no_fault(tmp_path):
    trace = ONE.load(tmp_path, obs=edited(lambda at, _: {"FullBiasNanos": ""} if at < 3 else None))
    assert (len(trace.epochs), faults(trace)) == (5, {})


def test_damaged_and_cut_rows_are_skipped_and_listed(tmp_path):
    lines = [line for line in LOG.splitlines() if not line.startswith("Fix")]
    lines[5], lines[9], lines[-1] = lines[5].replace(",", ",x", 2), lines[9] + lines[10], lines[-1][:70]
    trace = ONE.load(tmp_path, obs="\n".join(lines), **EVERYTHING)
    (note,) = (note for note in trace.skipped if not note.routine)
    assert [place.split(":")[0] for place in note.places] == ["line 6", "line 10", f"line {len(lines)}"]
    assert ONE.errors_m(trace).max() < 0.5
    with pytest.raises(InputError, match="line 6"):
        ONE.load(tmp_path, obs="\n".join(lines), strict=True)


def test_a_log_alone_names_the_navigation_file_of_its_day(tmp_path):
    with pytest.raises(InputError, match=r"2024-03-12 .*https://.*2024/072/BRDC00WRD_R_20240720000_01D_MN"):
        datasets.load(ONE.write(tmp_path, obs=LOG)[0])


def test_the_fix_rows_of_the_receiver_are_a_track(tmp_path):
    others = "".join(f"Fix,{provider},35.0,139.0,9.0,1710239382500\n" for provider in ("FLP", "NLP"))
    (path := tmp_path / "log.txt").write_text(LOG + others)
    track = read_positions(path, Scene(track="gps"))
    np.testing.assert_allclose(track.times_s, ONE.made.times_s, rtol=0, atol=1e-3)
    np.testing.assert_allclose(track.positions_m, ONE.made.truth_m, rtol=0, atol=1e-3)


def test_gnsslogger_2016_is_as_accurate_as_its_conversion_to_rinex(real_data):
    assert median_and_p95("ls", datasets.load("gnsslogger-2016"))[0] < 1.15 * 6.58


def test_pseudoranges_of_a_pixel_are_those_of_its_own_rinex_but_for_the_clock(real_data):
    """The two files are thinned differently, so their closest epochs are a second apart."""
    folder, wanted = real_data / "gnsslogger-pixel6", ("GRE", ("1", "5"))
    ours = read_gnsslogger(Source(folder / "pixel6.txt"), *wanted).observations
    theirs = read_observations(Source(folder / "pixel6.23o"), *wanted).observations
    gaps_s = ours.times_s[:, None] - theirs.times_s
    own, other = np.nonzero((np.abs(gaps_s) < 1.1) & (ours.links[:, None] == theirs.links))
    rates_mps = -C / theirs.carriers_hz[other] * theirs.doppler_hz[other]
    errors_m = ours.pseudoranges_m[own] - theirs.pseudoranges_m[other] - rates_mps * np.round(gaps_s[own, other])
    for epoch in np.unique(ours.epochs[own]):
        errors_m[ours.epochs[own] == epoch] -= np.median(errors_m[ours.epochs[own] == epoch])
    signals = signal_ids(ours.satellites[own], ours.bands[own])
    print(f"{len(own)} pseudoranges differ by a median of {np.median(np.abs(errors_m)):.2f} m")
    assert set(signals) == {"G1", "G5", "R1", "E1", "E5"}
    assert all(abs(np.median(errors_m[signals == signal])) < 2 for signal in set(signals))
    assert np.percentile(np.abs(errors_m), 95) < 20
    assert np.median(np.abs(ours.doppler_hz[own] - theirs.doppler_hz[other])) < 3
