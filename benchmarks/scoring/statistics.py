"""Intervals and paired tests for errors that are correlated in time, by resampling whole blocks of epochs.

In a series, NaN is an epoch to leave out, and infinity is a missing fix.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import betaincinv, ndtri, stdtr, stdtrit

from algorithms import FloatArray, IntArray
from benchmarks.scoring.paired import SAME_RATIO

RESAMPLES = 1000
MIN_CORRELATION_TIMES = 10
"""A shorter series says too little about its own spread to get an interval."""
BLOCK_CORRELATION_TIMES = 3
BLOCKS = (4, 50)
_LARGEST_M, _SMALLEST_M = 1e9, 1e-9


def correlation_time(series: FloatArray) -> float:
    """How many samples make one independent one: 1 + 2·Σρ, up to the first ρ that is not positive.

    It is taken from the ranks, so that outliers and missing fixes weigh no more than other epochs.
    """
    _, inverse, counts = np.unique(series, return_inverse=True, return_counts=True)
    if len(counts) < 2:
        return float(len(series))
    ranks = (np.cumsum(counts) - counts / 2)[inverse]
    padded = 1 << (2 * len(ranks)).bit_length()
    covariance = np.fft.irfft(np.abs(np.fft.rfft(ranks - ranks.mean(), padded)) ** 2)[: len(ranks)]
    end = int(np.argmax(covariance <= 0))
    return max(1.0, 2.0 * float(covariance[:end].sum() / covariance[0]) - 1.0)


@cache
def _draws(blocks: int) -> FloatArray:
    """How often each block is drawn in each resample. Fixed, so that a report does not change when made again."""
    return np.random.default_rng(0).multinomial(blocks, np.full(blocks, 1 / blocks), RESAMPLES).astype(float)


@dataclass(frozen=True)
class _Blocks:
    """The block of each sample: its seed where there are several, else its stretch of time."""

    of_sample: IntArray
    correlation: float
    shared: float = 0.0
    """The share of the variance that blocks miss because they are correlated with their neighbours."""

    @classmethod
    def of(cls, series: FloatArray, seeds: IntArray | None) -> "_Blocks":
        length, correlation = len(series), correlation_time(series)
        if seeds is not None and len(found := np.unique(seeds)) > 1:
            return cls(np.searchsorted(found, seeds), min(correlation, length / len(found)))
        count = min(int(np.clip(length / (BLOCK_CORRELATION_TIMES * correlation), *BLOCKS)), length)
        # Exact for a correlation that decays exponentially, in long blocks.
        shared = min((correlation - 1) * count / (2 * length), 0.5)
        return cls(np.arange(length) * count // length, correlation, shared)

    @cached_property
    def count(self) -> int:
        return int(self.of_sample.max()) + 1

    def error_of_mean(self, values: FloatArray) -> float:
        """The standard deviation of the mean over resamples of whole blocks."""
        draws = _draws(self.count)
        means = draws @ np.bincount(self.of_sample, values) / (draws @ np.bincount(self.of_sample))
        return float(means.std()) * math.sqrt(self.count / (self.count - 1) / (1 - self.shared))


def quantile_interval(series: FloatArray, share: float, seeds: IntArray | None = None) -> tuple[float, float]:
    return quantile_intervals(series, (share,), seeds)[0]


def quantile_intervals(
    series: FloatArray, shares: Sequence[float], seeds: IntArray | None = None
) -> list[tuple[float, float]]:
    """95% intervals for quantiles. NaN if the series is too short; open above if it has too little of the tail.

    The bootstrap gives the spread of the share of errors below the quantile. That spread is worth some number of
    independent trials, whose exact binomial interval the series turns into metres (Woodruff's method, with Korn and
    Graubard's interval). This holds its level with few blocks, which percentiles of resampled quantiles do not.
    """
    kept = ~np.isnan(series)
    series, seeds = series[kept], None if seeds is None else seeds[kept]
    ordered, none = np.sort(series), (math.nan, math.nan)
    if len(series) < 2 or ordered[-1] - ordered[0] < SAME_RATIO * ordered[-1]:
        return [none] * len(shares)
    blocks = _Blocks.of(series, seeds)
    independent = len(series) / blocks.correlation
    if independent < MIN_CORRELATION_TIMES and (seeds is None or np.ptp(seeds) == 0):
        return [none] * len(shares)

    def interval(share: float) -> tuple[float, float]:
        spread = blocks.error_of_mean((series <= quantile_of_sorted(ordered, share)).astype(float))
        # A series that happens to hold few large errors also shows too little spread in them.
        spread = max(spread, math.sqrt(share * (1 - share) * (1 + blocks.correlation) / 2 / len(series)))
        trials = share * (1 - share) * (ndtri(0.975) / stdtrit(blocks.count - 1, 0.975) / spread) ** 2
        below, above = share * trials, (1 - share) * trials
        low = quantile_of_sorted(ordered, betaincinv(below, above + 1, 0.025))
        high = quantile_of_sorted(ordered, betaincinv(below + 1, above, 0.975))
        # With this probability, every independent sample lies below the true quantile.
        return low, high if share**independent <= 0.025 else math.inf

    return [interval(share) if len(series) * min(share, 1 - share) >= 1 else none for share in shares]


def quantile_of_sorted(ordered: FloatArray, share: float) -> float:
    """What `np.quantile` gives, in a fiftieth of its time. It is infinite where that gives NaN."""
    whole, part = divmod(float(share) * (len(ordered) - 1), 1.0)
    low, high = float(ordered[int(whole)]), float(ordered[min(int(whole) + 1, len(ordered) - 1)])
    if not part or low == high:
        return low
    return (low + high) / 2 if part == 0.5 else low + part * (high - low)


@dataclass(frozen=True)
class Comparison:
    ratio: float
    """The second quantile over the first."""
    p_value: float
    """Two-sided, before any correction for the number of comparisons."""


def compare_quantiles(
    first: FloatArray, second: FloatArray, seeds: IntArray | None = None, share: float = 0.5
) -> Comparison:
    """A paired test: with equal medians (or other quantiles), both series are below their joint one equally often."""
    kept = ~(np.isnan(first) | np.isnan(second))
    if kept.sum() < 2:
        return Comparison(math.nan, 1.0)
    first, second = (series[kept].clip(_SMALLEST_M, _LARGEST_M) for series in (first, second))
    ratio, joint = float(np.quantile(second, share) / np.quantile(first, share)), np.quantile([first, second], share)
    lead = np.sign(second - joint) - np.sign(first - joint)
    if abs(ratio - 1) < SAME_RATIO or not lead.any():
        return Comparison(ratio, 1.0)
    blocks = _Blocks.of(lead, None if seeds is None else seeds[kept])
    spread = max(blocks.error_of_mean(lead), 2 / len(lead))
    return Comparison(ratio, float(2 * stdtr(blocks.count - 1, -abs(lead.mean()) / spread)))
