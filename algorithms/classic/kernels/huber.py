"""Least squares and the EKF under Huber's loss, both by iterative reweighting (Huber, 1964)."""

import math

import numpy as np

from algorithms.classic.kernels.ekf import CLOCK, DRIFT, absorb_clock_jump, clock_m, observe, predict
from algorithms.core.arrays import FloatArray, IntArray
from algorithms.kernels.cholesky import factorise, substitute
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project
from algorithms.kernels.range_model import HELD_VARIANCE_M2, distance_m

SOLVER_ROUNDS, FILTER_ROUNDS = 50, 6
SETTLED = 0.01
"""Reweighting ends when the position moves by less than this share of the smallest σ."""


@kernel
def weight(residual: float, sigma: float, threshold: float) -> float:
    """1 / σ² within the threshold, and beyond it so little that the pull stays the same."""
    return min(1.0, threshold * sigma / (abs(residual) + 1e-30)) / sigma**2


@kernel
def smallest(values: FloatArray) -> float:
    least = math.inf
    for value in values:
        least = min(least, value)
    return least


@kernel
def reweigh(
    anchors_m: FloatArray,
    ranges_m: FloatArray,
    sigmas_m: FloatArray,
    clocks: IntArray,
    axes: int,
    threshold: float,
    x: FloatArray,
    covariance_m2: FloatArray,
) -> float:
    """Gauss-Newton from x to a minimum, whose loss it returns; infinity if there is none.

    `clocks` is each row's clock term in x, and empty for ranges.
    """
    size = len(x)
    information, step, J = np.empty((size, size)), np.empty(size), np.empty(size)
    for _ in range(SOLVER_ROUNDS):
        information[:], step[:], loss = 0.0, 0.0, 0.0
        for row in range(len(ranges_m)):
            distance = distance_m(x, anchors_m, row)
            residual = ranges_m[row] - distance
            for i in range(size):
                J[i] = (x[i] - anchors_m[row, i]) / distance if i < axes else 0.0
            if len(clocks):
                J[clocks[row]] = 1.0
                residual -= x[clocks[row]]
            w = weight(residual, sigmas_m[row], threshold)
            size_sigmas = abs(residual) / sigmas_m[row]
            loss += min(size_sigmas, threshold) * (size_sigmas - min(size_sigmas, threshold) / 2)
            bend = w * max(-residual / distance, 0.0)  # a range that is too short curves the cost upwards
            for i in range(size):
                step[i] += w * J[i] * residual
                for j in range(i + 1):
                    information[i, j] += w * J[i] * J[j]
                    if i < axes:
                        information[i, j] += bend * ((i == j) - J[i] * J[j])
        for i in range(axes, size):
            if information[i, i] == 0.0:  # a held height, or a signal with no satellite in this epoch
                information[i, i] = 1.0
        if not factorise(information):
            return math.inf
        substitute(information, step)
        for i in range(size):
            x[i] += step[i]
        if abs(step[0]) + abs(step[1]) + abs(step[2]) < SETTLED * smallest(sigmas_m):
            break
    covariance_m2[2, 2] = HELD_VARIANCE_M2
    for i in range(axes):
        step[:] = 0.0
        step[i] = 1.0
        substitute(information, step)
        for j in range(i + 1):
            covariance_m2[i, j] = covariance_m2[j, i] = step[j]
    return loss if math.isfinite(x[0] + x[1] + x[2]) else math.inf


@kernel
def absorb(x: FloatArray, P: FloatArray, at: FloatArray, H: FloatArray, residual: float, w: float) -> None:
    """A scalar update with the weight w, of a measurement that was linearised at the state `at`."""
    if not w > 0.0 or not math.isfinite(residual):
        return
    PH = np.empty(len(x))
    S = project(P, H, PH) + 1.0 / w
    for i in range(len(x)):
        residual -= H[i] * (x[i] - at[i])
    for i in range(len(x)):
        x[i] += PH[i] * residual / S
        for j in range(len(x)):
            P[i, j] -= PH[i] * PH[j] / S


@kernel
def observe_rate(x: FloatArray, velocities_mps: FloatArray, row: int, H: FloatArray) -> float:
    """The expected range rate. H comes as the range's Jacobian, and leaves as the rate's."""
    expected = x[DRIFT]
    for i in range(3, len(H)):
        H[i] = 1.0 if i == DRIFT else 0.0
    for axis in range(3):
        expected += H[axis] * (x[3 + axis] - velocities_mps[row, axis])
        H[3 + axis], H[axis] = H[axis], 0.0
    return expected


@kernel
def update(
    x: FloatArray,
    P: FloatArray,
    axes: int,
    threshold: float,
    slots: IntArray,
    anchors_m: FloatArray,
    ranges_m: FloatArray,
    sigmas_m: FloatArray,
    rates: FloatArray,
) -> None:
    """An iterated update with rows of one moment. The first round weighs them alike, unless they are far off.

    `slots` is each row's clock term. `rates` has a satellite's velocity, the range rate and its σ in each
    row, and no rows without Doppler.
    """
    prior_x, prior_P, at = x.copy(), P.copy(), x.copy()
    H, PH = np.empty(len(x)), np.empty(len(x))
    for done in range(FILTER_ROUNDS):
        for i in range(len(x)):
            at[i], x[i] = x[i], prior_x[i]
            for j in range(len(x)):
                P[i, j] = prior_P[i, j]
        for row in range(len(ranges_m)):
            residual = ranges_m[row] - observe(at, anchors_m, row, slots[row], axes, H)
            spread = 1.0 if done else math.sqrt(1.0 + project(prior_P, H, PH) / sigmas_m[row] ** 2)
            absorb(x, P, at, H, residual, weight(residual, sigmas_m[row], threshold * spread))
            if len(rates):
                residual = rates[row, 3] - observe_rate(at, rates, row, H)
                spread = 1.0 if done else math.sqrt(1.0 + project(prior_P, H, PH) / rates[row, 4] ** 2)
                absorb(x, P, at, H, residual, weight(residual, rates[row, 4], threshold * spread))
        if done and abs(x[0] - at[0]) + abs(x[1] - at[1]) + abs(x[2] - at[2]) < SETTLED * smallest(sigmas_m):
            break


@kernel
def advance(
    x: FloatArray,
    P: FloatArray,
    q: FloatArray,
    axes: int,
    threshold: float,
    dt: float,
    ages_s: FloatArray,
    slots: IntArray,
    anchors_m: FloatArray,
    ranges_m: FloatArray,
    sigmas_m: FloatArray,
    rates: FloatArray,
) -> float:
    """Go on by dt, taking each row when it was measured, oldest first. Returns the predicted uncertainty in metres."""
    first, spread_m = 0, 0.0
    while first < len(ranges_m):
        end = first + 1
        while end < len(ranges_m) and ages_s[end] == ages_s[first]:
            end += 1
        predict(x, P, q, axes, max(dt - ages_s[first], 0.0))
        dt, spread_m = min(dt, ages_s[first]), max(spread_m, math.sqrt(P[0, 0] + P[1, 1] + P[2, 2]))
        if q[CLOCK] + q[DRIFT] > 0.0:
            absorb_clock_jump(x, P, middle_innovation_m(x, slots, anchors_m, ranges_m))
        rows = slice(first, end)
        update(x, P, axes, threshold, slots[rows], anchors_m[rows], ranges_m[rows], sigmas_m[rows], rates[rows])
        first = end
    predict(x, P, q, axes, dt)
    return spread_m


@kernel
def middle_innovation_m(x: FloatArray, slots: IntArray, anchors_m: FloatArray, ranges_m: FloatArray) -> float:
    """The median, found by counting: the rows are few."""
    innovations_m = np.empty(len(ranges_m))
    for row in range(len(ranges_m)):
        innovations_m[row] = ranges_m[row] - distance_m(x, anchors_m, row) - clock_m(x, slots[row])
    middle_m = math.inf
    for candidate_m in innovations_m:
        at_most = 0
        for other_m in innovations_m:
            at_most += 1 if other_m <= candidate_m else 0
        if 2 * at_most >= len(ranges_m):
            middle_m = min(middle_m, candidate_m)
    return middle_m if middle_m < math.inf else 0.0
