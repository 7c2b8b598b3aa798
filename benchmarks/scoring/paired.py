"""Paired comparisons of mean log errors, and the ranks that follow from them.

Each algorithm is reduced to its mean, and to a few terms that measure the noise of that mean. Both are linear in the
log errors, so the difference of two algorithms' terms is the noise of their paired difference.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtr, stdtrit

from algorithms import BoolArray, FloatArray, IntArray

SIGNIFICANCE = 0.05
COSINES = 6
FEWEST_UNITS = 3
"""With fewer venues or seeds than this, their spread gives no interval."""
SAME_RATIO = 1e-3
"""Below a part in a thousand, a difference is rounding, however steady it is."""
WIDEST_LOWER_RANK = 100
"""Below the first rank, a leader is compared with this many at most, which keeps a large sweep linear in time."""


class Noise:
    """How to measure the noise of a series' mean: the sum of its squared terms is the variance."""

    def __init__(self, units: IntArray) -> None:
        """`units` numbers the independent part, such as the seed, of each sample. Too few are laid end to end."""
        count, self._units, self._sizes = len(units), units, np.bincount(units)
        self.degrees = len(self._sizes) - 1 if len(self._sizes) >= FEWEST_UNITS else min(COSINES, count - 1)
        if len(self._sizes) < FEWEST_UNITS:
            # The slowest cosines of a correlated series are nearly independent, and as noisy as its mean.
            angles = np.outer(np.arange(1, self.degrees + 1), np.pi * (np.arange(count) + 0.5) / count)
            self._cosines = np.cos(angles) * math.sqrt(2 / max(self.degrees, 1)) / count

    def terms(self, series: FloatArray) -> FloatArray:
        if (units := len(self._sizes)) < FEWEST_UNITS:
            return self._cosines @ series
        sums = np.bincount(self._units, series - series.mean())
        return sums * math.sqrt(units / (units - 1)) / len(series)


@dataclass(frozen=True)
class Ratios:
    """Of some algorithms' errors to those of another, with 95% intervals and two-sided p-values."""

    value: FloatArray
    low: FloatArray
    high: FloatArray
    p_value: FloatArray


@dataclass(frozen=True)
class Means:
    """A row for each algorithm."""

    logs: FloatArray
    terms: FloatArray
    degrees: int
    """Of freedom. With none there is no interval, and nothing is told apart."""

    @classmethod
    def across_units(cls, logs: FloatArray) -> Self:
        """From independent values [algorithm, unit], for the paired t-test."""
        units, means = logs.shape[1], logs.mean(axis=1)
        if units < FEWEST_UNITS:
            return cls(means, np.empty((len(logs), 0)), 0)
        return cls(means, (logs - means[:, None]) / math.sqrt(units * (units - 1)), units - 1)

    def ratios(self, rows: Sequence[int] | IntArray, to: int) -> Ratios:
        rows = np.asarray(rows, dtype=int)
        gaps = self.logs[rows] - self.logs[to]
        if not self.degrees:
            return Ratios(np.exp(gaps), gaps * np.nan, gaps * np.nan, np.ones(len(rows)))
        errors = np.linalg.norm(self.terms[rows] - self.terms[to], axis=1)
        p_values = 2 * stdtr(self.degrees, -np.abs(gaps) / np.maximum(errors, 1e-300))
        reach = stdtrit(self.degrees, 1 - SIGNIFICANCE / 2) * errors
        low, high = np.exp(gaps - reach), np.exp(gaps + reach)
        return Ratios(np.exp(gaps), low, high, np.where(np.abs(gaps) < SAME_RATIO, 1.0, p_values))


def holm(p_values: FloatArray) -> FloatArray:
    """Holm's step-down correction for the number of tests."""
    order, corrected = np.argsort(p_values, kind="stable"), np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(p_values), 0, -1))
    return np.minimum(corrected, 1.0)


def tiers(count: int, told_apart: Callable[[int, range], BoolArray]) -> Iterator[range]:
    """The places that share each rank, in a list that is sorted best first.

    A rank reaches down to the last one that cannot be told from its leader, so ranks never contradict the order.
    """
    leader = 0
    while leader < count:
        rivals = range(leader + 1, min(count, leader + 1 + WIDEST_LOWER_RANK) if leader else count)
        tied: list[int] = np.flatnonzero(~told_apart(leader, rivals)).tolist() if rivals else []
        end = rivals[tied[-1]] + 1 if tied else leader + 1
        yield range(leader, end)
        leader = end
