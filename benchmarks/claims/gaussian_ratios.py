"""The rival of Horn's double exponential: a Gaussian ratio, with as many parameters."""

import numpy as np
from scipy.optimize import minimize
from scipy.stats import norm

from algorithms import FloatArray
from wifi.observation_model import OUTLIERS_M

_LEAST_DENSITY = 1e-12
"""As in `wifi.observation_fit`, so that a range that nothing explains costs both models the same."""
_BOUNDS = ((0.5, 3.0), (None, None), (-9.0, 2.0), (-3.0, 4.0), (np.log(1e-3), np.log(0.5)))


def log_densities(unknowns: FloatArray, ranges_m: FloatArray, distances_m: FloatArray) -> FloatArray:
    """The unknowns are the mean ratio, the offset, and the logarithms of the ratio's σ, the noise and the outliers."""
    ratio, offset_m = unknowns[:2]
    ratio_sigma, sigma_m, outlier_share = np.exp(unknowns[2:])
    inliers = norm.pdf(ranges_m, ratio * distances_m + offset_m, np.hypot(ratio_sigma * distances_m, sigma_m))
    low_m, high_m = OUTLIERS_M
    outliers = ((ranges_m >= low_m) & (ranges_m <= high_m)) / (high_m - low_m)
    return np.log((1 - outlier_share) * inliers + outlier_share * outliers + _LEAST_DENSITY)


def fit(ranges_m: FloatArray, distances_m: FloatArray) -> FloatArray:
    """The most likely unknowns."""
    start = [1.0, np.median(ranges_m - distances_m), np.log(0.1), 0.0, np.log(0.02)]
    return minimize(lambda unknowns: -log_densities(unknowns, ranges_m, distances_m).mean(), start, bounds=_BOUNDS).x
