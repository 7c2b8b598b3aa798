from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from wifi.observation_fit import fit_observation_model
from wifi.observation_model import HOUSE, OUTLIERS_M, THREE_STOREYS, ObservationModel, gaussian
from wifi.rate_vectors import RateVectors

NO_LEFT_SLOPE = ObservationModel(left_scale=0.0, right_scale=0.2, offset_m=-0.7)
MODELS = [HOUSE, THREE_STOREYS, NO_LEFT_SLOPE, replace(THREE_STOREYS, sigma_m=0.0), gaussian(2.0, 0.1)]


def equation_4(model, ratio):
    height = model.left_scale + model.right_ratio - model.left_ratio + model.right_scale
    if ratio < model.left_ratio:
        return np.exp(-(model.left_ratio - ratio) / model.left_scale) / height
    return np.exp(-max(ratio - model.right_ratio, 0.0) / model.right_scale) / height


def draw(model, count, rng):
    distances_m = rng.uniform(1.0, 20.0, count)
    widths = np.array([model.left_scale, model.right_ratio - model.left_ratio, model.right_scale])
    parts = [
        model.left_ratio - rng.exponential(model.left_scale, count),
        rng.uniform(model.left_ratio, model.right_ratio, count),
        model.right_ratio + rng.exponential(model.right_scale, count),
    ]
    ratios = np.choose(rng.choice(3, count, p=widths / widths.sum()), parts)
    ranges_m = rng.normal(ratios * distances_m + model.offset_m, model.sigma_m)
    return np.where(rng.random(count) < model.outlier_share, rng.uniform(*OUTLIERS_M, count), ranges_m), distances_m


@pytest.mark.parametrize("model", [HOUSE, THREE_STOREYS])
@pytest.mark.parametrize("distance_m", [0.2, 1.0, 10.0, 40.0])
def test_the_smeared_density_equals_numerical_convolution(model, distance_m):
    def convolved(range_m):
        def integrand(x_m):
            return equation_4(model, x_m / distance_m) / distance_m * np.exp(-8.0 * (range_m - x_m) ** 2)

        kinks_m = [model.left_ratio * distance_m, model.right_ratio * distance_m]
        return quad(integrand, range_m - 3, range_m + 3, points=kinks_m, epsabs=1e-12)[0] / (0.25 * np.sqrt(2 * np.pi))

    ranges_m = np.linspace(0.7 * distance_m - 1, 1.8 * distance_m + 1, 15)
    expected = list(map(convolved, ranges_m))
    np.testing.assert_allclose(model.inlier_density(ranges_m, distance_m), expected, rtol=1e-6, atol=1e-12)


def test_without_noise_the_density_is_equation_5():
    ratios = [0.9, 1.05, 1.1, 1.5]
    density = replace(THREE_STOREYS, sigma_m=0.0).inlier_density(np.multiply(ratios, 8.0), 8.0)
    assert density == pytest.approx([equation_4(THREE_STOREYS, ratio) / 8.0 for ratio in ratios])


def test_vertical_slopes_leave_a_gaussian():
    ranges_m = np.linspace(0, 20, 9)
    assert gaussian(2.0).density(ranges_m, 9.0) == pytest.approx(norm.pdf(ranges_m, 9.0, 2.0))


@pytest.mark.parametrize("model", MODELS)
def test_the_density_integrates_to_one_and_has_its_moments(model):
    ranges_m, step_m = np.linspace(-40.0, 200.0, 120_001, retstep=True)
    for distance_m in (0.0, 3.0, 25.0) if model.sigma_m else (3.0, 25.0):
        assert model.density(ranges_m, distance_m).sum() * step_m == pytest.approx(1.0, abs=1e-4)
        weights = model.inlier_density(ranges_m, distance_m) * step_m
        mean_m = weights @ ranges_m
        assert model.mean_m(distance_m) == pytest.approx(mean_m, abs=2e-3)
        assert model.variance_m2(distance_m) == pytest.approx(weights @ (ranges_m - mean_m) ** 2, rel=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", MODELS)
def test_the_density_is_finite_for_any_input(model):
    values = np.array([-1e30, -1e4, -1.0, 0.0, 1e-300, 0.5, 1e4, 1e30])
    density = model.density(values[:, None], values)
    assert np.isfinite(density).all()
    assert (density >= 0).all()
    rates = RateVectors(model, 50.0)(np.append(values, [np.nan, np.inf]))
    assert ((rates >= np.float32(1e-6)) & (rates <= 1)).all()


def test_a_rate_vector_is_the_density_over_distances():
    table = RateVectors(HOUSE, 30.0, power=0.5)
    density = HOUSE.density(12.35, table.distances_m)
    np.testing.assert_allclose(table(np.array([12.36]))[0], np.sqrt(density / density.max()), rtol=1e-6)


@pytest.mark.parametrize(("model", "shape"), [(HOUSE, "double-exponential"), (THREE_STOREYS, "flat-top")])
def test_fitting_recovers_known_parameters(model, shape):
    model = replace(model, offset_m=-0.7, outlier_share=0.05)
    fitted = fit_observation_model(*draw(model, 10_000, np.random.default_rng(0)), shape)
    assert asdict(fitted) == pytest.approx(asdict(model), rel=0.1)


def test_a_given_system_offset_is_kept():
    samples = draw(HOUSE, 300, np.random.default_rng(0))
    assert fit_observation_model(*samples, offset_m=0.6).offset_m == pytest.approx(0.6)


def test_fitting_copes_with_exact_ranges_at_one_distance():
    model = fit_observation_model(np.full(50, 5.0), np.full(50, 5.0))
    assert model.mean_m(5.0) == pytest.approx(5.0, abs=0.02)
