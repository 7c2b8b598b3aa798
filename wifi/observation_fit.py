"""Fitting the observation model to ranges of known distance, by maximum likelihood."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from wifi.observation_model import ObservationModel

Shape = Literal["flat-top", "double-exponential"]

FEWEST_SAMPLES = 30
MOST_SAMPLES = 20_000
LEAST_SIGMA_M = 0.05
_LEAST_DENSITY = 1e-12
"""A range that nothing explains costs this much, and so cannot steer the fit."""
_RATIO_UNIT = 0.05
_OFFSET_UNIT_M = 0.3
"""These make a step of one in any unknown about as large a change as in any other."""
_LOG_SCALES = (math.log(1e-4), math.log(5.0))
_LARGEST_SIGMA_M = 50.0
_LOG_SHARES = (math.log(1e-3), math.log(0.5))
"""A survey without outliers does not show that there are none."""


def log_likelihood(model: ObservationModel, ranges_m: NDArray[np.float64], distances_m: NDArray[np.float64]) -> float:
    return float(np.log(model.density(ranges_m, distances_m) + _LEAST_DENSITY).sum())


def fit_observation_model(
    ranges_m: NDArray[np.float64],
    distances_m: NDArray[np.float64],
    shape: Shape = "flat-top",
    *,
    offset_m: float | None = None,
    least_sigma_m: float = LEAST_SIGMA_M,
    most_samples: int = MOST_SAMPLES,
) -> ObservationModel:
    """The most likely model. The system's offset is fitted too, unless it is given."""
    from scipy.optimize import minimize

    if len(ranges_m) > most_samples:
        chosen = np.random.default_rng(0).choice(len(ranges_m), most_samples, replace=False)
        ranges_m, distances_m = ranges_m[chosen], distances_m[chosen]
    has_top = shape == "flat-top"
    bounds = [
        _LOG_SCALES,
        _LOG_SCALES,
        (-0.5 / _RATIO_UNIT, 2.0 / _RATIO_UNIT) if has_top else (0.0, 0.0),
        (0.0, 2.0 / _RATIO_UNIT) if has_top else (0.0, 0.0),
        (math.log(least_sigma_m), math.log(_LARGEST_SIGMA_M)),
        _LOG_SHARES,
        (-np.inf, np.inf) if offset_m is None else (offset_m / _OFFSET_UNIT_M,) * 2,
    ]

    def cost(unknowns: NDArray[np.float64]) -> float:
        return -log_likelihood(_model(unknowns), ranges_m, distances_m) / len(ranges_m)

    start = np.clip(_first_guess(ranges_m, distances_m), *np.transpose(bounds))
    best = minimize(cost, start, method="SLSQP", bounds=bounds, options={"ftol": 1e-7, "maxiter": 200})
    return _model(best.x if best.fun <= cost(start) else start)


def _model(unknowns: NDArray[np.float64]) -> ObservationModel:
    log_left, log_right, shift, width, log_sigma, log_share, offset = unknowns.tolist()
    return ObservationModel(
        left_scale=math.exp(log_left),
        right_scale=math.exp(log_right),
        left_ratio=1.0 + shift * _RATIO_UNIT,
        right_ratio=1.0 + (shift + max(width, 0.0)) * _RATIO_UNIT,
        sigma_m=math.exp(log_sigma),
        outlier_share=math.exp(log_share),
        offset_m=offset * _OFFSET_UNIT_M,
    )


def _first_guess(ranges_m: NDArray[np.float64], distances_m: NDArray[np.float64]) -> list[float]:
    """Offset and noise from the nearest ranges, where the ratio matters least; the slopes from the furthest."""
    near, far = distances_m <= np.percentile(distances_m, 25), distances_m >= np.median(distances_m)
    low_m, offset_m = np.percentile((ranges_m - distances_m)[near], [5, 30])
    low, peak, high = np.percentile((ranges_m[far] - offset_m) / np.maximum(distances_m[far], 0.1), [5, 30, 80])
    left, right, sigma_m = max((peak - low) / 2, 0.01), max(high - peak, 0.01), max(offset_m - low_m, 0.1)
    shift = (peak - 1.0) / _RATIO_UNIT - 0.5
    return [math.log(left), math.log(right), shift, 1.0, math.log(sigma_m), math.log(0.02), offset_m / _OFFSET_UNIT_M]
