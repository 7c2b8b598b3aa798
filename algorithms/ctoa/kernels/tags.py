"""A tag's beacon: pseudoranges from the stations' clocks, and an update that leaves no clock state behind."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.core.epochs import DEVICE
from algorithms.ctoa.kernels.clocks import JUMP_M, Records, difference_variance, elapsed_s, most_trusted
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project, scalar_update
from wifi.constants import SPEED_OF_LIGHT_MPS

MAX_CLOCK_VARIANCE_M2 = 100.0
DEPARTURE_VARIANCE_M2 = 1e6
"""So wide that nothing is assumed about when the beacon left."""


@kernel
def tag_pseudoranges(
    x: FloatArray,
    P: FloatArray,
    filters: Records,
    stations: Records,
    transmitters: IntArray,
    receivers: IntArray,
    arrivals_s: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The positions, pseudoranges and variances of the stations that heard the tag and whose clocks are in hand."""
    f, count = filters[0], 0
    clocks, elapsed = np.empty(len(receivers), np.int64), np.empty(len(receivers))
    for row in range(len(receivers)):
        if transmitters[row] == DEVICE and stations[receivers[row]]["known"]:
            clocks[count], elapsed[count] = receivers[row], elapsed_s(x, receivers[row], arrivals_s[row], f["time_s"])
            count += 1
    anchors_m, ranges_m, variances_m2 = np.empty((count, 3)), np.empty(count), np.empty(count)
    trusted, kept = most_trusted(clocks, elapsed, count), 0
    for k in range(count):
        squared = 0.0
        for axis in range(3):
            anchors_m[kept, axis] = stations[clocks[k]]["position_m"][axis]
            squared += (anchors_m[kept, axis] - stations[clocks[trusted]]["position_m"][axis]) ** 2
        ranges_m[kept] = SPEED_OF_LIGHT_MPS * (elapsed[k] - elapsed[trusted])
        clock_variance = difference_variance(P, clocks[k], clocks[trusted], elapsed[trusted])
        variances_m2[kept] = f["client_r"] + clock_variance
        if clock_variance < MAX_CLOCK_VARIANCE_M2 and abs(ranges_m[kept]) < math.sqrt(squared) + JUMP_M:
            kept += 1
    return anchors_m[:kept], ranges_m[:kept], variances_m2[:kept]


@kernel
def update_tag(
    position_m: FloatArray,
    covariance_m2: FloatArray,
    anchors_m: FloatArray,
    ranges_m: FloatArray,
    variances_m2: FloatArray,
    gate: float,
) -> float:
    """Update in place, with the tag's clock as a fourth state that lasts for this beacon only.

    Returns the mean squared innovation, in standard deviations.
    """
    x, P, H, work = np.zeros(4), np.zeros((4, 4)), np.ones(4), np.empty((3, 4))
    for a in range(3):
        for b in range(3):
            P[a, b] = covariance_m2[a, b]
    P[3, 3], misfit = DEPARTURE_VARIANCE_M2, 0.0
    # x is the correction, so that every row is linearised at the prediction.
    for k in range(len(ranges_m)):
        squared = 0.0
        for a in range(3):
            H[a] = position_m[a] - anchors_m[k, a]
            squared += H[a] ** 2
        distance_m = max(math.sqrt(squared), 1e-9)
        innovation = ranges_m[k] - distance_m - x[3]
        for a in range(3):
            H[a] /= distance_m
            innovation -= H[a] * x[a]
        surprise = innovation**2 / (project(P, H, work[0]) + variances_m2[k])
        misfit += surprise
        if surprise <= gate**2:
            scalar_update(x, P, H, innovation, variances_m2[k], work)
    for a in range(3):
        position_m[a] += x[a]
        for b in range(3):
            covariance_m2[a, b] = P[a, b]
    return misfit / max(len(ranges_m) - 1, 1)
