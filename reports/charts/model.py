"""What a figure shows, apart from how it is drawn."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from reports.charts.palette import Style

Values = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    """Empty keeps it out of the legend."""
    x: Values
    y: Values
    """NaN breaks a line."""
    style: Style
    kind: Literal["line", "steps", "cloud", "markers", "curve", "anchors"] = "line"
    """A cloud is many faint points; a curve is a line with markers."""
    shown: bool = True
    """False: in the site it waits in the legend for a click, and in print it is left out."""
    labels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Axis:
    label: str
    log: bool = False
    limits: tuple[float, float] | None = None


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
    layout: Literal["plain", "map", "sky"] = "plain"
    """A map has equal scales. In a sky plot x is the azimuth and y the elevation, in degrees."""
    image: Image | None = None
    heat: Heat | None = None


def log_ticks(low: float, high: float) -> list[float]:
    """Round values within these limits: 1, 2 and 5 in each decade if there is room, else the decades alone."""
    decades = np.log10(high / low)
    steps = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 3.2 else (1,)
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1, 1 + int(decades // 8))
    return [tick for power in powers for step in steps if low <= (tick := step * 10.0**power) <= high]


def log_axis(label: str, values: Values | list[float], margin: float = 1.3) -> Axis:
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite) & (finite > 0)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (1.0, 1.0)
    return Axis(label, True, (low / margin, high * margin))
