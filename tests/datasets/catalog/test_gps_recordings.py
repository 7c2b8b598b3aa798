"""The GPS track on the public recordings, against RTKLIB, georinex and precise orbits."""

import warnings
from itertools import islice

import numpy as np
import pytest

import algorithms
import datasets
from datasets.files.source import Source
from datasets.positions.reader import read_positions
from datasets.positions.truth import nearest
from datasets.rinex.navigation import ephemerides_of, read_navigation
from datasets.rinex.observation import read_observations
from datasets.rinex.second_reader import read_with_georinex
from datasets.rinex.sp3 import precise_orbits_of, read_sp3
from gps.clocks import clock_offset_s
from gps.ephemeris import choose_records
from gps.orbits import orbit_ecef
from gps.precise import precise_orbit
from gps.systems import SATELLITE_IDS, SATELLITES
from gps.time import ORIGIN
from tests.recordings import loaded
from tests.tracking import horizontal_errors, track

RTKLIB_MEDIAN_M = {"esbc-day": 0.73, "usno-day": 1.23, "nagoya-static": 3.21, "kamakura-static": 0.98}
RTKLIB_ALL_SYSTEMS_M = {"esbc-day": 0.48, "nagoya-static": 2.51, "kamakura-static": 0.23}
DRIVES = ("hk-tst-drive", "pixel5-drive")
pytestmark = pytest.mark.usefixtures("real_data")


def recording(name, systems="G"):
    return loaded(name, systems=systems)


def median_m(algorithm, trace):
    return np.median(np.nan_to_num(horizontal_errors(track(algorithm, trace), trace), nan=np.inf))


@pytest.fixture(scope="module")
def orbits(real_data):
    """Broadcast records, precise orbits, and the satellites and times of the precise samples."""
    broadcast = ephemerides_of([read_navigation(Source(real_data / "orbit-check/brdc1820.10n"), "G")])
    precise = precise_orbits_of([read_sp3(Source(real_data / "orbit-check/igs15904.sp3"))])
    rows, columns = np.nonzero(
        ~np.isin(precise.satellites, [SATELLITES["G01"], SATELLITES["G25"]]) | np.zeros((96, 1), bool)
    )
    satellites, times_s = precise.satellites[columns], precise.times_s[rows]
    records = choose_records(broadcast, satellites, times_s)
    assert (records >= 0).all()
    return broadcast.take(records), precise, rows, columns


def test_broadcast_orbits_and_clocks_are_within_metres_of_precise_ones(orbits):
    records, precise, rows, columns = orbits
    positions_m, _ = orbit_ecef(records, precise.times_s[rows])
    distances_m = np.linalg.norm(positions_m - precise.positions_m[rows, columns], axis=1)
    print(f"orbits: median {np.median(distances_m):.2f} m, worst {distances_m.max():.2f} m")
    assert np.median(distances_m) < 2
    assert distances_m.max() < 7
    assert np.nanmedian(np.abs(clock_offset_s(records, precise.times_s[rows]) - precise.clocks_s[rows, columns])) < 5e-9


def test_interpolated_precise_orbits_follow_the_broadcast_ones_between_samples(orbits):
    records, precise, rows, columns = orbits
    times_s = precise.times_s[rows] + np.where(rows < 95, 50.0, -50.0)
    found, expected = precise_orbit(precise, precise.satellites[columns], times_s), orbit_ecef(records, times_s)
    assert np.linalg.norm(found[0] - expected[0], axis=1).max() < 7
    assert np.median(np.linalg.norm(found[1] - expected[1], axis=1)) < 0.001


@pytest.mark.parametrize("name", RTKLIB_MEDIAN_M)
def test_least_squares_is_level_with_rtklib(reference, name):
    trace = recording(name)
    positions_m = track("ls", trace)
    theirs = read_positions(reference / "rtklib" / f"{name}.csv", trace.scene)
    distance_m = np.median(
        np.linalg.norm(positions_m[nearest(trace.times_s, theirs.times_s)] - theirs.positions_m, axis=1)
    )
    print(f"{name}: median {median_m('ls', trace):.2f} m, {distance_m:.2f} m from RTKLIB's track")
    assert np.isfinite(positions_m[:, 0]).mean() >= 0.99
    assert median_m("ls", trace) <= 1.25 * RTKLIB_MEDIAN_M[name]
    assert distance_m <= 2


@pytest.mark.parametrize(("name", "rtklib_m"), RTKLIB_ALL_SYSTEMS_M.items())
def test_four_systems_are_level_with_rtklib(name, rtklib_m):
    found_m = median_m("ls", recording(name, "GECJ"))
    print(f"{name}: median {found_m:.2f} m with GECJ")
    assert found_m <= max(1.5 * rtklib_m, rtklib_m + 0.25)


def test_four_systems_beat_gps_alone():
    assert median_m("ls", recording("esbc-day", "GECJ")) <= 0.85 * median_m("ls", recording("esbc-day"))


@pytest.mark.parametrize("name", DRIVES)
def test_the_dll_model_beats_fixed_noise_on_a_drive(name):
    assert median_m("ekf-dll", recording(name)) < median_m("ekf-fixed", recording(name))


@pytest.mark.parametrize("name", DRIVES)
@pytest.mark.parametrize("algorithm", ["ls", "ls-ewma", "ekf-fixed", "ekf-dll"])
def test_drives_have_a_fix_where_they_have_truth(name, algorithm):
    trace = recording(name)
    errors_m = horizontal_errors(track(algorithm, trace), trace)
    assert len(errors_m) == {"hk-tst-drive": 485, "pixel5-drive": 1_985}[name]
    assert np.isfinite(errors_m).mean() >= (0.95 if algorithm == "ls" else 0.99)
    assert np.nanmedian(errors_m) < 20


def test_a_station_without_cn0_is_unsupported_by_the_dll_filter():
    with pytest.raises(algorithms.Unsupported, match="C/N0"):
        track("ekf-dll", recording("usno-day"))


@pytest.mark.parametrize(
    "file",
    [
        "usno-day/usno0200.05o",
        "nagoya-static/rover.obs",
        "kamakura-static/SEPT078M.21O",
        "hk-tst-drive/COM3_190428_124409.obs",
        "pixel5-drive/Pixel5_GnssLog.21o",
    ],
)
def test_observations_equal_those_of_georinex(real_data, tmp_path, file):
    """On the first epochs, since georinex needs seconds for each whole file."""
    lines = list(islice(Source(real_data / file).lines(), 400))
    last = max(number for number, line in enumerate(lines) if line.startswith((">", " 05  1 20")))
    (path := tmp_path / "start.obs").write_text("".join(lines[:last]))
    ours, theirs = (read(Source(path), "GECJ").observations for read in (read_observations, read_with_georinex))
    ours, theirs = (one.take(np.lexsort((one.satellites, one.epochs))) for one in (ours, theirs))
    assert len(ours) > 100
    for name in ("satellites", "pseudoranges_m", "carrier_cycles", "doppler_hz", "cn0_dbhz"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name), err_msg=name)
    np.testing.assert_allclose(ours.times_s, theirs.times_s, rtol=0, atol=2e-6)


@pytest.mark.parametrize(("file", "system"), [("usno-day/brdc0200.05n", "G"), ("nagoya-static/base.nav", "C")])
def test_ephemerides_equal_those_of_georinex(real_data, file, system):
    import georinex

    ours = ephemerides_of([read_navigation(Source(real_data / file), system)])
    with warnings.catch_warnings(action="ignore"):
        theirs = georinex.load(real_data / file, use={system})
    tags_s = (theirs.time.values - np.datetime64(ORIGIN)) / np.timedelta64(1, "s") + (14 if system == "C" else 0)
    rows = nearest(tags_s, ours.toc_s)
    columns = [list(theirs.sv.values).index(SATELLITE_IDS[satellite]) for satellite in ours.satellites]
    names = {"af0": "SVclockBias", "af1": "SVclockDrift", "sqrt_a": "sqrtA", "e": "Eccentricity", "m0": "M0"}
    names |= {"delta_n": "DeltaN", "omega": "omega", "omega0": "Omega0", "omega_dot": "OmegaDot", "i0": "Io"}
    names |= {"i_dot": "IDOT", "group_delay_s": "TGD1" if system == "C" else "TGD"}
    names |= {name: name.capitalize() for name in ("cuc", "cus", "crc", "crs", "cic", "cis")}
    assert len(ours) > 20
    for name, their_name in names.items():
        np.testing.assert_array_equal(getattr(ours, name), theirs[their_name].values[rows, columns], err_msg=name)


@pytest.mark.parametrize(("name", "rtklib_m"), [("esbc-day", 1.72), ("nagoya-static", 3.50)])
def test_least_squares_on_glonass_alone_is_level_with_rtklib(name, rtklib_m):
    found_m = median_m("ls", recording(name, "R"))
    print(f"{name}, GLONASS: {found_m:.2f} m")
    assert found_m <= 1.3 * rtklib_m


def test_galileos_group_delay_explains_the_difference_between_its_bands():
    def spread_m(**options):
        epochs = datasets.load("nagoya-static", systems="E", bands="1,5", **options).epochs
        return np.std(np.mean([np.diff(epoch.ranges_m)[::2] for epoch in epochs[:100]], axis=0))

    assert spread_m() < 0.7 * spread_m(without="tgd")


@pytest.mark.parametrize(
    ("name", "expected_m"), [("hk-tst2021-f9p", 11.3), ("hk-whampoa-pixel4", 35.1), ("berlin", 28.0)]
)
def test_least_squares_in_cities_is_where_the_release_had_it(name, expected_m):
    assert median_m("ls", loaded(name)) == pytest.approx(expected_m, rel=0.3)


@pytest.mark.parametrize("options", [{}, {"systems": "GCJ", "bands": "1"}])
def test_no_fix_of_the_p40_pro_is_kilometres_off(options):
    trace = datasets.load("hk-tst2021-p40pro", **options)
    assert np.nanmax(horizontal_errors(track("ls", trace), trace)) < 1000
