"""Robust weights: each measurement is judged against what all the others predict for it."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.kernels.cholesky import factorise, substitute
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project, scalar_update, workspace

WIDTHS = (1.0, 3.0, 10.0, 100.0, 1e4, 1e7)
SHARES = (0.8, 0.14, 0.05, 0.009, 0.0009, 0.0001)
"""An error is Gaussian, with one of these multiples of its nominal sigma."""
SWEEPS = 3
IGNORED = 1e30
"""The variance of a measurement that is not used."""
PRECISION = 1e-9
"""No measurement counts as better than this share of its predicted variance, which rounding would swamp."""


@kernel
def judge(error: float, predicted_variance: float, nominal: float, skew: float) -> tuple[float, float, float]:
    """Weigh an error against a prediction of this variance. A `skew` of 1 makes all wide errors positive.

    Returns the variance to use; the log-likelihood's slope in log(nominal); and that slope's weight.
    """
    total = information = slope = weight = 0.0
    for k in range(len(WIDTHS)):
        own = nominal * WIDTHS[k] ** 2
        variance = predicted_variance + own
        likelihood = SHARES[k] * math.exp(-0.5 * error**2 / variance) / math.sqrt(variance)
        if k and skew:
            likelihood *= 1.0 + skew * math.erf(error * math.sqrt(0.5 * own / (variance * predicted_variance)))
        total += likelihood
        information += likelihood / variance
        slope += likelihood * own / variance * (error**2 / variance - 1.0)
        weight += likelihood * (own / variance) ** 2
    if not information > 1e-200:
        return IGNORED, 0.0, 0.0
    return max(total / information - predicted_variance, nominal), slope / total, weight / total


@kernel
def innovations(x: FloatArray, H: FloatArray, z: FloatArray) -> FloatArray:
    values = z.copy()
    for row in range(len(z)):
        for i in range(len(x)):
            values[row] -= H[row, i] * x[i]
    return values


@kernel
def invert_innovations(P: FloatArray, H: FloatArray, R: FloatArray, A: FloatArray) -> bool:
    """Write (H·P·Hᵀ + R)⁻¹ into A."""
    count = len(R)
    S, PH = np.zeros((count, count)), np.empty(len(P))
    for row in range(count):
        variance = project(P, H[row], PH)
        R[row] = max(R[row], PRECISION * variance)
        S[row, row] = variance + R[row]
        for other in range(row):
            for i in range(len(P)):
                S[row, other] += H[other, i] * PH[i]
    if not factorise(S):
        return False
    for row in range(count):
        A[row, row] = 1.0
        substitute(S, A[row])
    return True


@kernel
def weigh(
    x: FloatArray, P: FloatArray, H: FloatArray, z: FloatArray, nominal: FloatArray, skew: float
) -> tuple[FloatArray, float]:
    """The variance to give each measurement, and the step in log(nominal) that their errors ask for.

    With A = S⁻¹ and the innovations ν, the others miss measurement i by (A·ν)ᵢ/Aᵢᵢ, with variance 1/Aᵢᵢ − Rᵢ.
    The worst is judged first, since it makes the good ones look bad.
    """
    count = len(z)
    R, A, column = nominal.copy(), np.zeros((count, count)), np.empty(count)
    if not invert_innovations(P, H, R, A):
        R[:] = IGNORED
        return R, 0.0
    floor, Av = R.copy(), np.empty(count)
    project(A, innovations(x, H, z), Av)
    slopes = weights = 0.0
    for _ in range(SWEEPS):
        waiting = np.zeros(count)
        slopes = weights = 0.0
        for _ in range(count):
            row, worst = 0, -1.0
            for i in range(count):
                if waiting[i] == 0.0 and Av[i] ** 2 / A[i, i] > worst:
                    row, worst = i, Av[i] ** 2 / A[i, i]
            waiting[row] = 1.0
            predicted_variance = max(1.0 / A[row, row] - R[row], 1e-3 * floor[row])
            variance, slope, weight = judge(Av[row] / A[row, row], predicted_variance, floor[row], skew)
            slopes, weights = slopes + slope, weights + weight
            variance = min(variance, 1e8 * (predicted_variance + floor[row]))
            gain = (variance - R[row]) / (1.0 + (variance - R[row]) * A[row, row])
            R[row], own = variance, Av[row]
            for i in range(count):
                column[i] = A[row, i]
            for i in range(count):
                Av[i] -= gain * column[i] * own
                for j in range(count):
                    A[i, j] -= gain * column[i] * column[j]
    return R, slopes / max(weights, 2.0)


@kernel
def absorb(x: FloatArray, P: FloatArray, H: FloatArray, z: FloatArray, R: FloatArray) -> None:
    """The Kalman update."""
    work = workspace(len(x))
    for row in range(len(z)):
        innovation = z[row]
        for i in range(len(x)):
            innovation -= H[row, i] * x[i]
        scalar_update(x, P, H[row], innovation, R[row], work)
