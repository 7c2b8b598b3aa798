"""The covariance that is reported: the model's own, and the errors that no amount of averaging removes."""

from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.kernels.range_model import HELD_VARIANCE_M2

LATENCY_S = 0.12
"""σ of the time between a range and its stamp. It moves a fix along the track."""
_HELD_M2 = HELD_VARIANCE_M2 * np.eye(3)


class Widening(NamedTuple):
    """For an error model. Both are fitted to the log score on the training data."""

    inflation: float
    """Of the model's covariance, since errors last longer than it says."""
    per_m: float
    """σ of a lasting error, over the mean distance to the anchors, which are a little misplaced or hidden."""


def reported(inflated_m2: FloatArray, lasting_m2: FloatArray, velocity_mps: FloatArray, free: FloatArray) -> FloatArray:
    """For one fix or many. `free` is a diagonal matrix, with 1 for each axis that is estimated.

    The result is exactly symmetric, and invertible even where the height is held.
    """
    late_m = LATENCY_S * velocity_mps
    symmetric_m2 = (inflated_m2 + inflated_m2.swapaxes(-1, -2)) / 2
    return symmetric_m2 + late_m[..., None] * late_m[..., None, :] + lasting_m2[..., None, None] * free + _HELD_M2
