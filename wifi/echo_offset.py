"""Estimating t_off from links of known length, without a cable (Fakhreddine et al., section VI)."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

SEQUENCE_SAMPLES = 30
SETTLING_ITERATIONS = 10
SAMPLE_SIGMA_CYCLES = 5.0
PRIOR_SIGMA_CYCLES = 440.0
"""5 µs: the true offsets of the paper's Table I lie 2.5 to 3.4 µs above the nominal ones."""
SIGNIFICANCE = 0.05


@cache
def thompson_tau(count: int) -> float:
    """How many standard deviations from the mean of this many samples make an outlier."""
    from scipy.special import stdtrit

    t = stdtrit(count - 2, 1.0 - SIGNIFICANCE / 2)
    return float(t * (count - 1) / np.sqrt(count * (count - 2 + t**2)))


def without_outliers(samples: NDArray[np.float64]) -> NDArray[np.float64]:
    """The modified Thompson tau technique: drop the furthest sample while it is an outlier. The rest, sorted."""
    kept = np.sort(samples)
    while len(kept) > 2:
        deviations = kept - kept.sum() / len(kept)
        sigma = np.sqrt(deviations @ deviations / (len(kept) - 1))
        if max(-deviations[0], deviations[-1]) <= thompson_tau(len(kept)) * sigma + 1e-9:
            break
        kept = kept[1:] if -deviations[0] > deviations[-1] else kept[:-1]
    return kept


def track_offset_cycles(excess_cycles: NDArray[np.float64], nominal_cycles: float) -> NDArray[np.float64]:
    """A link's one-state Kalman filter (eq. 14): its estimate after each sequence of 30 samples.

    `excess_cycles` is t_MEAS less the round trip over the known distance.
    """
    from filterpy.kalman import update

    x, P = np.array([nominal_cycles]), np.array([[PRIOR_SIGMA_CYCLES**2]])
    estimates = []
    for sequence in np.array_split(excess_cycles, max(1, len(excess_cycles) // SEQUENCE_SAMPLES)):
        kept = without_outliers(sequence)
        x, P = update(x, P, kept.mean(), SAMPLE_SIGMA_CYCLES**2 / len(kept))
        estimates.append(x[0])
    return np.array(estimates, dtype=float)


def link_offset_cycles(excess_cycles: NDArray[np.float64], nominal_cycles: float) -> float:
    """The mean of the filter's estimates once it has settled; for a short link, the last one."""
    estimates = track_offset_cycles(excess_cycles, nominal_cycles)
    return float(estimates[min(SETTLING_ITERATIONS, len(estimates)) - 1 :].mean())
