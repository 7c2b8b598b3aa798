"""The numbers behind Horn's figures."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from algorithms import FloatArray, Trace
from algorithms.core.survey import Survey
from benchmarks.calibration.findings import Figures
from reports.charts.calibration import observation_figures as draw
from wifi.observation_model import ObservationModel
from wifi.signal_strength import free_space_rssi_dbm

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NEAREST_M = 0.5
"""Closer than this, a ratio is all noise."""
_DISTANCES_AVERAGED = 400
_CURVES_M = np.arange(1.0, 21.0)


def model_figures(survey: Survey, model: ObservationModel) -> Figures:
    ids, distances_m = survey.anchor_ids.astype(str), np.maximum(survey.distances_m, _NEAREST_M)
    ratios = (survey.ranges_m - model.offset_m) / distances_m
    yield "ranges", draw.range_scattergram(survey.distances_m, survey.ranges_m - model.offset_m, ids)
    yield "ratios", draw.ratio_scattergram(distances_m, ratios, ids)
    fitted = _ratio_curve(model, ratios, distances_m)
    yield "histogram", draw.ratio_histogram(ratios, fitted)
    yield "cdf", draw.ratio_cdf(ratios, fitted)
    axis_m = np.linspace(0.0, 30.0, 1501)
    yield "densities", draw.conditional_densities(axis_m, _CURVES_M, model.density(axis_m, _CURVES_M[:, None]))
    yield "rate-vectors", draw.rate_vectors(axis_m, _CURVES_M, model.density(_CURVES_M[:, None], axis_m))
    if np.isfinite(survey.rssi_dbm).any():
        yield (
            "signal-strength",
            draw.signal_strength(distances_m, survey.rssi_dbm, ids, free_space_rssi_dbm(distances_m)),
        )


def _ratio_curve(model: ObservationModel, ratios: FloatArray, distances_m: FloatArray) -> draw.FittedCurve:
    """The noise smears the ratio by σ/d, so the model's curve is its mean over the survey's distances."""
    from scipy.integrate import cumulative_trapezoid

    low, high = np.percentile(ratios, [0.5, 99.5])
    shown = np.linspace(min(low, 0.8) - 0.05, max(high, 1.2) + 0.05, 600)
    axis = np.concatenate([np.linspace(shown[0] - 10.0, shown[0], 400, endpoint=False), shown])
    typical_m = np.percentile(distances_m, (np.arange(_DISTANCES_AVERAGED) + 0.5) * 100 / _DISTANCES_AVERAGED)[:, None]
    density = (typical_m * model.density(axis * typical_m + model.offset_m, typical_m)).mean(axis=0)
    cdf = cumulative_trapezoid(density, axis, initial=0.0)
    return draw.FittedCurve(shown, density[-len(shown) :], cdf[-len(shown) :])


def posterior_figure(posterior: Mapping[str, ArrayLike], trace: Trace) -> "Figure":
    x_m, y_m, probability = (np.asarray(posterior[name], dtype=float) for name in ("x_m", "y_m", "probability"))
    return draw.posterior(x_m, y_m, probability, trace.scene.anchors_m, trace.truth_m[-1])
