"""The covariance of a fix: the model's, and the error that no averaging removes."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.estimator import Fix

MISFIT_S = 60.0
SCALE_PER_M, LASTING_SHARE = 0.3, 0.3
"""What a metre of misfit adds to the factor on the model's covariance, and to the sigma of the lasting error."""


class Misfit:
    """The median size of an epoch's residuals, averaged over the last minute."""

    def __init__(self) -> None:
        self.size_m, self._count = 0.0, 0

    def learn(self, residuals_m: FloatArray, dt: float) -> None:
        self._count += 1
        median_m = min(sorted(np.abs(residuals_m).tolist())[len(residuals_m) // 2], 100.0)
        self.size_m += max(1.0 / self._count, 1.0 - math.exp(-dt / MISFIT_S)) * (median_m - self.size_m)


def widened(position_m: FloatArray, covariance_m2: FloatArray, misfit_m: float) -> Fix:
    """Where the ranges disagree, the position has absorbed a part of their errors, which no residual shows."""
    lasting_m2 = (LASTING_SHARE * misfit_m) ** 2 * np.eye(3)
    return Fix(position_m.copy(), (1.0 + SCALE_PER_M * misfit_m) * covariance_m2 + lasting_m2)
