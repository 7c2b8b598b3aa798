"""The figures of Horn's observation model, from plain arrays. Call them inside `print_style`."""

from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter
from numpy.typing import NDArray

from reports.charts.print_style import PAGE_WIDTH_IN, new_figure

FloatArray = NDArray[np.float64]
Names = NDArray[np.str_]

_DISTANCE, _RANGE, _RATIO = "Actual distance (m)", "Reported range (m)", "Reported ÷ actual"
_GUIDE = {"color": "0.4", "linestyle": "--", "linewidth": 0.4}
_LEGEND_ANCHORS = 10
_BINS = 80
_POSTERIOR_DECADES = 6


@dataclass(frozen=True, eq=False)
class FittedCurve:
    ratios: FloatArray
    density: FloatArray
    cdf: FloatArray


def range_scattergram(distances_m: FloatArray, ranges_m: FloatArray, anchor_ids: Names) -> Figure:
    """Horn's figure 2. The dashed lines have slopes of 1.0 to 1.6."""
    figure, axes = _scattergram(distances_m, ranges_m, anchor_ids, f"{_RANGE} less the offset")
    for slope in np.linspace(1.0, 1.6, 7):
        axes.axline((0.0, 0.0), slope=slope).set(**_GUIDE)
    return figure


def ratio_scattergram(distances_m: FloatArray, ratios: FloatArray, anchor_ids: Names) -> Figure:
    """Figure 3. The dashed lines are at 0.9 to 1.6."""
    figure, axes = _scattergram(distances_m, ratios, anchor_ids, _RATIO)
    for ratio in np.linspace(0.9, 1.6, 8):
        axes.axhline(ratio).set(**_GUIDE)
    return figure


def signal_strength(distances_m: FloatArray, rssi_dbm: FloatArray, anchor_ids: Names, bound_dbm: FloatArray) -> Figure:
    """Figure A1. The line is the inverse square law."""
    figure, axes = _scattergram(distances_m, rssi_dbm, anchor_ids, "Signal strength (dBm)")
    order = np.argsort(distances_m)
    axes.plot(distances_m[order], bound_dbm[order], "k")
    return figure


def _scattergram(distances_m: FloatArray, values: FloatArray, anchor_ids: Names, label: str) -> tuple[Figure, Axes]:
    figure = new_figure(5.0, 3.0)
    axes = figure.subplots()
    names = sorted(set(anchor_ids.tolist()), key=lambda name: (len(name), name))
    dots = [
        axes.plot(distances_m[anchor_ids == n], values[anchor_ids == n], ".", ms=1.2, rasterized=True)[0] for n in names
    ]
    low, high = np.nanpercentile(values, [0.2, 99.8])
    margin = 0.1 * (high - low) + 0.05
    axes.set(xlabel=_DISTANCE, ylabel=label, xlim=(0.0, None), ylim=(low - margin, high + margin))
    if len(names) <= _LEGEND_ANCHORS:
        figure.legend(dots, names, loc="outside right upper", markerscale=6, handletextpad=0.0)
    return figure, axes


def ratio_histogram(ratios: FloatArray, fitted: FittedCurve) -> Figure:
    """Figures 4 and 5: on a linear scale, and on a logarithmic one, where exponentials are straight."""
    figure = new_figure(PAGE_WIDTH_IN)
    counts, edges = np.histogram(ratios, _BINS, (fitted.ratios[0], fitted.ratios[-1]))
    per_sample = 1.0 / (len(ratios) * (edges[1] - edges[0]))
    linear, logarithmic = figure.subplots(1, 2)
    for axes in (linear, logarithmic):
        axes.stairs(counts * per_sample, edges, fill=True, alpha=0.6, linewidth=0, label="measured")
        axes.plot(fitted.ratios, fitted.density, "k", linewidth=1.0, label="fitted")
        axes.set(xlabel=_RATIO, ylabel="Density")
    logarithmic.set(yscale="log", ylim=(per_sample / 2, 2 * max(counts.max() * per_sample, fitted.density.max())))
    logarithmic.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    linear.legend()
    return figure


def ratio_cdf(ratios: FloatArray, fitted: FittedCurve) -> Figure:
    """Figure 6."""
    figure = new_figure()
    axes = figure.subplots()
    at = fitted.ratios[::8]
    axes.plot(at, np.searchsorted(np.sort(ratios), at, side="right") / len(ratios), ".", label="measured")
    axes.plot(fitted.ratios, fitted.cdf, "k", linewidth=1.0, label="fitted")
    axes.set(xlabel=_RATIO, ylabel="Share of ranges", ylim=(0.0, 1.02))
    axes.legend(loc="lower right")
    return figure


def conditional_densities(ranges_m: FloatArray, distances_m: FloatArray, densities: FloatArray) -> Figure:
    """Figure 8: a curve for each actual distance."""
    return _family(ranges_m, _RANGE, distances_m, _DISTANCE, densities)


def rate_vectors(distances_m: FloatArray, ranges_m: FloatArray, rates: FloatArray) -> Figure:
    """Figure 10: a curve for each reported range."""
    return _family(distances_m, _DISTANCE, ranges_m, _RANGE, rates)


def _family(axis_m: FloatArray, axis_label: str, given_m: FloatArray, given_label: str, curves: FloatArray) -> Figure:
    figure = new_figure(5.0)
    axes = figure.subplots()
    scale, colours = Normalize(given_m.min(), given_m.max()), mpl.colormaps["viridis"]
    for value_m, curve in zip(given_m, curves, strict=True):
        axes.plot(axis_m, curve, color=colours(scale(value_m)), linewidth=0.8)
    axes.set(xlabel=axis_label, ylabel="P(range | distance) (1/m)", xlim=(axis_m[0], axis_m[-1]), ylim=(0.0, None))
    figure.colorbar(ScalarMappable(scale, colours), ax=axes, label=given_label)
    return figure


def posterior(
    x_m: FloatArray, y_m: FloatArray, probability: FloatArray, anchors_m: FloatArray, truth_m: FloatArray
) -> Figure:
    """Figure 1, from one value per cell, x changing fastest. `truth_m` may be NaN."""
    figure = new_figure(4.5, 3.5)
    axes = figure.subplots()
    columns_m, rows_m = np.unique(x_m), np.unique(y_m)
    cells, top = probability.reshape(len(rows_m), len(columns_m)), probability.max()
    scale = LogNorm(top / 10**_POSTERIOR_DECADES, top)
    mesh = axes.pcolormesh(columns_m, rows_m, np.maximum(cells, 1e-300), norm=scale, cmap="magma_r", rasterized=True)
    bar = figure.colorbar(mesh, label="Probability of a cell", extend="min", format=StrMethodFormatter("{x:g}"))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    axes.plot(anchors_m[:, 0], anchors_m[:, 1], "^", color="C2", label="anchors")
    if np.isfinite(truth_m).all():
        axes.plot(truth_m[0], truth_m[1], "+", color="C9", markeredgewidth=1.0, label="truth")
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    figure.legend(loc="outside upper center", ncols=2)
    return figure
