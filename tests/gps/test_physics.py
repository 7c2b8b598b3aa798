"""Each model against a closed form, a published value, or a derivative."""

from dataclasses import replace

import numpy as np
import pymap3d
import pytest

from gps.clocks import relativity_drift, relativity_s
from gps.dop import dilution_of_precision
from gps.ephemeris import choose_records
from gps.frames import azimuth_elevation_rad, enu_m
from gps.ionosphere import Klobuchar, Sightlines, ionosphere_m
from gps.orbits import orbit_ecef
from gps.systems import L1_HZ, SATELLITES, SPEED_OF_LIGHT_MPS
from gps.time import WEEK_S, calendar_s, gps_from_utc_s, utc_from_gps_s
from gps.troposphere import troposphere_m
from tests.rinex_files import sample

RECORDS = sample().made.ephemerides


def test_weeks_roll_over_on_their_known_dates():
    assert [calendar_s(*day) / WEEK_S for day in ((80, 1, 6), (99, 8, 22), (19, 4, 7))] == [0, 1024, 2048]


@pytest.mark.parametrize(
    ("utc", "leap_s"), [((1980, 6, 1), 0), ((2005, 1, 20), 13), ((2016, 12, 31, 23, 59, 59), 17), ((2017, 1, 1), 18)]
)
def test_leap_seconds(utc, leap_s):
    utc_s = calendar_s(*utc)
    assert (gps_from_utc_s(utc_s), utc_from_gps_s(utc_s + leap_s)) == (utc_s + leap_s, utc_s)


def test_velocities_and_the_relativistic_drift_are_derivatives():
    before, now, after = (orbit_ecef(RECORDS, RECORDS.toe_s + 3_000 + step_s) for step_s in (-0.5, 0, 0.5))
    np.testing.assert_allclose(now[1], after[0] - before[0], rtol=0, atol=1e-4)
    np.testing.assert_allclose(relativity_drift(*now), relativity_s(*after) - relativity_s(*before), atol=1e-13)


def test_relativity_equals_the_form_of_the_specification():
    anomaly = np.linspace(0, 6, len(RECORDS))
    zeros = dict.fromkeys(("crc", "crs", "delta_n"), np.zeros(len(RECORDS)))
    kepler = replace(RECORDS, m0=anomaly - RECORDS.e * np.sin(anomaly), **zeros)
    expected_s = -4.442807633e-10 * RECORDS.e * RECORDS.sqrt_a * np.sin(anomaly)
    np.testing.assert_allclose(relativity_s(*orbit_ecef(kepler, kepler.toe_s)), expected_s, rtol=1e-6, atol=1e-16)


def test_a_geostationary_satellite_stays_above_its_longitude():
    records = RECORDS.take(RECORDS.satellites == SATELLITES["C01"])
    latitude, longitude, _ = pymap3d.ecef2geodetic(*orbit_ecef(records, records.toe_s + 20_000)[0].T)
    np.testing.assert_allclose([latitude, longitude], [[0, 0], [140, 140]], atol=0.2)


@pytest.mark.parametrize("sent_s", [[-7_194, -1_134, 6], [np.nan] * 3])
def test_an_upload_wins_although_its_reference_time_is_earlier(sent_s):
    noon_s = calendar_s(2021, 3, 19, 12)
    times = {"toe_s": noon_s + np.array([0, -16, 7_184]), "sent_s": noon_s + np.array(sent_s)}
    records = replace(RECORDS.take(np.zeros(3, int)), **times)
    chosen = choose_records(records, records.satellites[[0] * 4], noon_s + np.array([-8_000, -1, 600, 15_000]))
    assert chosen.tolist() == [-1, 1, 2, -1]


@pytest.mark.parametrize("system", "GC")
def test_the_ionosphere_at_night_at_its_peak_and_with_a_new_model(system):
    models = [Klobuchar((peak_s, 0, 0, 0), (9e4, 0, 0, 0), system, at_s) for peak_s, at_s in ((2e-8, 0), (4e-8, 9e4))]
    zeros, times_s = np.zeros(3), np.array([0, 50_400, 86_400 + 50_400])
    lines = Sightlines(zeros, zeros, zeros, zeros + np.pi / 2, times_s)
    delays_m = ionosphere_m(models, lines, np.full(3, L1_HZ if system == "G" else 1561.098e6))
    np.testing.assert_allclose(delays_m / SPEED_OF_LIGHT_MPS, [5e-9, 25e-9, 45e-9], rtol=1e-3)


def test_the_troposphere_thins_with_height_and_is_finite_at_the_horizon():
    zenith, aloft, space, slant, horizon = troposphere_m(
        0.8, np.array([0, 5.5e3, 4e5, 0, 0]), np.radians([90, 90, 90, 30, 0])
    )
    assert zenith == pytest.approx(2.4, abs=0.05)
    assert (aloft / zenith, slant / zenith, space) == pytest.approx((0.5, 2, 0), abs=0.03)
    assert 40 < horizon < 100


def test_frames_equal_pymap3d():
    place = (-33.0, 151.0, 50.0)
    origin_m, points_m = np.array(pymap3d.geodetic2ecef(*place)), orbit_ecef(RECORDS, RECORDS.toe_s)[0]
    np.testing.assert_allclose(enu_m(origin_m, points_m).T, pymap3d.ecef2enu(*points_m.T, *place), rtol=0, atol=0.01)
    np.testing.assert_allclose(
        np.degrees(azimuth_elevation_rad(origin_m, points_m)), pymap3d.ecef2aer(*points_m.T, *place)[:2]
    )


def test_dop_of_one_satellite_overhead_and_three_on_the_horizon():
    offsets = np.array([[0, 0, 1], *([np.sin(angle), np.cos(angle), 0] for angle in np.radians([0, 120, 240]))])
    assert dilution_of_precision(2e7 * offsets) == pytest.approx(np.sqrt([4 / 3, 4 / 3, 8 / 3]))
    assert np.isnan([dilution_of_precision(offsets[:3]), dilution_of_precision(offsets, list("GGGE"))]).all()
