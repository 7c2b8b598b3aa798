"""The kinds of figure that several claims share."""

from collections.abc import Mapping, Sequence

import numpy as np

from algorithms import FloatArray
from benchmarks.claims.claim import Drawing
from benchmarks.claims.comparing import Errors
from reports.charts.errors import CDF_POINTS
from reports.charts.model import Axis, Chart, Series
from reports.charts.palette import COLOURS, TRUTH, Style
from reports.charts.printed import print_figure

_SHOWN_SHARE = 0.96


def curves(
    key: str, caption: str, x: Axis, y: Axis, lines: Mapping[str, tuple[FloatArray, FloatArray]], *marks: Series
) -> Drawing:
    """A line for each name. Those with few points show them."""
    series = [
        Series(name, *line, Style(COLOURS[index], index), "curve" if len(line[0]) < 20 else "line")
        for index, (name, line) in enumerate(lines.items())
    ]
    return Drawing(key, caption, print_figure(Chart(key, "", caption, x, y, (*series, *marks))))


def paper_marks(values_m: Sequence[float], percent: float) -> Series:
    """A paper's figures, where they would lie on a distribution of errors."""
    return Series("the paper", np.array(values_m), np.full(len(values_m), percent), TRUTH, "markers")


def error_cdfs(key: str, caption: str, errors_m: Errors, *marks: Series, label: str = "Horizontal error") -> Drawing:
    shares = np.linspace(0.0, 1.0, CDF_POINTS + 1)[1:]
    lines = {
        name: (np.quantile(own_m, shares, method="inverted_cdf"), 100 * shares) for name, own_m in errors_m.items()
    }
    shown_m = np.concatenate([*(x_m[shares <= _SHOWN_SHARE] for x_m, _ in lines.values()), *(mark.x for mark in marks)])
    x = Axis(f"{label} (m)", limits=(0.0, 1.1 * shown_m[np.isfinite(shown_m)].max(initial=0.1)))
    return curves(key, caption, x, Axis("Epochs within it (%)", limits=(0, 101)), lines, *marks)


def cdfs_by_dataset(key: str, errors_m: Mapping[str, Errors]) -> list[Drawing]:
    """From each estimator's errors on each data set, a figure for each data set."""
    return [
        error_cdfs(f"{key}-{name}", name, {label: own_m[name] for label, own_m in errors_m.items()})
        for name in next(iter(errors_m.values()))
    ]
