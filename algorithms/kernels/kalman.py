"""The Kalman measurement update, in place, one measurement at a time."""

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.kernels.compiler import kernel


@kernel
def project(P: FloatArray, H: FloatArray, PH: FloatArray) -> float:
    """Write P·Hᵀ into PH, and return H·P·Hᵀ. Most of a row H is zero, and costs nothing."""
    size = len(H)
    PH[:] = 0.0
    for j in range(size):
        if H[j] != 0.0:
            for i in range(size):
                PH[i] += P[j, i] * H[j]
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
        if H[j] != 0.0:
            for i in range(size):
                AH[i] += (P[j, i] - K[i] * PH[j]) * H[j]
    for i in range(size):
        for j in range(i, size):
            P[i, j] = P[j, i] = (P[i, j] - K[i] * PH[j]) - AH[i] * K[j]


@kernel
def workspace(states: int) -> FloatArray:
    return np.empty((3, states))
