"""The figures of an echo calibration (Fakhreddine et al., section VI). Call them inside `print_style`."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from reports.charts.print_style import new_figure

FloatArray = NDArray[np.float64]

_DEVIATION = "Estimate less the chipset's offset (cycles)"


def offset_filter(deviations_cycles: Mapping[str, FloatArray]) -> Figure:
    """Their figure 5a: each link's estimate after every sequence of samples."""
    figure = new_figure(height_in=3.0)
    axes = figure.subplots()
    for link, cycles in deviations_cycles.items():
        axes.plot(np.arange(1, len(cycles) + 1), cycles, ".-", label=link)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Iteration", ylabel=_DEVIATION)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def link_offsets(deviations_cycles: Mapping[str, FloatArray]) -> Figure:
    """Figure 5b: how the links' estimates spread, for each chipset and rate."""
    figure = new_figure()
    axes = figure.subplots()
    lines = [axes.ecdf(cycles) for cycles in deviations_cycles.values()]
    axes.set(xlabel=_DEVIATION, ylabel="Share of links")
    axes.legend(lines, list(deviations_cycles), loc="lower right")
    return figure


def environment(medians_m: FloatArray, best_percentiles: FloatArray, fitted_percentiles: FloatArray) -> Figure:
    """Figure 6: each link's best percentile against its median range, with the regression."""
    figure = new_figure()
    axes = figure.subplots()
    order = np.argsort(medians_m)
    axes.plot(medians_m, best_percentiles, ".", label="links")
    axes.plot(medians_m[order], fitted_percentiles[order], "k", linewidth=1.0, label="fitted")
    axes.set(xlabel="Median range (m)", ylabel="Best percentile", ylim=(-2.0, 52.0))
    axes.legend(loc="lower left")
    return figure
