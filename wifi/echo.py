"""Ranges by the echo technique: the time from the end of a DATA frame to the end of its ACK (Fakhreddine et al.)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wifi.constants import SPEED_OF_LIGHT_MPS

CLOCK_HZ = 88e6
METRES_PER_CYCLE = SPEED_OF_LIGHT_MPS / CLOCK_HZ / 2
"""Of range: the signal covers the distance twice."""
SIFS_S = 10e-6
ACK_BITS = 112
DSSS_RATES_MBPS = (1.0, 2.0, 5.5, 11.0)
WILD_M = 60.0
"""Seven times the noise of a sample. One this far from its neighbours' median timed some other frame."""


def nominal_offset_cycles(rate_mbps: float) -> float:
    """t_off by the standard: SIFS plus the duration of the ACK, with a long preamble at the 802.11b rates."""
    if rate_mbps in DSSS_RATES_MBPS:
        ack_us = 192.0 + ACK_BITS / rate_mbps
    else:  # 802.11g: preamble, 4 µs symbols with 22 service and tail bits, and the signal extension
        ack_us = 20.0 + 4.0 * math.ceil((ACK_BITS + 22) / (4.0 * rate_mbps)) + 6.0
    return (SIFS_S + ack_us * 1e-6) * CLOCK_HZ


def sample_ranges_m(t_meas: NDArray[np.float64], offset_cycles: NDArray[np.float64] | float) -> NDArray[np.float64]:
    """The coarse range of each exchange (eq. 2)."""
    return (t_meas - offset_cycles) * METRES_PER_CYCLE


@dataclass(frozen=True, slots=True)
class Environment:
    """The percentile that undoes a venue's multipath, as a line in the median range. Untrained, it is the median."""

    slope_percent_per_m: float = 0.0
    intercept_percent: float = 50.0

    def percentile(self, median_m: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.clip(self.intercept_percent + self.slope_percent_per_m * median_m, 0.0, 50.0)


def percentiles(rows: NDArray[np.float64], percent: NDArray[np.float64] | float) -> NDArray[np.float64]:
    """One percentile of each row, leaving out NaN. Unlike numpy's, it may differ from row to row."""
    ordered = np.sort(rows, axis=1)
    place = np.maximum(np.isfinite(rows).sum(axis=1) - 1, 0) * percent / 100.0
    row = np.arange(len(rows))
    below, above = ordered[row, np.floor(place).astype(int)], ordered[row, np.ceil(place).astype(int)]
    return below + (place % 1.0) * (above - below)


def without_wild(samples_m: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rows of samples with NaN for the wild ones, which a low percentile would otherwise pick."""
    return np.where(np.abs(samples_m - percentiles(samples_m, 50.0)[:, None]) <= WILD_M, samples_m, np.nan)


def filtered_ranges_m(samples_m: NDArray[np.float64], environment: Environment) -> NDArray[np.float64]:
    """One range from each row of N samples: the percentile that the environment gives for its median (section VI)."""
    samples_m = without_wild(samples_m)
    return percentiles(samples_m, environment.percentile(np.nan_to_num(percentiles(samples_m, 50.0))))


def best_percentile(samples_m: NDArray[np.float64], distance_m: float) -> float:
    """p_opt of one link (eq. 15): the percentile from 0 to 50 that comes closest to the true distance."""
    candidates = np.linspace(0.0, 50.0, 101)
    misses_m = np.abs(np.nanpercentile(without_wild(samples_m[None])[0], candidates) - distance_m)
    # Samples are whole cycles, so a run of percentiles ties.
    return float(np.median(candidates[misses_m <= misses_m.min() + 1e-9]))


def train_environment(medians_m: Sequence[float], best_percentiles: Sequence[float]) -> Environment:
    """The regression of the links' best percentiles on their median ranges (figure 6)."""
    if np.ptp(medians_m) < METRES_PER_CYCLE:
        return Environment(0.0, float(np.mean(best_percentiles)))
    slope, intercept = np.polyfit(medians_m, best_percentiles, 1)
    return Environment(float(slope), float(intercept))
