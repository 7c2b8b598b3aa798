"""The filter's state, with a record of the linear model that each epoch applied to it."""

from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.gnss.mixture import SHIFT, VARIANCE, absorb, weigh
from algorithms.gnss.model import Transition, blank_transition, predict


class Rows(NamedTuple):
    """Measurements z = H·x + noise, of variance R."""

    H: FloatArray
    z: FloatArray
    R: FloatArray


class Evidence(NamedTuple):
    """Measurements of one kind, before they are judged."""

    rows: Rows
    """With the variances of direct signals."""
    reflected: FloatArray
    """The probability that each is reflected."""
    mixture: FloatArray
    repeats: float
    """The factor on their variances for errors that outlast the epoch."""

    def weighed(self, verdicts: FloatArray) -> Rows:
        """The Gaussian measurements that stand in for them."""
        return Rows(self.rows.H, self.rows.z - verdicts[:, SHIFT], verdicts[:, VARIANCE] * self.repeats)


class Record(NamedTuple):
    """All that one epoch did to the state, but for the watchdog's leaps."""

    transition: Transition
    rows: list[Rows]
    evidence: list[Evidence]
    """What the first of `rows` were made from."""
    misfit_m: float = 0.0
    """The usual size of the pseudoranges' residuals, around this epoch."""


class Belief:
    def __init__(self, size: int) -> None:
        self.x, self.P = np.zeros(size), np.zeros((size, size))
        self.transition = blank_transition(size)
        self.rows: list[Rows] = []
        self.evidence: list[Evidence] = []

    def predict(self, transition: Transition) -> None:
        """Begin an epoch."""
        self.transition, self.rows, self.evidence = transition, [], []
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

    def absorb(self, evidence: Evidence) -> FloatArray:
        """Judge the measurements, and update by them. Returns the verdicts."""
        verdicts = weigh(self.x, self.P, *evidence.rows, evidence.reflected, evidence.mixture)
        self.update(evidence.weighed(verdicts))
        self.evidence.append(evidence)
        return verdicts
