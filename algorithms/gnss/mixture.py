"""Robust weights: each measurement is judged against what all the others predict for it."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.kernels.cholesky import factorise, substitute
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project, scalar_update, workspace

IF_DIRECT, IF_REFLECTED, WIDTH, MEAN, SPREAD = range(5)
"""The columns of a mixture, which has a row for each Gaussian: its share of the errors of a direct signal and of a
reflected one; its multiple of the nominal sigma; and the mean and sigma that the reflection adds."""
VARIANCE, SHIFT, REFLECTED, SLOPE, WEIGHT = range(5)
"""The columns of the verdicts, which have a row for each measurement: the variance to give it; what to take off it;
the probability that it is reflected; the log-likelihood's slope in log(nominal variance), and that slope's weight."""
LEAST_CURVATURE = 0.5
"""Doubt about which Gaussian an error is from takes no more than this share of its information."""
SWEEPS = 3
IGNORED = 1e30
"""The variance of a measurement that is not used."""
PRECISION = 1e-9
"""No measurement counts as better than this share of its predicted variance, which rounding would swamp."""


@kernel
def judge(
    error: float, predicted_variance: float, nominal: float, reflected: float, mixture: FloatArray, verdict: FloatArray
) -> None:
    """Write the verdict on an error against a prediction of this variance. `reflected` is the prior probability."""
    total = echoes = information = pull = pull_squared = slope = weight = 0.0
    for k in range(len(mixture)):
        own, miss = nominal * mixture[k, WIDTH] ** 2, error - mixture[k, MEAN]
        variance = predicted_variance + own + mixture[k, SPREAD] ** 2
        gaussian = math.exp(-0.5 * miss**2 / variance) / math.sqrt(variance)
        echo = gaussian * reflected * mixture[k, IF_REFLECTED]
        likelihood = gaussian * (1.0 - reflected) * mixture[k, IF_DIRECT] + echo
        total, echoes, information = total + likelihood, echoes + echo, information + likelihood / variance
        pull += likelihood * miss / variance
        pull_squared += likelihood * (miss / variance) ** 2
        slope += likelihood * own / variance * (miss**2 / variance - 1.0)
        weight += likelihood * (own / variance) ** 2
    if not information > 1e-200:
        total, echoes, information, pull, pull_squared, slope, weight = 1.0, reflected, 1 / IGNORED, 0.0, 0.0, 0.0, 0.0
    information, pull = information / total, pull / total
    curvature = max(information - pull_squared / total + pull**2, LEAST_CURVATURE * information)
    verdict[VARIANCE] = max(1.0 / curvature - predicted_variance, nominal)
    # The shift vanishes faster than the error, so that ranges which agree are left as they are.
    most = min(abs(error), 3.0 * error**2 / math.sqrt(nominal))
    verdict[SHIFT] = min(max(error - pull / curvature, -most), most)
    verdict[REFLECTED], verdict[SLOPE], verdict[WEIGHT] = echoes / total, slope / total, weight / total


@kernel
def density(error: float, predicted_variance: float, nominal: float, reflected: float, mixture: FloatArray) -> float:
    """Of an error against a prediction of this variance, times √(2π)."""
    total = 0.0
    for k in range(len(mixture)):
        share = (1.0 - reflected) * mixture[k, IF_DIRECT] + reflected * mixture[k, IF_REFLECTED]
        variance = predicted_variance + nominal * mixture[k, WIDTH] ** 2 + mixture[k, SPREAD] ** 2
        total += share * math.exp(-0.5 * (error - mixture[k, MEAN]) ** 2 / variance) / math.sqrt(variance)
    return total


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
    x: FloatArray,
    P: FloatArray,
    H: FloatArray,
    z: FloatArray,
    nominal: FloatArray,
    reflected: FloatArray,
    mixture: FloatArray,
) -> FloatArray:
    """The verdicts on some measurements.

    With A = S⁻¹ and the innovations ν, the others miss measurement i by (A·ν)ᵢ/Aᵢᵢ, with variance 1/Aᵢᵢ − Rᵢ.
    The worst is judged first, since it makes the good ones look bad.
    """
    count = len(z)
    R, A, column, verdicts = nominal.copy(), np.zeros((count, count)), np.empty(count), np.zeros((count, 5))
    if not invert_innovations(P, H, R, A):
        for row in range(count):
            verdicts[row, VARIANCE] = IGNORED
        return verdicts
    floor, Av = R.copy(), np.empty(count)
    project(A, innovations(x, H, z), Av)
    for _ in range(SWEEPS):
        waiting = np.zeros(count)
        for _ in range(count):
            row, worst = 0, -1.0
            for i in range(count):
                if waiting[i] == 0.0 and Av[i] ** 2 / A[i, i] > worst:
                    row, worst = i, Av[i] ** 2 / A[i, i]
            waiting[row] = 1.0
            verdict, shift = verdicts[row], verdicts[row, SHIFT]
            predicted_variance = max(1.0 / A[row, row] - R[row], 1e-3 * floor[row])
            judge(Av[row] / A[row, row] + shift, predicted_variance, floor[row], reflected[row], mixture, verdict)
            verdict[VARIANCE] = min(verdict[VARIANCE], 1e8 * (predicted_variance + floor[row]))
            change, R[row] = verdict[VARIANCE] - R[row], verdict[VARIANCE]
            gain = change / (1.0 + change * A[row, row])
            for i in range(count):
                column[i] = A[row, i]
                Av[i] -= column[i] * (verdict[SHIFT] - shift)
            own = Av[row]
            for i in range(count):
                Av[i] -= gain * column[i] * own
                for j in range(count):
                    A[i, j] -= gain * column[i] * column[j]
    return verdicts


@kernel
def absorb(x: FloatArray, P: FloatArray, H: FloatArray, z: FloatArray, R: FloatArray) -> None:
    """The Kalman update."""
    work = workspace(len(x))
    for row in range(len(z)):
        innovation = z[row]
        for i in range(len(x)):
            innovation -= H[row, i] * x[i]
        scalar_update(x, P, H[row], innovation, R[row], work)
