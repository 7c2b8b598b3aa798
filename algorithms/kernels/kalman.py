"""The Kalman measurement update, in place, one measurement at a time."""

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.kernels.compiler import kernel


def position_indices(states: int, first: int) -> tuple[IntArray, IntArray]:
    """Of three states in x, and of their covariance in P.ravel(). Indexing copies them twice as fast as slicing."""
    in_x = np.arange(first, first + 3)
    return in_x, in_x[:, None] * states + in_x


@kernel
def project(P: FloatArray, H: FloatArray, PH: FloatArray) -> float:
    """Write P·Hᵀ into PH, and return H·P·Hᵀ. Most of a row H is zero, and costs nothing."""
    size = len(H)
    for i in range(size):
        PH[i] = 0.0
    for j in range(size):
        slope = H[j]
        if slope != 0.0:
            for i in range(size):
                PH[i] += P[j, i] * slope
    variance = 0.0
    for i in range(size):
        variance += H[i] * PH[i]
    return variance


@kernel
def scalar_update(x: FloatArray, P: FloatArray, H: FloatArray, innovation: float, R: float, work: FloatArray) -> None:
    """Update with one measurement. `work` is scratch space of shape (3, states), from `workspace`.

    Joseph's form, P = (I − K·H)·P·(I − K·H)ᵀ + K·R·Kᵀ, keeps P positive where a clock's variance is 10¹² times
    the measurement's; writing both triangles from one keeps it symmetric.
    """
    size = len(x)
    PH, K, AH = work[0], work[1], work[2]
    S = project(P, H, PH) + R
    for i in range(size):
        K[i] = PH[i] / S
        x[i] += K[i] * innovation
        AH[i] = -K[i] * R
    # With A = (I − K·H)·P as it is rounded, the result is A − (A·Hᵀ − K·R)·Kᵀ.
    for j in range(size):
        slope, across = H[j], PH[j]
        if slope != 0.0:
            for i in range(size):
                AH[i] += (P[j, i] - K[i] * across) * slope
    for j in range(size):
        across, gain = PH[j], K[j]
        for i in range(j + 1):
            P[i, j] = P[j, i] = (P[j, i] - K[i] * across) - AH[i] * gain


@kernel
def workspace(states: int) -> FloatArray:
    return np.empty((3, states))
