"""The look of every print figure. Figures are plain matplotlib objects, so no window or global state is involved."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

COLUMN_WIDTH_IN = 3.5
PAGE_WIDTH_IN = 7.16

_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.labelsize": 8,
    "axes.titlesize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "axes.prop_cycle": cycler(color=sns.color_palette("colorblind")),
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,  # each figure asks for it, and gives it up once it is laid out
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "tofbench",
    "text.parse_math": False,  # a $ in a user's name stays a $
    "axes.formatter.use_mathtext": False,
}


@contextmanager
def print_style() -> Iterator[None]:
    """Draw inside this block. Mathtext is off, so give a logarithmic axis a plain formatter."""
    with mpl.rc_context({**sns.plotting_context("paper"), **sns.axes_style("ticks"), **_SETTINGS}):
        yield


class PrintFigure(Figure):
    """It keeps the style when it is saved later, and shows itself in a notebook that has not loaded pyplot."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with print_style():
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=150)
        return file.getvalue()


def new_figure(width_in: float = COLUMN_WIDTH_IN, height_in: float = 2.5) -> Figure:
    return PrintFigure(figsize=(width_in, height_in), layout="constrained")
