import numpy as np
import pytest

from wifi import echo
from wifi.echo_offset import thompson_tau, track_offset_cycles, without_outliers
from wifi.ftm import METRES_PER_ROUND_TRIP_PS, round_trip_ps
from wifi.signal_strength import free_space_rssi_dbm, furthest_distance_m


def test_a_microsecond_of_offset_is_150_metres():
    assert echo.sample_ranges_m(np.array([19088.0]), 19000.0) == pytest.approx([149.896], abs=1e-3)


def test_nominal_offsets_are_sifs_plus_the_ack():
    microseconds = [echo.nominal_offset_cycles(rate) / 88 for rate in (1.0, 11.0, 24.0)]
    assert microseconds == pytest.approx([10 + 304, 10 + 202.18, 10 + 28 + 6], abs=0.01)


def test_thompson_tau_has_its_tabulated_values():
    assert [thompson_tau(count) for count in (3, 10, 30)] == pytest.approx([1.1511, 1.7984, 1.9114], abs=1e-4)


def test_thompson_tau_drops_outliers_on_both_sides():
    assert without_outliers(np.array([9.0, 400, 10, 11, -70, 10, 9, 11])).tolist() == [9, 9, 10, 10, 11, 11]
    assert len(without_outliers(np.full(30, 7.0))) == 30


def test_a_links_filter_settles_in_ten_iterations():
    rng = np.random.default_rng(0)
    samples = rng.normal(18967.3, 4.0, (40, 600)) + (rng.random((40, 600)) < 0.02) * rng.uniform(-400, 400, (40, 600))
    errors = (
        np.array([track_offset_cycles(link.round(), echo.nominal_offset_cycles(11.0)) for link in samples]) - 18967.3
    )
    assert np.abs(errors[:, 9:]).max() < 1.0
    assert np.abs(np.diff(errors[:, 9:])).max() < 0.3
    assert errors[:, 9].std() < errors[:, 0].std() / 2


def test_row_percentiles_equal_numpys():
    rng = np.random.default_rng(1)
    rows, percent = np.where(rng.random((8, 20)) < 0.2, np.nan, rng.normal(size=(8, 20))), rng.uniform(0, 50, 8)
    assert echo.percentiles(rows, percent) == pytest.approx(list(map(np.nanpercentile, rows, percent)))


def test_the_best_percentile_meets_the_distance_and_stops_at_the_median():
    samples_m = np.linspace(10.0, 30.0, 101)
    assert [echo.best_percentile(samples_m, distance_m) for distance_m in (14.0, 5.0, 29.0)] == [20.0, 0.0, 50.0]


def test_the_range_filter_takes_the_trained_percentile_and_ignores_a_wild_sample():
    environment = echo.train_environment([10.0, 20.0, 30.0], [30.0, 20.0, 10.0])
    samples_m = np.append(np.linspace(10.0, 30.0, 21), -500.0)
    assert echo.filtered_ranges_m(samples_m[None], environment) == pytest.approx([14.0])
    assert echo.filtered_ranges_m(samples_m[None], echo.Environment()) == pytest.approx([20.0])


def test_an_ftm_round_trip_is_exact_across_a_wrap():
    t1, t2, t3, t4 = (np.array([stamp]) for stamp in (2**48 - 5, 2**48 - 100, 99_999_900, 100_039_995))
    assert round_trip_ps(t1, t2, t3, t4).tolist() == [40_000]
    assert pytest.approx(5.9958, abs=1e-4) == 40_000 * METRES_PER_ROUND_TRIP_PS


def test_signal_strength_bounds_the_distance_as_in_eq_a5():
    assert furthest_distance_m(-60.0) == pytest.approx(0.014 * 10**3, rel=0.01)
    assert free_space_rssi_dbm(10.0) == -57.0
