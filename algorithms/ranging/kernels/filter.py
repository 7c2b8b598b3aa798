"""Kalman filters over a position, a velocity and the errors of each link. A hypothesis is one such filter."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project
from algorithms.ranging.kernels.link_errors import (
    AGE,
    CLASSES,
    COMMON,
    FIRST_SLOT,
    RANGE,
    SLOT,
    Prior,
    adapt,
    count,
    linearise,
    weigh_classes,
)

SPEED, TURNING, BIAS_RATE = 0, 3, 4
"""A mode of motion: σ of the velocity on each axis (3), how long a velocity lasts, and how fast a bias fades."""
OFFSET_LIFE_S = 3600.0
"""Offsets come from the hardware, and drift only as it warms."""
MOST_WIDENING = 1.0
"""An ambiguous range may add this share to the variance along it."""


@kernel
def transition(mode: FloatArray, dt: float, fresh: int, kept: FloatArray) -> float:
    """Write how much of each state is kept, and return how far a unit velocity carries.

    `fresh` has a bit set for each slot that has passed to another anchor, and so keeps nothing.
    """
    lost = -math.expm1(-dt / mode[TURNING])
    offset_kept, bias_kept = math.exp(-dt / OFFSET_LIFE_S), math.exp(-dt * mode[BIAS_RATE])
    for axis in range(3):
        kept[axis], kept[3 + axis] = 1.0, 1.0 - lost
    for state in range(COMMON, FIRST_SLOT):
        kept[state] = offset_kept
    for slot in range((len(kept) - FIRST_SLOT) // 2):
        same = 1 - (fresh >> slot & 1)
        kept[FIRST_SLOT + 2 * slot], kept[FIRST_SLOT + 2 * slot + 1] = same * offset_kept, same * bias_kept
    return mode[TURNING] * lost


@kernel
def shear(x: FloatArray, P: FloatArray, factor: float, backward: bool) -> None:
    """Add the velocity times a factor to the position; or the transpose of that."""
    for axis in range(3):
        to, source = (3 + axis, axis) if backward else (axis, 3 + axis)
        x[to] += factor * x[source]
        for i in range(len(x)):
            P[to, i] += factor * P[source, i]
        for i in range(len(x)):
            P[i, to] += factor * P[i, source]


@kernel
def fade(x: FloatArray, P: FloatArray, kept: FloatArray) -> None:
    """Multiply each state by its share in `kept`."""
    for i in range(len(x)):
        x[i] *= kept[i]
        for j in range(len(x)):
            P[i, j] *= kept[i] * kept[j]


@kernel
def predict(x: FloatArray, P: FloatArray, mode: FloatArray, dt: float, fresh: int, kept: FloatArray) -> None:
    """The velocity and the errors are Ornstein-Uhlenbeck processes. This is exact for a step of any length."""
    shear(x, P, transition(mode, dt, fresh, kept), False)
    fade(x, P, kept)
    turning_s, lost = mode[TURNING], 1.0 - kept[3]
    for axis in range(3):
        variance = mode[SPEED + axis] ** 2
        P[axis, axis] += variance * turning_s**2 * max(2.0 * (dt / turning_s - lost) - lost**2, 0.0)
        P[axis, 3 + axis] += variance * turning_s * lost**2
        P[3 + axis, axis] += variance * turning_s * lost**2
        P[3 + axis, 3 + axis] += variance * (1.0 - kept[3] ** 2)
    for i in range(COMMON, len(x)):
        P[i, i] += 1.0 - kept[i] ** 2


@kernel
def correct(x: FloatArray, P: FloatArray, PH: FloatArray, g: float, h: float) -> None:
    """x += P·Hᵀ·g and P −= P·Hᵀ·h·H·P. For Gaussian noise, g is the innovation over S, and h is 1 / S."""
    for i in range(len(x)):
        along = PH[i]
        x[i] += along * g
        for j in range(len(x)):
            P[i, j] -= along * PH[j] * h


@kernel
def bending_m2(x: FloatArray, P: FloatArray, link: FloatArray) -> float:
    """The variance that a range gains because its circle bends within the uncertainty of the position."""
    square_m2, radial, total_m2 = 1e-12, 0.0, 0.0
    for i in range(3):
        square_m2 += (x[i] - link[i]) ** 2
        total_m2 += P[i, i]
        for j in range(3):
            radial += (x[i] - link[i]) * P[i, j] * (x[j] - link[j])
    across_m2 = max(total_m2 - radial / square_m2, 0.0)
    return 0.5 * across_m2**2 / (square_m2 + across_m2)


@kernel
def update(
    x: FloatArray,
    P: FloatArray,
    counts: FloatArray,
    mode: FloatArray,
    links: FloatArray,
    nodes: FloatArray,
    prior: Prior,
) -> float:
    """Take in a sweep's links from the time of its oldest on, and return their log density.

    `counts` has a row for each slot.
    """
    H, PH, shares = np.empty(len(x)), np.empty(len(x)), np.empty(CLASSES)
    evidence = 0.0
    for row in range(len(links)):
        link = links[row]
        if row and link[AGE] < links[row - 1, AGE]:
            predict(x, P, mode, links[row - 1, AGE] - link[AGE], 0, PH)
        innovation_m = link[RANGE] - linearise(x, link, nodes, prior, H, shares)
        for i in range(COMMON, len(x)):
            innovation_m -= H[i] * x[i]
        variance_m2 = project(P, H, PH) + bending_m2(x, P, link)
        adapt(shares, counts[int(link[SLOT])], prior)
        log_density, g, h = weigh_classes(innovation_m, variance_m2, prior.unit, shares)
        correct(x, P, PH, g, max(h, -MOST_WIDENING / variance_m2))
        evidence += log_density
        count(shares, counts[int(link[SLOT])])
    if len(links) and links[-1, AGE] > 0.0:
        predict(x, P, mode, links[-1, AGE], 0, PH)
    return evidence


@kernel
def confine(x: FloatArray, corners_m: FloatArray) -> float:
    """Bring the position back within the bounds. Returns how far out it was, squared."""
    outside_m2 = 0.0
    for axis in range(3):
        inside_m = min(max(x[axis], corners_m[0, axis]), corners_m[1, axis])
        outside_m2 += (x[axis] - inside_m) ** 2
        x[axis] = inside_m
    return outside_m2
