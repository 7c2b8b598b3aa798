"""A chart as the JSON that plotly.js draws. plotly reads tags in its texts, so every text is escaped."""

from html import escape
from typing import Any

import numpy as np

from reports.charts.model import Axis, Chart, Series, Values, log_ticks

_DASHES = ("solid", "dash", "dot", "dashdot")
_MARKERS = ("circle", "square", "diamond", "triangle-down", "cross", "x")
_MODES = {"line": "lines", "steps": "lines", "curve": "lines+markers"}
_GRID = "#e6e6e6"


def plotly_figure(chart: Chart, root: str) -> dict[str, Any]:
    """`root` leads from the page to the site's root."""
    data = [_trace(chart, series) for series in chart.series]
    layout: dict[str, Any] = {
        "margin": {"l": 55, "r": 10, "t": 25, "b": 45},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#222"},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 0,
            "yref": "container",
            "yanchor": "bottom",
            "itemsizing": "constant",
        },
        "showlegend": True,
        "hovermode": "closest",
        "xaxis": _axis(chart.x),
        "yaxis": _axis(chart.y),
    }
    if chart.layout == "map":
        layout["yaxis"] |= {"scaleanchor": "x"}
    if chart.layout == "sky":
        layout["polar"] = {
            "angularaxis": {"direction": "clockwise", "rotation": 90, "gridcolor": _GRID},
            "radialaxis": {
                "range": [90, 0],
                "tickvals": [60, 30],
                "ticksuffix": "°",
                "gridcolor": _GRID,
                "showline": False,
            },
        }
        layout["margin"] = {"l": 35, "r": 35, "t": 25, "b": 60}
    if chart.image:
        left, right, bottom, top = chart.image.extent
        place = {"xref": "x", "yref": "y", "x": left, "y": top, "sizex": right - left, "sizey": top - bottom}
        layout["images"] = [
            place | {"source": root + chart.image.file, "sizing": "stretch", "layer": "below", "opacity": 0.5}
        ]
    if heat := chart.heat:
        scale = {
            "colorscale": [[0, "#ffffff"], [1, "#0072b2"]],
            "colorbar": {"title": {"text": heat.label, "side": "right"}, "thickness": 12},
        }
        cells = {"x": _numbers(heat.x), "y": _numbers(heat.y), "z": [_numbers(row.round(1)) for row in heat.z]}
        data.insert(0, {"type": "heatmap", "name": "", **cells, **scale})
    return {"data": data, "layout": layout}


def _text(text: str) -> str:
    return escape(text, quote=False)


def _numbers(values: Values) -> list[float | None]:
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in values.tolist()]


def _axis(axis: Axis) -> dict[str, Any]:
    found: dict[str, Any] = {"title": {"text": _text(axis.label), "standoff": 6}, "gridcolor": _GRID, "zeroline": False}
    found |= {"showline": True, "linecolor": "#999", "automargin": True, "type": "log" if axis.log else "linear"}
    if axis.limits:
        found["range"] = (np.log10(axis.limits) if axis.log else np.array(axis.limits)).tolist()
    if axis.limits and axis.log:
        ticks = log_ticks(*axis.limits)
        found |= {"tickvals": ticks, "ticktext": [f"{tick:,g}" for tick in ticks]}
    return found


def _trace(chart: Chart, series: Series) -> dict[str, Any]:
    style, kind = series.style, series.kind
    x, y = ("theta", "r") if chart.layout == "sky" else ("x", "y")
    marker: dict[str, Any] = {"color": style.colour, "symbol": _MARKERS[style.variant % len(_MARKERS)], "size": 9}
    if kind == "cloud":
        marker |= {"size": 4, "opacity": 0.55}
    elif kind == "anchors":
        marker |= {
            "symbol": "triangle-up",
            "size": 6 if chart.layout == "sky" else 11,
            "line": {"color": "#222", "width": 1},
        }
    written = bool(series.labels) and (
        kind != "anchors" or (len(series.labels) <= 40 and max(map(len, series.labels)) <= 6)
    )
    return {
        "type": "scatterpolar" if chart.layout == "sky" else "scatter",
        "name": _text(series.name),
        x: _numbers(series.x),
        y: _numbers(series.y),
        "mode": _MODES.get(kind, "markers") + "+text" * written,
        "text": [_text(label) for label in series.labels],
        # Markers are labelled on a Pareto front, which has nothing below it and to its left.
        "textposition": "bottom left" if kind == "markers" else "top center",
        "cliponaxis": kind != "markers",
        "textfont": {"size": 11},
        "marker": marker,
        "line": {"color": style.colour, "width": 1.8, "dash": _DASHES[style.variant % len(_DASHES)]}
        | ({"shape": "hv"} if kind == "steps" else {}),
        "visible": series.shown or "legendonly",
        "showlegend": bool(series.name),
        "hoverlabel": {"namelength": -1},
        "legendrank": 1000 - chart.series.index(series) if chart.layout == "map" else 1000,
    }
