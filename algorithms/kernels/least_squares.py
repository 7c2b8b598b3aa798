"""Least-squares position from the ranges or pseudoranges of one epoch (Fakhreddine et al., eq. 8).

The unknowns are x = [position (3), a clock term per signal]. A held height stays in x, and is not moved.
"""

import math

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.core.estimator import Fix
from algorithms.core.scene import BELOW_ANCHORS_M, Scene
from algorithms.kernels.cholesky import factorise, substitute
from algorithms.kernels.compiler import kernel
from algorithms.kernels.range_model import HELD_VARIANCE_M2, NO_SIGNALS, clock_slots, distance_m

EARTH_RADIUS_M = 6_371_000.0
NEAR_SURFACE_M = 1e5
DEEPEST_M, HIGHEST_M = 1e6, 2e6
"""A range that is a millisecond wrong stays within these, and so does a receiver in low orbit."""
MAX_ITERATIONS = 50
CONVERGED_M = 1e-4
COLLINEAR_M = 0.05
"""Anchors this close to one line (RMS, seen from above) leave the side of the line open."""
NEARLY_COLLINEAR_M = 0.25
"""Up to this, bounds that were given say more about the side than the ranges do."""


class LeastSquares:
    """The solver for one scene. Every epoch is solved by itself."""

    def __init__(self, scene: Scene) -> None:
        self.slots = clock_slots(scene)
        self.limits_m = scene.search_limits_m
        self.on_earth = scene.frame == "ecef"
        self.variance_m2 = scene.sigma_m**2
        self.x = np.zeros(3 + len(set(self.slots.tolist())))
        """The latest solution, with its clock terms."""

    def solve(self, anchors_m: FloatArray, ranges_m: FloatArray, signals: IntArray = NO_SIGNALS) -> Fix | None:
        """None if the anchors are too few, or in a line with no bounds to tell the side, or if nothing settles."""
        covariance_m2 = np.zeros((3, 3))
        x = self.x
        if solve(
            anchors_m, ranges_m, signals, self.slots, self.limits_m, self.on_earth, self.variance_m2, x, covariance_m2
        ):
            return Fix(x[:3].copy(), covariance_m2)
        return None


@kernel
def squared_residuals(anchors_m: FloatArray, ranges_m: FloatArray, clocks: IntArray, x: FloatArray) -> float:
    total = 0.0
    for row in range(len(ranges_m)):
        clock_m = x[clocks[row]] if clocks[row] else 0.0
        total += (ranges_m[row] - distance_m(x, anchors_m, row) - clock_m) ** 2
    return total


@kernel
def linearise(
    anchors_m: FloatArray,
    ranges_m: FloatArray,
    clocks: IntArray,
    axes: int,
    x: FloatArray,
    curvature: float,
    hessian: FloatArray,
    gradient: FloatArray,
) -> None:
    """The lower triangle of the cost's Hessian (JᵀJ alone if `curvature` is 0, not 1), and its downhill gradient."""
    hessian[:] = 0.0
    gradient[:] = 0.0
    for row in range(len(ranges_m)):
        distance = distance_m(x, anchors_m, row)
        clock = clocks[row]
        residual = ranges_m[row] - distance - (x[clock] if clock else 0.0)
        bend = -curvature * residual / distance
        for i in range(axes):
            u = (x[i] - anchors_m[row, i]) / distance
            gradient[i] += u * residual
            hessian[i, i] += bend
            for j in range(i + 1):
                hessian[i, j] += (1.0 - bend) * u * (x[j] - anchors_m[row, j]) / distance
            if clock:
                hessian[clock, i] += u
        if clock:
            gradient[clock] += residual
            hessian[clock, clock] += 1.0
    for i in range(axes, len(x)):
        if hessian[i, i] == 0.0:  # a held height, or a signal with no satellite in this epoch
            hessian[i, i] = 1.0


@kernel
def descend(anchors_m: FloatArray, ranges_m: FloatArray, clocks: IntArray, axes: int, x: FloatArray) -> float:
    """Newton-Raphson from x to a minimum, whose cost it returns; infinity if there is none.

    Biased ranges leave large residuals, where Gauss-Newton alone crawls. It serves where the Hessian is not
    positive, and a step that goes uphill is halved.
    """
    size = len(x)
    hessian, step, trial = np.empty((size, size)), np.empty(size), np.empty(size)
    cost = squared_residuals(anchors_m, ranges_m, clocks, x)
    for _ in range(MAX_ITERATIONS):
        linearise(anchors_m, ranges_m, clocks, axes, x, 1.0, hessian, step)
        if not factorise(hessian):
            linearise(anchors_m, ranges_m, clocks, axes, x, 0.0, hessian, step)
            if not factorise(hessian):
                return math.inf
        substitute(hessian, step)
        length_m = 0.0
        for i in range(size):
            length_m += abs(step[i])
        if not length_m < math.inf:
            return math.inf
        share = 1.0
        while True:
            for i in range(size):
                trial[i] = x[i] + share * step[i]
            trial_cost = squared_residuals(anchors_m, ranges_m, clocks, trial)
            if trial_cost <= cost or share * length_m < CONVERGED_M:
                break
            share /= 2.0
        for i in range(size):
            x[i] = trial[i]
        cost = trial_cost
        if share * length_m < CONVERGED_M:
            return cost
    return math.inf


@kernel
def principal_line(anchors_m: FloatArray, centre_m: FloatArray) -> tuple[float, float, float]:
    """Seen from above: the normal of the line that fits the anchors best, and their RMS distance from it."""
    xx = xy = yy = 0.0
    for row in range(len(anchors_m)):
        dx, dy = anchors_m[row, 0] - centre_m[0], anchors_m[row, 1] - centre_m[1]
        xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
    angle = 0.5 * math.atan2(2.0 * xy, xx - yy)
    smallest = 0.5 * (xx + yy) - math.hypot(0.5 * (xx - yy), xy)
    return -math.sin(angle), math.cos(angle), math.sqrt(max(smallest, 0.0) / len(anchors_m))


@kernel
def outside_m(x: FloatArray, limits_m: FloatArray) -> float:
    return max(limits_m[0, 0] - x[0], x[0] - limits_m[1, 0], limits_m[0, 1] - x[1], x[1] - limits_m[1, 1], 0.0)


@kernel
def search_indoors(
    anchors_m: FloatArray, ranges_m: FloatArray, clocks: IntArray, axes: int, limits_m: FloatArray, x: FloatArray
) -> float:
    """Descend from the anchors' centroid, given in x; then from the result's mirror image, the usual second minimum."""
    centre_m = x.copy()
    normal_x, normal_y, spread_m = principal_line(anchors_m, centre_m)
    if spread_m < COLLINEAR_M:  # on the line itself there is no slope across it
        x[0] += normal_x
        x[1] += normal_y
    cost = descend(anchors_m, ranges_m, clocks, axes, x)
    mirror = x.copy() if cost < math.inf else centre_m.copy()
    side_m = (mirror[0] - centre_m[0]) * normal_x + (mirror[1] - centre_m[1]) * normal_y
    shift_m = -2.0 * side_m if cost < math.inf else spread_m
    mirror[0] += shift_m * normal_x
    mirror[1] += shift_m * normal_y
    mirror_cost = descend(anchors_m, ranges_m, clocks, axes, mirror)
    lead_m = outside_m(x, limits_m) - outside_m(mirror, limits_m)
    bounds_decide = spread_m < NEARLY_COLLINEAR_M and abs(lead_m) > COLLINEAR_M and max(cost, mirror_cost) < math.inf
    if spread_m < COLLINEAR_M and not bounds_decide:
        return math.inf
    if lead_m > 0.0 if bounds_decide else mirror_cost < cost - 1e-6:
        for i in range(len(x)):
            x[i] = mirror[i]
        return mirror_cost
    return cost


@kernel
def altitude_m(x: FloatArray) -> float:
    return math.sqrt(x[0] ** 2 + x[1] ** 2 + x[2] ** 2) - EARTH_RADIUS_M


@kernel
def search_on_earth(anchors_m: FloatArray, ranges_m: FloatArray, clocks: IntArray, axes: int, x: FloatArray) -> float:
    """Descend from the ground below the satellites, given in x.

    With several clock terms and no range to spare there is a second solution, thousands of kilometres from the
    surface. A single clock term leads to the right one.
    """
    start = x.copy()
    cost = descend(anchors_m, ranges_m, clocks, axes, x)
    if abs(altitude_m(x)) < NEAR_SURFACE_M and cost < math.inf:
        return cost
    first = clocks[0]
    descend(anchors_m, ranges_m, np.full(len(clocks), first), axes, start)
    for i in range(len(x)):
        x[i] = start[i if i < 3 else first]
    cost = descend(anchors_m, ranges_m, clocks, axes, x)
    return cost if -DEEPEST_M < altitude_m(x) < HIGHEST_M else math.inf


@kernel
def solve(
    anchors_m: FloatArray,
    ranges_m: FloatArray,
    signals: IntArray,
    slots: IntArray,
    limits_m: FloatArray,
    on_earth: bool,
    variance_m2: float,
    x: FloatArray,
    covariance_m2: FloatArray,
) -> bool:
    """Write the solution and the covariance of its position. Limits without height hold it."""
    count, axes = len(ranges_m), 3 if limits_m[0, 2] < limits_m[1, 2] else 2
    if count < 3:
        return False
    clocks = np.zeros(count, dtype=np.int64)  # each row's clock term in x, or 0
    x[:] = 0.0
    for row in range(count):
        if len(signals):
            clocks[row] = 3 + slots[signals[row]]
        for axis in range(3):
            x[axis] += anchors_m[row, axis] / count
    if on_earth:
        to_surface = EARTH_RADIUS_M / math.sqrt(x[0] ** 2 + x[1] ** 2 + x[2] ** 2)
        for axis in range(3):
            x[axis] *= to_surface
    else:
        below_m = x[2] - BELOW_ANCHORS_M
        x[2] = min(
            max(below_m if below_m >= limits_m[0, 2] else x[2] + BELOW_ANCHORS_M, limits_m[0, 2]), limits_m[1, 2]
        )
    for row in range(len(signals)):
        x[clocks[row]] = ranges_m[row] - distance_m(x, anchors_m, row)
    if on_earth:
        cost = search_on_earth(anchors_m, ranges_m, clocks, axes, x)
    else:
        cost = search_indoors(anchors_m, ranges_m, clocks, axes, limits_m, x)
    information, column = np.empty((len(x), len(x))), np.empty(len(x))
    linearise(anchors_m, ranges_m, clocks, axes, x, 0.0, information, column)
    if not cost < math.inf or not factorise(information):
        return False
    covariance_m2[2, 2] = HELD_VARIANCE_M2
    for i in range(axes):
        column[:] = 0.0
        column[i] = variance_m2
        substitute(information, column)
        for j in range(i + 1):
            covariance_m2[i, j] = covariance_m2[j, i] = column[j]
    return True
