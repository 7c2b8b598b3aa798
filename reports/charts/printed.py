"""A chart as a seaborn figure, one column wide. Call it inside `print_style`."""

import io
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.ticker import NullLocator

from reports.charts.model import Axis, Chart, Series, log_ticks
from reports.charts.print_style import new_figure
from reports.text.escaping import one_line

_DASHES = ("-", "--", ":", "-.")
_MARKERS = ("o", "s", "D", "v", "P", "X")
_LONGEST_NAME = 44


def print_figure(chart: Chart) -> Figure:
    shown = [series for series in chart.series if series.shown]
    names = [_name(series) for series in shown if series.name]
    longest = max(map(len, names), default=1)
    columns = 3 if longest <= 14 else 2 if longest <= 25 else 1
    figure = new_figure(height_in=_plot_height_in(chart) + 0.13 * -(-len(names) // columns))
    axes: Any = figure.add_subplot(polar=chart.layout == "sky")
    if chart.image:
        axes.imshow(imread(io.BytesIO(chart.image.png)), extent=chart.image.extent, alpha=0.5)
    if heat := chart.heat:
        cells = axes.pcolormesh(heat.x, heat.y, heat.z, cmap="Blues", rasterized=True)
        figure.colorbar(cells, label=heat.label, shrink=0.8)
    for series in shown:
        _draw(axes, series, chart.layout == "sky")
    if chart.layout == "sky":
        axes.set(theta_zero_location="N", theta_direction=-1, ylim=(90, 0))
        axes.set_yticks([60, 30], ["60°", "30°"])
    else:
        _scale(axes, "x", chart.x)
        _scale(axes, "y", chart.y)
        axes.set_aspect("equal" if chart.layout == "map" else "auto")
        if chart.layout == "plain":
            axes.grid(linewidth=0.3, color="#dddddd")
        sns.despine(ax=axes)
    # Handles are passed with their names, since matplotlib would drop a name that starts with an underscore.
    handles = [line for line, series in zip(axes.lines, shown, strict=True) if series.name]
    legend = figure.legend(
        handles, names, loc="outside lower center", ncols=columns, columnspacing=1.0, handlelength=1.6
    )
    for handle in legend.get_lines():
        handle.set(alpha=1.0, markersize=4)
    return figure


def _name(series: Series) -> str:
    name = one_line(series.name)
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _plot_height_in(chart: Chart) -> float:
    if chart.layout == "map" and chart.x.limits and chart.y.limits:
        return float(np.clip(0.5 + 2.9 * np.ptp(chart.y.limits) / max(np.ptp(chart.x.limits), 1e-9), 1.6, 3.8))
    return 3.2 if chart.layout == "sky" else 2.3


def _draw(axes: Any, series: Series, polar: bool) -> None:
    variant = series.style.variant
    dash, marker = _DASHES[variant % len(_DASHES)], _MARKERS[variant % len(_MARKERS)]
    looks: dict[str, dict[str, Any]] = {
        "line": {"linestyle": dash},
        "steps": {"drawstyle": "steps-post"},
        "curve": {"linestyle": dash, "marker": marker, "markersize": 3.5},
        "cloud": {
            "linestyle": "",
            "marker": marker,
            "markersize": 1.6,
            "alpha": 0.55,
            "markeredgewidth": 0,
            "rasterized": True,
        },
        "markers": {"linestyle": "", "marker": marker, "markersize": 4},
        "anchors": {
            "linestyle": "",
            "marker": "^",
            "markersize": 3 if polar else 5,
            "markeredgecolor": "#222222",
            "markeredgewidth": 0.5,
        },
    }
    x = np.radians(series.x) if polar else series.x
    axes.plot(x, series.y, color=series.style.colour, linewidth=1.0, **looks[series.kind])
    if polar:
        for label, place in zip(series.labels, zip(x, series.y, strict=True), strict=False):
            axes.annotate(label, place, (0, 3), textcoords="offset points", ha="center", fontsize=6)


def _scale(axes: Any, which: str, axis: Axis) -> None:
    axes.set(**{f"{which}label": one_line(axis.label), f"{which}scale": "log" if axis.log else "linear"})
    if axis.log and axis.limits:
        ticks, ruler = log_ticks(*axis.limits), getattr(axes, f"{which}axis")
        ruler.set_ticks(ticks, [f"{tick:,g}" for tick in ticks])
        ruler.set_minor_locator(NullLocator())
    if axis.limits:
        axes.set(**{f"{which}lim": axis.limits})
