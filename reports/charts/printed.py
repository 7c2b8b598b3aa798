"""A chart as a seaborn figure, one column wide. Call it inside `print_style`."""

import io
import textwrap
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.ticker import NullLocator

from reports.charts.labels import along_steps, around, place_labels
from reports.charts.model import Axis, Chart, Series, dashes, log_ticks, looks
from reports.charts.print_style import new_figure
from reports.text.escaping import one_line

_MARKERS = ("o", "s", "D", "v", "P", "X", "*", "<", ">", "p", "h", "d")
_BACKING = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.3}
_LONGEST_LINE = 56
_LABEL_POINTS, _MARKER_POINTS = 6, 2.4


def print_figure(chart: Chart) -> Figure:
    shown = [series for series in chart.series if series.shown]
    names = [textwrap.fill(one_line(series.name), _LONGEST_LINE) for series in shown if series.name]
    longest = max(map(len, names), default=1)
    columns = 3 if longest <= 12 else 2 if longest <= 25 else 1
    lines = sum(1 + name.count("\n") for name in names)
    figure = new_figure(height_in=_plot_height_in(chart) + 0.145 * -(-lines // columns))
    axes: Any = figure.add_subplot(polar=chart.layout == "sky")
    if chart.image:
        axes.imshow(imread(io.BytesIO(chart.image.png)), extent=chart.image.extent, alpha=0.5)
    if heat := chart.heat:
        cells = axes.pcolormesh(heat.x, heat.y, heat.z, cmap="Blues", rasterized=True)
        figure.colorbar(cells, label=heat.label, shrink=0.8)
    variants = looks(chart)
    drawn = [(series, _draw(axes, series, variants[series], chart.layout == "sky")) for series in shown]
    if chart.layout == "sky":
        axes.set(theta_zero_location="N", theta_direction=-1, ylim=(90, 0))
        axes.set_yticks([60, 30], ["60°", "30°"])
    else:
        _scale(axes, "x", chart.x)
        _scale(axes, "y", chart.y)
        axes.set_aspect("equal" if chart.layout == "map" else "auto")
        if chart.layout != "map":
            axes.grid(axis="x" if chart.layout == "rows" else "both", linewidth=0.3, color="#dddddd")
        sns.despine(ax=axes, left=chart.layout == "rows")
    if names:
        # Handles are passed with their names, since matplotlib would drop a name that starts with an underscore.
        handles = [line for series, line in drawn if series.name]
        legend = figure.legend(
            handles, names, loc="outside lower center", ncols=columns, columnspacing=1.0, handlelength=2.5
        )
        for handle in legend.get_lines():
            handle.set(alpha=1.0, markersize=4)
    if chart.layout == "map":
        figure.draw_without_rendering()  # with equal scales, one pass of the layout crowds the labels
    if chart.layout in ("plain", "sky"):
        _write_labels(figure, axes, drawn)
    return figure


def _plot_height_in(chart: Chart) -> float:
    if chart.layout == "map" and chart.x.limits and chart.y.limits:
        return float(np.clip(0.5 + 2.9 * np.ptp(chart.y.limits) / max(np.ptp(chart.x.limits), 1e-9), 1.6, 3.8))
    if chart.layout == "rows":
        return 0.5 + len(chart.y.names) * (0.08 + 0.115 * chart.y.lines_per_name)
    return 3.2 if chart.layout == "sky" else 2.3


def _draw(axes: Any, series: Series, variant: int, polar: bool) -> Any:
    if series.kind == "interval":
        return axes.hlines(series.y[0], *series.x, color=series.style.colour, linewidth=1.3)
    dash = (0, pattern) if (pattern := dashes(variant)) else "-"
    marker = _MARKERS[variant] if variant < len(_MARKERS) else (variant - len(_MARKERS) + 3, 2, 0)
    dots = {"linestyle": "", "marker": marker}
    styles: dict[str, dict[str, Any]] = {
        "line": {"linestyle": dash},
        "steps": {"drawstyle": "steps-post"},
        "rule": {"linewidth": 0.8, "zorder": 1.6},
        "curve": {"linestyle": dash, "marker": marker, "markersize": 3.5},
        "cloud": dots | {"markersize": 1.8, "alpha": 0.55, "markeredgewidth": 0, "rasterized": True},
        "markers": dots | {"markersize": 4},
        "total": dots | {"marker": "D", "markersize": 3.8},
        "rings": dots | {"marker": "o", "markersize": 2.6, "fillstyle": "none", "markeredgewidth": 0.5},
        "anchors": dots
        | {"marker": "^", "markersize": 3 if polar else 5, "markeredgecolor": "#222222", "markeredgewidth": 0.5},
    }
    x = np.radians(series.x) if polar else series.x
    style = {"linewidth": 1.0} | styles[series.kind]
    return axes.plot(x, series.y, color=series.style.colour, label=series.name, **style)[0]


def _write_labels(figure: Figure, axes: Any, drawn: list[tuple[Series, Any]]) -> None:
    """A name for which there is no room is left out. The layout is then fixed, so that none can move."""
    marks = [(series, line) for series, line in drawn if series.kind in ("markers", "anchors")]
    named = [(text, xy) for series, line in marks for text, xy in zip(series.labels, line.get_xydata(), strict=False)]
    if not named:
        return
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    pixels = figure.dpi / 72
    settings = {"textcoords": "offset points", "fontsize": _LABEL_POINTS, "bbox": _BACKING}
    texts = [axes.annotate(one_line(text), tuple(xy), (0, 0), **settings) for text, xy in named]
    sizes = [tuple(text.get_window_extent().size * [1.06, 1.1] + pixels) for text in texts]
    dots = [axes.transData.transform(xy) for _, line in marks for xy in line.get_xydata()]
    obstacles = [around(dot, _MARKER_POINTS * pixels) for dot in dots]
    obstacles += [
        tuple(tick.get_window_extent().extents) for tick in (*axes.get_xticklabels(), *axes.get_yticklabels())
    ]
    for line in (line for series, line in drawn if series.kind == "steps"):
        obstacles += along_steps(axes.transData.transform(line.get_xydata()))
    points = [axes.transData.transform(xy) for _, xy in named]
    gap = _MARKER_POINTS + 0.6
    for text, side in zip(texts, place_labels(points, sizes, obstacles, axes.bbox.extents, gap * pixels), strict=True):
        if side is None:
            text.remove()
            continue
        across, up = side
        text.set(ha=("right", "center", "left")[across + 1], va=("top", "center", "bottom")[up + 1])
        text.xyann = across * (gap + 0.5), up * (gap + 0.5)


def _scale(axes: Any, which: str, axis: Axis) -> None:
    label = textwrap.fill(one_line(axis.label), 42)
    axes.set(**{f"{which}label": label, f"{which}scale": "log" if axis.log else "linear"})
    ruler = getattr(axes, f"{which}axis")
    if axis.log and axis.limits:
        ticks = log_ticks(*axis.limits, most=7)
        ruler.set_ticks(ticks, [f"{tick:,g}" for tick in ticks])
        ruler.set_minor_locator(NullLocator())
    elif not axis.log:
        axes.locator_params(which, nbins=6)
    if axis.names:
        ruler.set_ticks(range(len(axis.names)), axis.names)
        ruler.set_tick_params(length=0)
    if axis.limits:
        axes.set(**{f"{which}lim": axis.limits})
