"""From files to epochs and fixes: options, fairness, clocks, gaps and messages."""

import contextlib
import random
from dataclasses import replace

import hatanaka
import numpy as np
import pytest

import datasets
from datasets import InputError
from datasets.rinex import epochs as epochs_module
from datasets.simulators.gps.rinex_writer import observation_text
from gps.corrections import CORRECTIONS
from gps.frames import azimuth_elevation_rad
from gps.systems import SPEED_OF_LIGHT_MPS
from tests import MUTATIONS
from tests.rinex_files import (
    as_version_2,
    as_version_4,
    assert_same_epochs,
    edit_satellite_lines,
    joined,
    sample,
    split_navigation,
    split_observations,
    value_of,
    with_value,
)

ONE = sample()
HEADER, EPOCHS = split_observations(ONE.obs)
FILTERS = ("ekf-fixed", "ekf-dll")
UBX_FRAME = b"\xb5\x62\x01\x22\x00\x00\x23\x6a"


@pytest.mark.parametrize(("name", "at_least_m"), [*zip(CORRECTIONS, (1e4, 1, 0.5, 1, 2, 10), strict=True)])
def test_each_correction_can_be_switched_off(tmp_path, name, at_least_m):
    trace = ONE.load(tmp_path, without=name)
    assert at_least_m < ONE.errors_m(trace).min()
    assert name not in dict(trace.details)["corrections"]


@pytest.mark.parametrize("mask_deg", [0, 15, 35])
def test_the_mask_keeps_the_satellites_above_it(tmp_path, mask_deg):
    everything, masked = (ONE.load(tmp_path, systems="GEC", mask_deg=mask).epochs[0] for mask in (-90, mask_deg))
    _, elevations_rad = azimuth_elevation_rad(ONE.made.truth_m[0], everything.anchors_m)
    np.testing.assert_allclose(everything.elevations_rad, elevations_rad, atol=1e-5)
    assert list(masked.anchor_ids) == np.array(everything.anchor_ids)[np.degrees(elevations_rad) >= mask_deg].tolist()


def test_systems_and_dropped_satellites(tmp_path):
    gps = ONE.load(tmp_path)
    first, second, *rest = gps.epochs[0].anchor_ids
    assert (gps.scene.systems, gps.scene.measurements) == ("G", {"pseudorange", "cn0", "doppler", "carrier"})
    assert ONE.load(tmp_path, systems="c,e").scene.systems == "EC"
    assert list(ONE.load(tmp_path, drop_anchors=f"{first},{int(second[1:])}").epochs[0].anchor_ids) == rest


def test_an_epoch_does_not_depend_on_later_ones_or_on_the_size_of_the_pieces(tmp_path, monkeypatch):
    one = sample(speed_mps=14.0, ideal=False)
    header, epochs = split_observations(one.obs)
    whole = one.load(tmp_path)
    assert_same_epochs(one.load(tmp_path, joined(header, epochs[:3])), whole.select(range(3)))
    monkeypatch.setattr(epochs_module, "_PIECE", 7)
    assert_same_epochs(one.load(tmp_path), whole)


def test_an_epoch_of_three_satellites_is_corrected_from_the_last_fix(tmp_path, monkeypatch):
    monkeypatch.setattr(epochs_module, "_PIECE", 7)
    clean = ONE.load(tmp_path)
    three = clean.epochs[0].anchor_ids[:3]
    trace = ONE.load(
        tmp_path, edit_satellite_lines(ONE.obs, lambda i, x: x if i not in (0, 4) or x[:3] in three else None)
    )
    assert (trace.epochs[0].anchor_ids, trace.epochs[4].anchor_ids) == ((), three)
    np.testing.assert_allclose(trace.epochs[4].ranges_m, clean.epochs[4].ranges_m[:3], rtol=0, atol=1e-3)
    assert np.flatnonzero(np.isnan(ONE.errors_m(trace))).tolist() == [0, 4]
    assert ONE.errors_m(trace, "ekf-fixed")[1:].max() < 1


def test_one_gross_error_does_not_spoil_the_other_corrections(tmp_path):
    clean = ONE.load(tmp_path)
    bad = clean.epochs[0].anchor_ids[0]
    text = edit_satellite_lines(ONE.obs, lambda _, x: with_value(x, 0, value_of(x, 0) + 3e5) if x[:3] == bad else x)
    found = ONE.load(tmp_path, text).epochs[0]
    np.testing.assert_allclose(found.ranges_m[1:], clean.epochs[0].ranges_m[1:], rtol=0, atol=0.05)


@pytest.mark.parametrize("algorithm", ["ls", *FILTERS])
@pytest.mark.parametrize("tags_shift", [False, True])
def test_clock_jumps_cost_no_accuracy(tmp_path, algorithm, tags_shift):
    """A receiver steps its clock and samples on the new second, or samples as before and writes the new time."""
    one = sample(epochs=30, clock_drift=1e-4 * (not tags_shift))
    steps_s = tags_shift * np.cumsum([{10: 0.003, 11: -0.010, 20: 0.001}.get(index, 0.0) for index in range(30)])
    observed = one.made.observations
    jumped = replace(observed, pseudoranges_m=observed.pseudoranges_m + SPEED_OF_LIGHT_MPS * steps_s[observed.epochs])
    trace = one.load(tmp_path, observation_text(one.made.times_s + steps_s, jumped), systems="GECJ")
    jumps = np.abs(np.diff([epoch.ranges_m[0] for epoch in trace.epochs])) > 2e5
    assert jumps.sum() == 3
    assert one.errors_m(trace, algorithm)[3:].max() < 0.1
    assert [bool(epoch.slips.all()) for epoch in trace.epochs[1:]] == (jumps & tags_shift).tolist()


@pytest.mark.parametrize("algorithm", ["ls-ewma", *FILTERS])
@pytest.mark.parametrize("gap_s", [60, 300])
def test_filters_recover_from_a_gap_in_a_drive(tmp_path, algorithm, gap_s):
    one = sample(epochs=330, speed_mps=14.0, systems="G", clock_drift=8e-6)
    header, epochs = split_observations(one.obs)
    trace = one.load(tmp_path, joined(header, epochs[:20] + epochs[20 + gap_s : 30 + gap_s]))
    assert one.errors_m(trace, algorithm)[22:].max() < 3


def test_details_describe_the_files(tmp_path):
    details = dict(ONE.load(tmp_path, systems="GC").details)
    assert details["version"] == "observation RINEX 3.04; navigation RINEX 3.04"
    assert details["span"] == "2024-03-12 10:30:00 to 10:30:07 GPS time"
    assert (details["interval"], details["systems used"]) == ("1 s", "GPS, BeiDou")
    assert details["systems in the file"] == "GPS (G), Galileo (E), BeiDou (C), QZSS (J)"
    assert details["BeiDou observables"].startswith("C2I L2I D2I S2I")
    assert details["GPS ephemerides"].endswith("2024-03-12 10:00:00 to 12:00:00")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nav": sample(start_s=1.3e9).nav}, r"rover.obs covers 2024-03-12 .* but .*base.nav covers 2021-03-17"),
        ({"nav": split_navigation(ONE.nav)[0]}, "base.nav: there is no readable GPS ephemeris"),
        ({"obs": ONE.obs[:400]}, 'rover.obs line .*without "END OF HEADER"'),
        ({"obs": HEADER}, "rover.obs: there is no whole epoch"),
        ({"obs": ONE.obs.replace("3.04", "5.00", 1)}, "line 1: .*expected RINEX 2, 3 or 4"),
        ({"obs": ONE.obs.replace("OBSERVATION", "METEOROLOGY", 1)}, "expected observation or navigation"),
        ({"obs": ONE.obs.replace("G    4 C1C", "G    5 C1C")}, "line 6: 5 observables are announced and 4 named"),
        ({"obs": ONE.obs.replace("G    4 C1C", "G    4 C5Q")}, "no GPS pseudorange on the first frequency"),
        ({"obs": edit_satellite_lines(ONE.obs, lambda _, x: x if x[0] == "E" else None)}, "try --systems E"),
        ({"obs": UBX_FRAME * 20}, "u-blox .* convbin"),
        ({"obs": "# Raw,utcTimeMillis,TimeNanos,LeapSecond\nRaw,1,2,\n"}, "the Raw rows have no column FullBiasNanos"),
        ({"systems": "J"}, "no epoch has four usable satellites"),
        ({"systems": "GS"}, "expected any of G"),
        ({"bands": "1,2"}, "expected 1, 5"),
        ({"bands": "5"}, "no GPS pseudorange on the second band"),
        ({"without": "troposfere"}, "did you mean troposphere"),
        ({"mask_deg": 89.9}, "below the elevation mask"),
        ({"drop_anchors": "G99"}, 'no satellite "G99"'),
        ({"obs": as_version_4(ONE)[0], "reader": "georinex"}, "does not read RINEX 4"),
    ],
)
def test_what_cannot_be_used_is_explained(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        ONE.load(tmp_path, **change)


def test_a_missing_partner_file_is_named(tmp_path):
    for path, message in zip(ONE.write(tmp_path), ("no navigation file", "observation file too"), strict=True):
        with pytest.raises(InputError, match=message):
            datasets.load(path)


def mutated(text, rng):
    data = bytearray(text.encode())
    for _ in range(rng.choice([1, 3, 30])):
        at = rng.randrange(min(len(data), rng.choice([1_000, 10**9])) or 1)
        junk = bytes(rng.choices(b"0123456789 .-+EDG>\n\0\xff", k=rng.choice([0, 1, 1, 1, 9])))
        data[at : at + rng.choice([0, 1, 1, 1, 5, 200])] = junk
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.2 else data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_a_mutated_file_gives_a_trace_or_an_input_error(tmp_path, seed):
    rng, one = random.Random(seed), sample(epochs=3)
    forms = [(one.obs, one.nav), as_version_2(one), as_version_4(one), (hatanaka.rnx2crx(one.obs), one.nav)]
    for _ in range(MUTATIONS):
        texts = list(forms[seed % 4])
        which = rng.randrange(2)
        texts[which] = mutated(texts[which], rng)
        with contextlib.suppress(InputError):
            for epoch in one.load(tmp_path, *texts, systems="GECJ").epochs:
                assert np.isfinite(epoch.ranges_m).all()
                assert np.isfinite(epoch.anchors_m).all()
