"""The measurement model that least squares and the EKFs share: a distance, plus a clock term for a pseudorange."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray, frozen
from algorithms.core.epochs import SIGNALS
from algorithms.core.scene import Scene
from algorithms.kernels.compiler import kernel

MILLISECOND_M = 299_792.458
DRIFT_SIGMA_MPS = 3000.0
"""10 ppm: what is known of a crystal that has not been observed yet."""
HELD_VARIANCE_M2 = 1e-6
"""Reported for a height that is held, so that a covariance can still be inverted."""
NO_SIGNALS: IntArray = frozen((), np.int64)
"""In place of an epoch's `signal_indices`, for plain ranges."""


def clock_slots(scene: Scene) -> IntArray:
    """For each of `SIGNALS`, the number of its clock term; empty for plain ranges."""
    if "pseudorange" not in scene.measurements:
        return np.empty(0, dtype=np.int64)
    present = scene.clock_signals
    return np.array([present.index(signal) if signal in present else 0 for signal in SIGNALS], dtype=np.int64)


@kernel
def distance_m(position_m: FloatArray, anchors_m: FloatArray, row: int) -> float:
    """Never zero, so that a direction can be divided out of it."""
    square = 1e-18
    for axis in range(3):
        square += (position_m[axis] - anchors_m[row, axis]) ** 2
    return math.sqrt(square)
