"""A claim, and what measuring it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from benchmarks.claims.evidence import Finding
from benchmarks.claims.experiments import Experiments


@dataclass(frozen=True, eq=False)
class Drawing:
    key: str
    caption: str
    figure: Figure


@dataclass(frozen=True, eq=False)
class Measurement:
    finding: Finding
    text: str
    drawings: Sequence[Drawing] = ()


@dataclass(frozen=True, kw_only=True)
class Claim:
    key: str
    statement: str
    """What the paper says, and where."""
    criterion: str
    """Which data fits, what counts as holding, and what as evidence against. It is fixed before it is run."""
    measure: Callable[[Experiments, Sequence[str]], Measurement]
    """From the names of the data sets to use. It is called inside `print_style`."""
    datasets: tuple[str, ...] = ()
    stand_ins: tuple[str, ...] = ()
    """Our simulations, for a machine that lacks the data sets."""
    needs_all: bool = False
    """The data sets are compared with each other, so `--quick` cannot do with the first."""
    is_theorem: bool = False
    """Mathematics, which a calculation decides without any recording."""
    is_suggestion: bool = False
    """The paper leads a reader to expect it, and neither asserts nor measures it."""
