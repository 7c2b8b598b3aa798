"""Maximum likelihood by grid search and refinement: the p in a box that minimises (r − d(p))ᵀ·Λ·(r − d(p)).

A diagonal Λ is plain ranging. One that is blind to a constant in r has had a clock eliminated.
"""

import math

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.kernels.cholesky import factorise, substitute
from algorithms.kernels.compiler import kernel
from algorithms.kernels.range_model import HELD_VARIANCE_M2

MAX_CELLS = (100, 100, 12)
"""Along each axis. A larger box gets a coarser grid."""
REFINEMENTS = 30
CONVERGED_M = 1e-4


@kernel
def cost_at(p: FloatArray, anchors_m: FloatArray, ranges_m: FloatArray, L: FloatArray, residuals: FloatArray) -> float:
    cost = 0.0
    for i in range(len(ranges_m)):
        squared = (p[0] - anchors_m[i, 0]) ** 2 + (p[1] - anchors_m[i, 1]) ** 2 + (p[2] - anchors_m[i, 2]) ** 2
        residuals[i] = ranges_m[i] - math.sqrt(squared)
        row = 0.5 * L[i, i] * residuals[i]
        for j in range(i):
            row += L[i, j] * residuals[j]
        cost += 2.0 * row * residuals[i]
    return cost


@kernel
def best_cell(
    anchors_m: FloatArray, ranges_m: FloatArray, L: FloatArray, box_m: FloatArray, grid_m: float
) -> FloatArray:
    cells, size_m = np.empty(3, np.int64), np.empty(3)
    for axis in range(3):
        span_m = box_m[1, axis] - box_m[0, axis]
        cells[axis] = max(1, math.ceil(min(span_m / grid_m, MAX_CELLS[axis])))
        size_m[axis] = span_m / cells[axis]
    p, best, residuals, lowest = np.empty(3), box_m[0].copy(), np.empty(len(ranges_m)), math.inf
    for i in range(cells[0]):
        p[0] = box_m[0, 0] + (i + 0.5) * size_m[0]
        for j in range(cells[1]):
            p[1] = box_m[0, 1] + (j + 0.5) * size_m[1]
            for k in range(cells[2]):
                p[2] = box_m[0, 2] + (k + 0.5) * size_m[2]
                cost = cost_at(p, anchors_m, ranges_m, L, residuals)
                if cost < lowest:
                    lowest, best[0], best[1], best[2] = cost, p[0], p[1], p[2]
    return best


@kernel
def normal_equations(
    p: FloatArray, anchors_m: FloatArray, L: FloatArray, residuals: FloatArray, J: FloatArray, gradient: FloatArray
) -> None:
    """J = Gᵀ·Λ·G and gradient = Gᵀ·Λ·residuals, where G holds the unit vectors from the anchors."""
    G = np.empty((len(residuals), 3))
    for i in range(len(G)):
        squared = (p[0] - anchors_m[i, 0]) ** 2 + (p[1] - anchors_m[i, 1]) ** 2 + (p[2] - anchors_m[i, 2]) ** 2
        for a in range(3):
            G[i, a] = (p[a] - anchors_m[i, a]) / max(math.sqrt(squared), 1e-9)
    J[:], gradient[:] = 0.0, 0.0
    for i in range(len(G)):
        for j in range(len(G)):
            for a in range(3):
                gradient[a] += G[i, a] * L[i, j] * residuals[j]
                for b in range(3):
                    J[a, b] += G[i, a] * L[i, j] * G[j, b]


@kernel
def hold_axis(J: FloatArray, gradient: FloatArray, axis: int) -> None:
    for other in range(3):
        J[axis, other] = J[other, axis] = 0.0
    J[axis, axis], gradient[axis] = 1.0, 0.0


@kernel
def refine(p: FloatArray, anchors_m: FloatArray, ranges_m: FloatArray, L: FloatArray, box_m: FloatArray) -> None:
    """Gauss-Newton steps that stay in the box, each halved until it lowers the cost."""
    residuals, trial, step_m, J = np.empty(len(ranges_m)), np.empty(3), np.empty(3), np.empty((3, 3))
    cost = cost_at(p, anchors_m, ranges_m, L, residuals)
    for _ in range(REFINEMENTS):
        normal_equations(p, anchors_m, L, residuals, J, step_m)
        for a in range(3):
            if (p[a] <= box_m[0, a] and step_m[a] <= 0.0) or (p[a] >= box_m[1, a] and step_m[a] >= 0.0):
                hold_axis(J, step_m, a)
        if not factorise(J):
            return
        substitute(J, step_m)
        share = 1.0
        while True:
            moved_m = 0.0
            for a in range(3):
                trial[a] = min(max(p[a] + share * step_m[a], box_m[0, a]), box_m[1, a])
                moved_m += abs(trial[a] - p[a])
            if not moved_m > CONVERGED_M:
                return
            trial_cost = cost_at(trial, anchors_m, ranges_m, L, residuals)
            if trial_cost < cost:
                break
            share *= 0.5
        cost, p[0], p[1], p[2] = trial_cost, trial[0], trial[1], trial[2]


@kernel
def search(
    anchors_m: FloatArray, ranges_m: FloatArray, L: FloatArray, box_m: FloatArray, grid_m: float
) -> tuple[FloatArray, FloatArray]:
    """The position and its covariance. An axis along which the box is flat is held.

    Where the geometry says nothing, the variance is that of the box.
    """
    p = best_cell(anchors_m, ranges_m, L, box_m, grid_m)
    refine(p, anchors_m, ranges_m, L, box_m)
    residuals, gradient, J, C = np.zeros(len(ranges_m)), np.empty(3), np.empty((3, 3)), np.zeros((3, 3))
    normal_equations(p, anchors_m, L, residuals, J, gradient)
    for a in range(3):
        if box_m[0, a] == box_m[1, a]:
            hold_axis(J, gradient, a)
        else:
            J[a, a] += 1.0 / (box_m[1, a] - box_m[0, a]) ** 2
    definite = factorise(J)
    for a in range(3):
        if box_m[0, a] == box_m[1, a]:
            C[a, a] = HELD_VARIANCE_M2
        elif definite:
            C[a, a] = 1.0
            substitute(J, C[a])
        else:
            C[a, a] = (box_m[1, a] - box_m[0, a]) ** 2
    return p, C
