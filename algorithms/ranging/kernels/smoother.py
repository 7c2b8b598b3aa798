"""One sweep of expectation propagation over a whole recording.

Each range is replaced by a Gaussian stand-in, its *site*. A linear smoother then says what all the other ranges
expect of it, its *cavity*, and the site is fitted anew to the true mixture under that expectation.
"""

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project
from algorithms.ranging.kernels.filter import correct, fade, predict, shear, transition
from algorithms.ranging.kernels.link_errors import CLASSES, SLOT, Prior, adapt, count, linearise, weigh_classes


@kernel
def dot(a: FloatArray, b: FloatArray) -> float:
    """Over the length of `a`; `b` may be longer."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def linearise_all(
    positions_m: FloatArray, links: FloatArray, nodes: FloatArray, prior: Prior, H: FloatArray, shares: FloatArray
) -> FloatArray:
    """`linearise` for each link, at its own position."""
    expected_m = np.empty(len(links))
    for row in range(len(links)):
        expected_m[row] = linearise(positions_m[row], links[row], nodes, prior, H[row], shares[row])
    return expected_m


@kernel
def adapt_all(shares: FloatArray, classes: FloatArray, links: FloatArray, slots: int, prior: Prior) -> None:
    """`adapt` for each link, to the classes of the ranges before it and after it."""
    around = np.zeros((len(links), CLASSES))
    for backward in range(2):
        counts = np.zeros((slots, CLASSES))
        for step in range(len(links)):
            row = len(links) - 1 - step if backward else step
            own = counts[int(links[row, SLOT])]
            for k in range(CLASSES):
                around[row, k] += own[k]
            count(classes[row], own)
    for row in range(len(links)):
        adapt(shares[row], around[row], prior)


@kernel
def weigh_all(innovations_m: FloatArray, variances_m2: FloatArray, unit: float, shares: FloatArray) -> FloatArray:
    """`weigh_classes` for each link. The three rows are the log density, g and h."""
    found = np.empty((3, len(shares)))
    for row in range(len(shares)):
        found[0, row], found[1, row], found[2, row] = weigh_classes(
            innovations_m[row], variances_m2[row], unit, shares[row]
        )
    return found


@kernel
def sweep_forward(
    x: FloatArray,
    P: FloatArray,
    modes: FloatArray,
    steps_s: FloatArray,
    fresh: IntArray,
    ends: IntArray,
    H: FloatArray,
    sites: FloatArray,
    gains: FloatArray,
    filtered: FloatArray,
) -> None:
    """A Kalman filter. A site (value, variance) becomes (innovation / S, 1 / S), and its gain is kept.

    `filtered` gets, for each moment and axis, that row of P and then the position.
    """
    size, kept, PH, row = len(x), np.empty(len(x)), np.empty(len(x)), 0
    for moment in range(len(ends)):
        predict(x, P, modes[moment], steps_s[moment], fresh[moment], kept)
        while row < ends[moment]:
            innovation, precision = sites[row, 0], 1.0 / (project(P, H[row], PH) + sites[row, 1])
            for i in range(size):
                innovation -= H[row, i] * x[i]
                gains[row, i] = PH[i] * precision
            sites[row, 0], sites[row, 1] = innovation * precision, precision
            correct(x, P, PH, innovation * precision, precision)
            row += 1
        for axis in range(3):
            filtered[moment, axis, size] = x[axis]
            for i in range(size):
                filtered[moment, axis, i] = P[axis, i]


@kernel
def sweep_backward(
    modes: FloatArray,
    steps_s: FloatArray,
    fresh: IntArray,
    ends: IntArray,
    H: FloatArray,
    sites: FloatArray,
    gains: FloatArray,
    filtered: FloatArray,
) -> FloatArray:
    """The Bryson-Frazier smoother, which inverts nothing. Returns each moment's covariance (3 × 3) and position.

    A site becomes (u, D): left out, it would differ from its prediction by u / D, with the variance 1 / D.
    """
    size = H.shape[1]
    r, N, kept, NK = np.zeros(size), np.zeros((size, size)), np.empty(size), np.empty(size)
    smoothed = np.empty((len(ends), 3, 4))
    for moment in range(len(ends) - 1, -1, -1):
        for a in range(3):
            project(N, filtered[moment, a][:size], NK)
            smoothed[moment, a, 3] = filtered[moment, a, size] + dot(r, filtered[moment, a])
            for b in range(3):
                smoothed[moment, a, b] = filtered[moment, a, b] - dot(NK, filtered[moment, b])
        for row in range(ends[moment] - 1, (ends[moment - 1] if moment else 0) - 1, -1):
            u, D = sites[row, 0] - dot(r, gains[row]), sites[row, 1] + project(N, gains[row], NK)
            sites[row, 0], sites[row, 1] = u, D
            for i in range(size):
                slope, pull = H[row, i], NK[i]
                r[i] += slope * u
                for j in range(size):
                    N[i, j] += slope * H[row, j] * D - (slope * NK[j] + pull * H[row, j])
        carried_s = transition(modes[moment], steps_s[moment], fresh[moment], kept)
        fade(r, N, kept)
        shear(r, N, carried_s, True)
    return smoothed
