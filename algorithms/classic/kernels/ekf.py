"""The constant-velocity EKF on ranges or pseudoranges (Fakhreddine et al., eq. 9 and 10).

The state is [position (3), velocity (3)]. Pseudoranges add [clock offset, clock drift] in metres, and each further
signal adds its offset from the first.
"""

import math

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import scalar_update, workspace
from algorithms.kernels.range_model import DRIFT_SIGMA_MPS, MILLISECOND_M, distance_m

CLOCK, DRIFT = 6, 7
JUMP_M = 300.0
"""A common error beyond this, and beyond five sigmas, is the clock's: no multipath is that long on every link."""
DIVERGED_M = 10_000.0
"""Pseudoranges that scatter by more than this about their prediction leave nothing to linearise at."""


@kernel
def integrate(x: FloatArray, P: FloatArray, value: int, rate: int, dt: float, q_value: float, q_rate: float) -> None:
    """Predict one pair of states, of which one is the other's rate. Each has white noise of density q."""
    x[value] += dt * x[rate]
    across = P[value, rate] + dt * P[rate, rate]
    own = P[value, value] + dt * (P[value, rate] + across)
    for i in range(len(x)):
        P[value, i] = P[i, value] = P[value, i] + dt * P[rate, i]
    P[value, value] = own + q_value * dt + q_rate * dt**3 / 3.0
    P[value, rate] = P[rate, value] = across + q_rate * dt**2 / 2.0
    P[rate, rate] += q_rate * dt


@kernel
def predict(x: FloatArray, P: FloatArray, q: FloatArray, axes: int, dt: float) -> None:
    """`q` is the noise density of each state."""
    for axis in range(axes):
        integrate(x, P, axis, axis + 3, dt, q[axis], q[axis + 3])
    if len(x) > CLOCK:
        integrate(x, P, CLOCK, DRIFT, dt, q[CLOCK], q[DRIFT])
    for state in range(DRIFT + 1, len(x)):
        P[state, state] += q[state] * dt


@kernel
def clock_m(x: FloatArray, slot: int) -> float:
    return x[CLOCK] + (x[DRIFT + slot] if slot > 0 else 0.0)


@kernel
def observe(x: FloatArray, anchors_m: FloatArray, row: int, slot: int, axes: int, H: FloatArray) -> float:
    """The expected measurement g(x); writes its Jacobian H. `slot` is the row's clock term, or −1 for a range."""
    distance = distance_m(x, anchors_m, row)
    for i in range(len(H)):
        H[i] = (x[i] - anchors_m[row, i]) / distance if i < axes else 0.0
    if slot < 0:
        return distance
    H[CLOCK] = 1.0
    if slot > 0:
        H[DRIFT + slot] = 1.0
    return distance + clock_m(x, slot)


@kernel
def absorb_clock_jump(x: FloatArray, P: FloatArray, common_m: float) -> None:
    """Whole milliseconds cost no accuracy. After a jump of any other size, the clock is learned again."""
    gate_m = JUMP_M + 5.0 * math.sqrt(P[0, 0] + P[1, 1] + P[2, 2] + P[CLOCK, CLOCK])
    if not abs(common_m) > gate_m:
        return
    whole_m = np.rint(common_m / MILLISECOND_M) * MILLISECOND_M
    if abs(common_m - whole_m) <= gate_m:
        x[CLOCK] += whole_m
    else:
        x[CLOCK] += common_m
        P[CLOCK, CLOCK] += MILLISECOND_M**2
        P[DRIFT, DRIFT] += DRIFT_SIGMA_MPS**2


@kernel
def update(
    x: FloatArray,
    P: FloatArray,
    axes: int,
    slots: IntArray,
    anchors_m: FloatArray,
    ranges_m: FloatArray,
    signals: IntArray,
    variances_m2: FloatArray,
) -> bool:
    """Every row is linearised at the predicted state, so the result is that of one joint update. False if diverged."""
    H, work = np.empty(len(x)), workspace(len(x))
    if len(signals):
        common_m = square_m2 = 0.0
        for row in range(len(signals)):
            error_m = ranges_m[row] - distance_m(x, anchors_m, row) - clock_m(x, slots[signals[row]])
            common_m, square_m2 = common_m + error_m / len(signals), square_m2 + error_m**2 / len(signals)
        if square_m2 - common_m**2 > DIVERGED_M**2:
            return False
        absorb_clock_jump(x, P, common_m)
    predicted = x.copy()
    for row in range(len(ranges_m)):
        slot = slots[signals[row]] if len(signals) else -1
        innovation = ranges_m[row] - observe(predicted, anchors_m, row, slot, axes, H)
        for i in range(len(x)):
            innovation -= H[i] * (x[i] - predicted[i])
        if math.isfinite(innovation):
            scalar_update(x, P, H, innovation, variances_m2[row], work)
    return True


@kernel
def advance(
    x: FloatArray,
    P: FloatArray,
    q: FloatArray,
    axes: int,
    slots: IntArray,
    dt: float,
    anchors_m: FloatArray,
    ranges_m: FloatArray,
    signals: IntArray,
    variances_m2: FloatArray,
) -> float:
    """Predict and update. Returns the predicted position's uncertainty in metres, or infinity if it has diverged."""
    predict(x, P, q, axes, dt)
    spread_m = math.sqrt(P[0, 0] + P[1, 1] + P[2, 2])
    return spread_m if update(x, P, axes, slots, anchors_m, ranges_m, signals, variances_m2) else math.inf
