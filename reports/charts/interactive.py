"""A chart as the JSON that plotly.js draws. plotly reads tags in its texts, so every text is escaped."""

import math
from html import escape
from typing import Any

import numpy as np

from reports.charts.labels import Side, along_steps, around, place_labels
from reports.charts.model import Axis, Chart, Series, Values, dashes, log_ticks, looks
from reports.charts.palette import COLOURS

_MARKERS = ("circle", "square", "diamond", "triangle-down", "cross", "x", "star", "triangle-left", "pentagon")
_MODES = {"line": "lines", "steps": "lines", "curve": "lines+markers", "rule": "lines", "interval": "lines"}
_POSITIONS = ("bottom", "middle", "top"), ("left", "center", "right")
_NARROWEST_PX = 270, 230
"""The plotting area on a phone. Names that keep clear of each other there do so on any screen."""
_GRID = "#e6e6e6"


def plotly_figure(chart: Chart, root: str) -> dict[str, Any]:
    """`root` leads from the page to the site's root."""
    variants, sides = looks(chart), _label_sides(chart)
    data = [_trace(chart, series, variants[series], sides.get(series, [])) for series in chart.series]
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
    if chart.layout == "rows":
        layout |= {"showlegend": False, "height": height_px(chart)}
        layout["xaxis"] = _axis(chart.x, most_ticks=5) | {"tickangle": 0}
        layout["yaxis"] |= {"showgrid": False, "showline": False, "fixedrange": True, "ticklabelstandoff": 6}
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


def height_px(chart: Chart) -> int:
    if chart.layout == "rows":
        return 80 + len(chart.y.names) * (13 + 16 * chart.y.lines_per_name)
    return 400 + 10 * min(sum(bool(series.name) for series in chart.series), 14)


def _label_sides(chart: Chart) -> dict[Series, list[Side | None]]:
    """Where each name is written. One without room shows only under the pointer."""
    marks = [one for one in chart.series if one.shown and one.kind in ("markers", "anchors")]
    if not (named := [one for one in marks if one.labels]):
        return {}
    dots = {one: _pixels(chart, one) for one in marks}
    sizes = [(6.5 * len(label), 13.0) for one in named for label in one.labels]
    obstacles = [around(dot, 4) for own in dots.values() for dot in own[:200]]
    obstacles += [box for one in chart.series if one.kind == "steps" for box in along_steps(_pixels(chart, one))]
    frame = (-8, -8, _NARROWEST_PX[0] + 8, _NARROWEST_PX[1] + 8)
    if len(sizes) > 80 or (
        chart.layout == "map" and max(width for width, _ in sizes) > 45
    ):  # they would hide the fixes
        return {}
    sides = iter(place_labels([dot for one in named for dot in dots[one]], sizes, obstacles, frame, 5))
    return {one: [next(sides) for _ in one.labels] for one in named}


def _pixels(chart: Chart, series: Series) -> list[tuple[float, float]]:
    width, height = _NARROWEST_PX
    if chart.layout == "sky":
        radii, angles = (90 - series.y) / 90 * height / 2, np.radians(series.x)
        return list(zip(width / 2 + radii * np.sin(angles), height / 2 + radii * np.cos(angles), strict=True))
    shares = []
    for axis, values in ((chart.x, series.x), (chart.y, series.y)):
        low, high = axis.limits or (values.min() - 1, values.max() + 1)
        low, high, values = (np.log(low), np.log(high), np.log(values)) if axis.log else (low, high, values)
        shares.append((values - low, max(high - low, 1e-9)))
    scales = [length / span for length, (_, span) in zip(_NARROWEST_PX, shares, strict=True)]
    scales = [min(scales)] * 2 if chart.layout == "map" else scales
    return list(zip(*(offsets * scale for (offsets, _), scale in zip(shares, scales, strict=True)), strict=True))


def _text(text: str) -> str:
    return escape(text, quote=False)


def _numbers(values: Values) -> list[float | None]:
    """To about five digits of their spread, or of the smallest if they span decades."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return [None] * len(values)
    low, high = float(finite.min()), float(finite.max())
    scale = min(high - low or 1.0, 100 * low if low > 0 else 1000.0)
    with np.errstate(over="ignore", invalid="ignore"):
        rounded = np.round(values.astype(float), min(4 - math.floor(math.log10(scale)), 12))
    cells = rounded.astype(object)
    cells[~np.isfinite(rounded)] = None
    return cells.tolist()


def _axis(axis: Axis, most_ticks: int = 7) -> dict[str, Any]:
    found: dict[str, Any] = {"title": {"text": _text(axis.label), "standoff": 6}, "gridcolor": _GRID, "zeroline": False}
    found |= {"showline": True, "linecolor": "#999", "automargin": True, "type": "log" if axis.log else "linear"}
    if axis.limits:
        found["range"] = (np.log10(axis.limits) if axis.log else np.array(axis.limits)).tolist()
    if axis.limits and axis.log:
        ticks = log_ticks(*axis.limits, most_ticks)
        found |= {"tickvals": ticks, "ticktext": [f"{tick:,g}" for tick in ticks]}
    if axis.names:
        names = [_text(name).replace("\n", "<br>") for name in axis.names]
        found |= {"tickvals": list(range(len(names))), "ticktext": names}
    return found


def _trace(chart: Chart, series: Series, variant: int, sides: list[Side | None]) -> dict[str, Any]:
    style, kind = series.style, series.kind
    x, y = ("theta", "r") if chart.layout == "sky" else ("x", "y")
    marker: dict[str, Any] = {"color": style.colour, "symbol": _MARKERS[variant % len(_MARKERS)], "size": 9}
    if kind == "cloud":
        marker |= {"size": 4, "opacity": 0.55}
    elif kind in ("total", "rings"):
        marker |= {"symbol": "diamond", "size": 11} if kind == "total" else {"symbol": "circle-open", "size": 7}
    elif kind == "anchors":
        marker |= {
            "symbol": "triangle-up",
            "size": 6 if chart.layout == "sky" else 11,
            "line": {"color": "#222", "width": 1},
        }
    # On a screen, the safe colours need no dashes.
    pattern = dashes(variant) if kind in ("line", "curve") and style.colour not in COLOURS else ()
    dash = ",".join(f"{1.8 * length:g}px" for length in pattern) or "solid"
    return {
        "type": "scatterpolar" if chart.layout == "sky" else "scatter",
        "name": _text(series.name),
        x: _numbers(series.x),
        y: _numbers(series.y),
        "mode": _MODES.get(kind, "markers") + "+text" * any(sides),
        "hovertext": [_text(label) for label in series.labels],
        "hoverinfo": "skip" if kind == "rule" else "x+text" if chart.layout == "rows" else "all",
        "text": [_text(label) if side else "" for label, side in zip(series.labels, sides, strict=False)],
        "textposition": [
            f"{_POSITIONS[0][up + 1]} {_POSITIONS[1][across + 1]}" for across, up in (s or (0, 1) for s in sides)
        ],
        "cliponaxis": kind != "markers",
        "textfont": {"size": 11},
        "marker": marker,
        "line": {"color": style.colour, "width": {"interval": 3, "rule": 1.2}.get(kind, 1.8), "dash": dash}
        | ({"shape": "hv"} if kind == "steps" else {}),
        "visible": series.shown or "legendonly",
        "showlegend": bool(series.name),
        "hoverlabel": {"namelength": -1},
        "legendrank": 1000 - chart.series.index(series) if chart.layout == "map" else 1000,
    }
