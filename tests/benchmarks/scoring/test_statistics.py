import numpy as np
import pymap3d
import pytest
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from benchmarks.runner.execution import Outcome
from benchmarks.runner.recordings.tables import venue_tables
from benchmarks.scoring.metrics import Scorer
from benchmarks.scoring.statistics import compare_quantiles, correlation_time, quantile_interval
from tests.scenes import ranging_trace
from tests.tracking import track


def wandering(rng, length, steps):
    """A position error with unit variance on both axes, whose correlation decays over this many steps."""
    keep = np.exp(-1 / steps)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=(length + 6 * steps, 2)), axis=0)[-length:]


@pytest.mark.parametrize("share", [0.5, 0.95])
@pytest.mark.parametrize(("length", "steps", "seeds"), [(400, 1, 1), (3000, 10, 1), (3000, 30, 1), (300, 10, 6)])
def test_intervals_cover_the_true_quantile_about_95_times_in_100(share, length, steps, seeds):
    rng, true = np.random.default_rng(0), np.sqrt(-2 * np.log(1 - share))  # Rayleigh's quantile
    labels, covered = np.repeat(np.arange(seeds), length), []
    for _ in range(400):
        errors = np.hypot(*np.concatenate([wandering(rng, length, steps) for _ in range(seeds)]).T)
        low, high = quantile_interval(errors, share, labels)
        covered.append(low <= true <= high)
    assert 0.92 <= np.mean(covered) <= 0.985


def test_the_correlation_time_of_an_exponential_decay_is_twice_its_constant():
    assert correlation_time(wandering(np.random.default_rng(0), 200_000, 20)[:, 0]) == pytest.approx(40, rel=0.15)


def test_a_series_shorter_than_ten_correlation_times_gets_no_interval():
    assert np.isnan(quantile_interval(np.linspace(1, 2, 5000), 0.5)).all()
    assert np.isnan(quantile_interval(np.ones(5000), 0.5)).all()
    assert np.isnan(quantile_interval(np.random.default_rng(0).normal(1, 1e-9, 5000), 0.5)).all()


def test_the_paired_test_rarely_sees_a_difference_that_is_not_there_and_sees_one_that_is():
    rng, false, true = np.random.default_rng(0), [], []
    for _ in range(300):
        first = wandering(rng, 2000, 15)
        second = np.hypot(*(0.8 * first + 0.6 * wandering(rng, 2000, 15)).T)
        false.append(compare_quantiles(np.hypot(*first.T), second).p_value < 0.05)
        true.append(compare_quantiles(np.hypot(*first.T), 1.3 * second).p_value < 0.05)
    assert np.mean(false) < 0.08 and np.mean(true) > 0.9


def scores(truth_m, positions_m, covariances_m2=np.nan, frame="local", floors_m=()):
    count = len(truth_m)
    truth = dict(zip(("x_m", "y_m", "z_m"), np.transpose(truth_m), strict=True))
    truth |= {"time_s": np.arange(count) * 2.0, "segment": np.full(count, ""), "bound_m": np.full(count, np.nan)}
    outcome = Outcome(np.array(positions_m), np.broadcast_to(covariances_m2, (count, 3, 3)), np.full(count, 10.0))
    return Scorer(truth, frame, floors_m).score(outcome)


def test_the_figures_of_a_run_worked_by_hand():
    nan = [np.nan] * 3
    found = scores([[0, 0, 1]] * 4 + [nan], [nan, [3, 4, 1], [0, 1, 4], [0, -2, 1], [9, 9, 9]], floors_m=(0, 3))
    expected = {"availability": 0.75, "h_median_m": 2, "h_rmse_m": 10**0.5, "ranked_median_m": 3.5, "first_fix_s": 2}
    expected |= {"xyz_median_m": 10**0.5, "right_floor": 2 / 3, "north_bias_m": 1, "real_time_factor": 8 / 50e-6}
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_on_the_earth_errors_are_east_north_and_up_and_an_honest_covariance_has_nees_2():
    errors_m = np.random.default_rng(0).normal(size=(20_000, 3)) * [1, 3, 20] + [0, 0, 50]
    axes = np.array(pymap3d.enu2uvw(*np.eye(3), 40, -70))
    truth_m = np.tile(pymap3d.geodetic2ecef(40, -70, 0), (len(errors_m), 1))
    found = scores(truth_m, truth_m + errors_m @ axes.T, axes @ np.diag([1, 9, 400]) @ axes.T, "ecef")
    expected = {"h_rmse_m": 10**0.5, "up_bias_m": 50, "nees": 2, "ellipse_coverage": 0.95}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.02)


def test_least_squares_meets_the_bound_at_the_nominal_noise():
    trace = ranging_trace(range(3000), noise_m=0.2, sigma_m=0.2)
    outcome = Outcome(track("ls", trace), np.full((3000, 3, 3), np.nan), np.ones(3000))
    assert Scorer(venue_tables(trace)["truth"], "local").score(outcome)["error_to_bound"] == pytest.approx(1, abs=0.04)


def test_the_log_score_is_the_gaussian_density_and_neither_a_tiny_nor_a_huge_ellipse_pays():
    P = np.array([[4.0, 1.5, 0], [1.5, 1.0, 0], [0, 0, 9]])
    errors_m = np.random.default_rng(0).multivariate_normal(np.zeros(3), P, 2000)
    tiny, honest, huge, none = (scores(0 * errors_m, errors_m, k * P)["log_score"] for k in (0.5, 1, 2, 0))
    assert honest == pytest.approx(-multivariate_normal(cov=P[:2, :2]).logpdf(errors_m[:, :2]).mean())
    assert honest < min(tiny, huge) and none == np.inf
