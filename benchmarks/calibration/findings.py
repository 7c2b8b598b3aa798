"""What a calibration found, ready to write, print and draw."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from datasets.ranging.calibration import Calibration

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Figures = Iterator[tuple[str, "Figure"]]
FIGURE_NAMES = (
    *("offset-filter", "link-offsets", "environment"),
    *("ranges", "ratios", "histogram", "cdf", "densities", "rate-vectors", "posterior", "signal-strength"),
)
FIGURE_SUFFIXES = (".png", ".pdf")


@dataclass(frozen=True)
class Listing:
    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


@dataclass(frozen=True)
class Findings:
    calibration: Calibration
    listings: list[Listing]
    warnings: list[str]
    figures: Callable[[], Figures]
    """Each with one of `FIGURE_NAMES`. Call it inside `print_style`."""
