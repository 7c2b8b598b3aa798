"""The clock of the pseudoranges, which may step away from the one that Doppler and carrier measure."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.gnss.belief import Belief, Evidence
from algorithms.gnss.jumps import LARGEST_SIGMA_M, STEP_M, weighted_median
from algorithms.gnss.mixture import density, innovations
from algorithms.gnss.model import CLOCK
from algorithms.gnss.noise import MEMORY
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project

NEARBY_STEPS = np.arange(-2.0, 3.0)
UNSEEN_M = 10.0
"""The error of a pseudorange that has no earlier residual to compare with."""
USUAL_JUMP_M = 30.0
"""A larger jump says no more about the next."""
DIVERGENCE_M = 0.01


class CodeClock:
    """Weighs three accounts of each epoch: no jump, a jump of any size, and one of whole steps."""

    def __init__(self) -> None:
        self._shares, self._count = np.array([0.9, 0.01, 0.09]), 2
        self._jumps_m2 = 0.0

    def noise_m2(self, dt: float) -> float:
        """By how much this clock may leave the carrier's. Where jumps of any size are seen, smaller ones go unseen."""
        return self._jumps_m2 + DIVERGENCE_M**2 * dt

    def follow(self, belief: Belief, code: Evidence, before_m: FloatArray) -> None:
        """Move the clock by the expected jump. Whole steps that are beyond doubt cost it no certainty."""
        H, z, R = code.rows
        errors_m, seen = innovations(belief.x, H, z), np.isfinite(before_m)
        if np.count_nonzero(seen) >= 3:
            common_m = weighted_median((errors_m - before_m)[seen], R[seen])
        else:
            common_m = weighted_median(errors_m, R + UNSEEN_M**2)
        steps = round(common_m / STEP_M) + NEARBY_STEPS
        jumps_m = np.concatenate([[0.0, common_m], steps[steps != 0.0] * STEP_M])
        none, free, whole = self._shares + np.array([1e-2, 1e-4, 1e-4])
        # The share of a kind of jump is spread over its sizes. A clock that often steps may still skip an epoch.
        priors = np.array([max(none, whole / 2.0), free / 10.0, *[whole / 2.0] * (len(jumps_m) - 2)])
        fits = log_likelihoods(jumps_m, belief.P, H, errors_m, before_m, R, code.reflected, code.mixture)
        weights = priors * np.exp(fits - fits.max())
        weights /= weights.sum()
        jump_m, free_m2 = weights @ jumps_m, min(common_m**2 + 1.0 / (1.0 / R).sum(), LARGEST_SIGMA_M**2)
        belief.amend(CLOCK, jump_m, weights @ (jumps_m - jump_m) ** 2 + weights[1] * free_m2)

        self._count = min(self._count + 1, MEMORY)
        self._shares += (np.array([weights[0], weights[1], weights[2:].sum()]) - self._shares) / self._count
        self._jumps_m2 += (min(abs(weights[1] * common_m), USUAL_JUMP_M) ** 2 - self._jumps_m2) / MEMORY


@kernel
def log_likelihoods(
    jumps_m: FloatArray,
    P: FloatArray,
    H: FloatArray,
    errors_m: FloatArray,
    before_m: FloatArray,
    R: FloatArray,
    reflected: FloatArray,
    mixture: FloatArray,
) -> FloatArray:
    """Of each jump. An error is as likely to be drawn afresh as to be near the last one, since reflections last."""
    fits, PH = np.zeros(len(jumps_m)), np.empty(len(P))
    for row in range(len(errors_m)):
        predicted_variance = project(P, H[row], PH)
        for n in range(len(jumps_m)):
            error_m = errors_m[row] - jumps_m[n]
            likelihood = density(error_m, predicted_variance, R[row], reflected[row], mixture)
            if math.isfinite(before_m[row]):  # Student's t with two degrees of freedom, times √(2π) as `density` is
                spread_m2 = 2.0 * (R[row] + 1.0)
                likelihood += math.sqrt(math.pi / 2.0) * spread_m2 / (spread_m2 + (error_m - before_m[row]) ** 2) ** 1.5
            fits[n] += math.log(likelihood + 1e-300)
    return fits
