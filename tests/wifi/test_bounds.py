import numpy as np
import pytest

from algorithms.ctoa.kernels.search import search
from wifi import bounds, placement
from wifi.ctoa import clock_matrix, first_fix_cost

STATIONS_M = np.array([[0, 0, 0], [30, 2, 9], [28, 25, 1], [-3, 22, 12], [14, -6, 14], [12, 30, -8.0]])
CLIENT_M = np.array([11.0, 9.0, 3.0])
COUNT = len(STATIONS_M)
TX, RX = np.array([(i, j) for i in range(COUNT) for j in range(-1, COUNT) if i != j]).T
SIGMAS_M = np.where(RX < 0, 1.5, 0.6)
PATHS_M = np.linalg.norm(np.vstack([STATIONS_M, CLIENT_M])[RX] - STATIONS_M[TX], axis=1)


def box_m(axes):
    return np.array([[-10, -10, -20 if axes == 3 else 3], [40, 40, 20 if axes == 3 else 3]], dtype=float)


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("repeats", [1, 7])
def test_first_fix_bound_is_the_corner_of_the_inverse_fisher_matrix(axes, repeats):
    slopes = (RX < 0)[:, None] * (CLIENT_M - STATIONS_M[TX])[:, :axes] / PATHS_M[:, None]
    H = np.hstack([slopes, clock_matrix(TX, RX, COUNT)])
    fisher = H.T @ np.diag(np.where(RX < 0, 1, repeats) / SIGMAS_M**2) @ H
    bound_m2 = bounds.first_fix_bound_m2(CLIENT_M, STATIONS_M, repeats=repeats, axes=axes)[0]
    np.testing.assert_allclose(bound_m2, np.linalg.inv(fisher)[:axes, :axes], rtol=1e-9)


@pytest.mark.parametrize("axes", [2, 3])
def test_first_fix_mle_attains_the_bound(axes):
    rng, fixes_m = np.random.default_rng(0), []
    for _ in range(1000):
        offsets_m = rng.uniform(-3e8, 3e8, COUNT)
        measured_m = rng.normal(PATHS_M + clock_matrix(TX, RX, COUNT) @ offsets_m, SIGMAS_M)
        cost = first_fix_cost(STATIONS_M, TX, RX, measured_m, SIGMAS_M)
        fixes_m.append(search(STATIONS_M, cost.ranges_m, cost.information, box_m(axes), 4.0)[0])
    bound_m2 = bounds.first_fix_bound_m2(CLIENT_M, STATIONS_M, axes=axes)[0]
    assert np.mean((fixes_m - CLIENT_M) ** 2, axis=0)[:axes] == pytest.approx(np.diag(bound_m2), rel=0.15)


@pytest.mark.parametrize("axes", [2, 3])
def test_tracking_mle_attains_the_bound_and_reports_it(axes):
    rng, variance_m2 = np.random.default_rng(0), 1.5**2 + 0.3**2
    information, true_m = np.eye(COUNT) / variance_m2, PATHS_M[RX < 0]
    ranges_m = rng.normal(true_m, np.sqrt(variance_m2), (2000, COUNT))
    fixes_m = [search(STATIONS_M, row, information, box_m(axes), 4.0)[0] for row in ranges_m]
    bound_m2 = bounds.tracking_bound_m2(CLIENT_M, STATIONS_M, axes=axes)[0]
    assert np.mean((fixes_m - CLIENT_M) ** 2, axis=0)[:axes] == pytest.approx(np.diag(bound_m2), rel=0.15)
    reported_m2 = search(STATIONS_M, true_m, information, box_m(axes), 4.0)[1]
    np.testing.assert_allclose(reported_m2[:axes, :axes], bound_m2, atol=0.02)


def test_first_fix_removes_drifts_of_kilometres():
    rng, tx, rx = np.random.default_rng(0), np.tile(TX, 2), np.tile(RX, 2)
    times_s = np.repeat([0.0, 0.2], len(TX)) + 0.03 * tx
    E = clock_matrix(tx, rx, COUNT)
    clocks_m = E @ rng.uniform(-3e8, 3e8, COUNT) + times_s * (E @ rng.uniform(-7500, 7500, COUNT))
    cost = first_fix_cost(STATIONS_M, tx, rx, np.tile(PATHS_M, 2) + clocks_m, np.tile(SIGMAS_M, 2), times_s)
    assert search(STATIONS_M, cost.ranges_m, cost.information, box_m(3), 1.0)[0] == pytest.approx(CLIENT_M, abs=1e-2)


def test_repeats_lead_to_the_time_difference_bound_and_not_to_tracking():
    outside_m = np.array([34.0, 28.0, 3.0])
    once, often = (bounds.first_fix_bound_m2(outside_m, STATIONS_M, repeats=n) for n in (1, 10**6))
    limit = bounds.time_difference_bound_m2(outside_m, STATIONS_M, 1.5)
    np.testing.assert_allclose(often, limit, rtol=1e-6)
    assert once[0].trace() > limit[0].trace() > 4 * bounds.tracking_bound_m2(outside_m, STATIONS_M)[0].trace()


def test_four_anchors_at_right_angles_halve_the_variance_of_a_range():
    anchors_m = np.array([[5, 0, 0], [0, 7, 0], [-9, 0, 0], [0, -2, 0], [50, 50, 0.0]])
    bound_m2 = bounds.ranging_bound_m2(np.zeros((1, 3)), anchors_m, 2.0, nearest=4)
    np.testing.assert_allclose(bound_m2[0], 2.0 * np.eye(2))


def test_a_singular_geometry_has_no_bound():
    line_m = np.array([[0, 0, 0], [10, 0, 0], [20, 0, 0.0]])
    places_m = np.array([[5, 0, 0], [5, 4, 0.0], [np.nan] * 3])
    assert np.isnan(bounds.tracking_bound_m2(places_m, line_m)[:, 0, 0]).tolist() == [True, False, True]
    assert np.isnan(bounds.first_fix_bound_m2(places_m, line_m, nearest=2)).all()


@pytest.mark.parametrize("probability", [0.5, 0.95])
def test_the_ellipse_holds_its_share_of_a_gaussian(probability):
    covariance_m2 = np.array([[4.0, -2.5], [-2.5, 3.0]])
    x_m, y_m = np.random.default_rng(0).multivariate_normal([0, 0], covariance_m2, 100_000).T
    ellipse = bounds.concentration_ellipse(covariance_m2, probability)
    turned_m = (x_m + 1j * y_m) * np.exp(-1j * ellipse.angle_rad)
    inside = (turned_m.real / ellipse.semi_major_m) ** 2 + (turned_m.imag / ellipse.semi_minor_m) ** 2 <= 1
    assert inside.mean() == pytest.approx(probability, abs=0.005)


def test_the_parallel_axis_theorem_gives_the_sum_of_squared_distances():
    assert placement.squared_distances_m2(CLIENT_M, STATIONS_M) == pytest.approx(np.sum(PATHS_M[RX < 0] ** 2))


def test_beacon_densities_are_horns():
    in_2d = [placement.square_density_per_m2(2.0), placement.hexagonal_density_per_m2(2.0)]
    in_3d = [placement.cubic_density_per_m3(2.0), placement.close_packed_density_per_m3(2.0)]
    assert [*np.multiply(in_2d, 4), *np.multiply(in_3d, 8)] == pytest.approx([0.5, 0.384, 0.65, 0.325], abs=1e-3)
