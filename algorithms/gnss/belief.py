"""The filter's state, with a record of the linear model that each epoch applied to it."""

from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.estimator import Fix
from algorithms.gnss.mixture import absorb
from algorithms.gnss.model import Transition, blank_transition, predict


class Rows(NamedTuple):
    """Measurements z = H·x + noise, of variance R."""

    H: FloatArray
    z: FloatArray
    R: FloatArray


class Record(NamedTuple):
    """All that one epoch did to the state."""

    transition: Transition
    rows: list[Rows]
    code: Rows | None
    """The pseudoranges, with the variances of direct signals. They are the last of `rows`, too."""
    repeats: float
    """The factor on their variances for errors that outlast the epoch."""


class Belief:
    def __init__(self, size: int) -> None:
        self.x, self.P = np.zeros(size), np.zeros((size, size))
        self.transition = blank_transition(size)
        self.rows: list[Rows] = []

    def predict(self, transition: Transition) -> None:
        """Begin an epoch."""
        self.transition, self.rows = transition, []
        predict(self.x, self.P, *transition)

    def amend(self, state: int, shift: float, variance: float) -> None:
        """Change the prediction of a state that no measurement of this epoch has used yet."""
        self.x[state] += shift
        self.P[state, state] += variance
        self.transition.shift[state] += shift
        self.transition.added[state] += variance

    def update(self, rows: Rows) -> None:
        absorb(self.x, self.P, *rows)
        self.rows.append(rows)

    def fix(self) -> Fix:
        return Fix(self.x[:3].copy(), self.P[:3, :3].copy())
