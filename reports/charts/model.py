"""What a figure shows, apart from how it is drawn."""

from dataclasses import dataclass
from itertools import chain, count
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from reports.charts.palette import Style

Values = NDArray[Any]

_DASHES = ((), (4, 1.6), (1, 1.4), (5, 1.4, 1, 1.4), (9, 2), (2.2, 2.2), (4, 1.2, 1, 1.2, 1, 1.2), (1, 3.2))
_MARKERS = 6


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    """Empty keeps it out of the legend."""
    x: Values
    y: Values
    """NaN breaks a line."""
    style: Style
    kind: Literal["line", "steps", "cloud", "markers", "curve", "anchors", "rule", "interval", "total", "rings"] = (
        "line"
    )
    """A cloud is many faint points; a curve is a line with markers. The last four make a chart of rows."""
    shown: bool = True
    """False: in the site it waits in the legend for a click, and in print it is left out."""
    labels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Axis:
    label: str
    log: bool = False
    limits: tuple[float, float] | None = None
    names: tuple[str, ...] = ()
    """Of the places 0, 1, 2 and so on, in a chart of rows. A name may have several lines."""

    @property
    def lines_per_name(self) -> int:
        return max((1 + name.count("\n") for name in self.names), default=1)


@dataclass(frozen=True, eq=False)
class Image:
    png: bytes
    file: str
    """Where the site keeps it, from the site's root."""
    extent: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Heat:
    x: Values
    y: Values
    z: Values
    """A row for each y."""
    label: str


@dataclass(frozen=True, eq=False)
class Chart:
    key: str
    title: str
    caption: str
    x: Axis
    y: Axis
    series: tuple[Series, ...]
    layout: Literal["plain", "map", "sky", "rows"] = "plain"
    """A map has equal scales. In a sky plot x is the azimuth and y the elevation, in degrees."""
    image: Image | None = None
    heat: Heat | None = None


def dashes(variant: int) -> tuple[float, ...]:
    """The lengths of stroke and gap, in line widths; none for a solid line. Each variant has its own."""
    return _DASHES[variant] if variant < len(_DASHES) else (8, 1.4, *(1, 1.4) * (variant - len(_DASHES) + 1))


def looks(chart: Chart) -> dict[Series, int]:
    """Each series' variant. Those that are shown in different styles get different ones, and so differ in grey."""
    found = {series: series.style.variant % len(_DASHES) for series in chart.series}
    for kinds, usual in ((("line", "curve"), len(_DASHES)), (("cloud", "markers"), _MARKERS)):
        variants: dict[Style, int] = {}
        for series in (series for series in chart.series if series.shown and series.kind in kinds):
            choices = chain([series.style.variant % usual], count())
            free = next(variant for variant in choices if variant not in variants.values())
            found[series] = variants.setdefault(series.style, free)
    return found


def log_ticks(low: float, high: float, most: int = 9) -> list[float]:
    """Round values within these limits: as many in each decade as there is room for."""
    first, last = int(np.floor(np.log10(low))), int(np.ceil(np.log10(high)))
    finest = (1, 1.1, 1.2, 1.3, 1.5, 1.7, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9)
    series = [(finest, 1), ((1, 1.5, 2, 3, 5, 7), 1), ((1, 2, 5), 1), ((1, 3), 1)]
    for steps, stride in chain(series, (((1,), stride) for stride in count(1))):
        powers = range(first - first % stride, last + 1, stride)
        ticks = [tick for power in powers for step in steps if low <= (tick := step * 10.0**power) <= high]
        if len(ticks) <= most:
            break
    return ticks


def log_axis(label: str, values: Values | list[float], margin: float = 1.3) -> Axis:
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite) & (finite > 0)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (1.0, 1.0)
    return Axis(label, True, (low / margin, high * margin))
