"""The state of the robust GNSS filter, and how it moves from one epoch to the next."""

import math
from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.kernels.compiler import kernel
from algorithms.kernels.range_model import DRIFT_SIGMA_MPS

POSITION, VELOCITY, CLOCK, DRIFT = 0, 3, 6, 7
MOVE, TICK = 8, 11
"""What position and clock have gained since the last epoch: the part of the state that the carrier measures."""
DENSE = 12
"""The states so far are coupled by the motion. Each of the others changes by itself."""
IONOSPHERE = 12
"""What the broadcast model leaves on L1: the vertical delay, and its gradient along the three axes."""
OFFSET = 16
"""The offset of each of the scene's signals from the clock. After them, the slowly changing error of each channel."""

SMOOTH_S = 3.0
"""Over less than this, a vehicle's acceleration is nearly constant."""
GRADE, CLIMB_MPS = 0.045, 0.035
"""The sigma of the rate of climb, as a share of the speed and at rest, for an acceleration of 1 m/s²."""
SLOPE_M, FADING_MPS = 100.0, 2.0
"""The length of a slope, and the speed at which it is left behind even at rest."""
OFFSET_NOISE_M = 0.01
FIRST_FIX_M, SPEED_MPS = 1000.0, 30.0
"""What is known at a start. The prior around the first fix is wide, since the same ranges then update it."""
IONOSPHERE_M, GRADIENT_M = 1.5, 0.4


class Transition(NamedTuple):
    """x ← F·x + shift and P ← F·P·Fᵀ + Q. From `DENSE` on, F and Q are diagonal."""

    F: FloatArray
    Q: FloatArray
    decay: FloatArray
    """The rest of F's diagonal, by state; 1 before `DENSE`."""
    added: FloatArray
    """Variance to add to each state, beside Q."""
    shift: FloatArray


def prior_sigmas(signals: int, channels: int, static: bool, bias_m: float) -> FloatArray:
    sigmas = np.full(OFFSET + signals + channels, bias_m)
    sigmas[: OFFSET + signals] = FIRST_FIX_M
    sigmas[VELOCITY:CLOCK] = 0.0 if static else SPEED_MPS
    sigmas[DRIFT] = DRIFT_SIGMA_MPS
    sigmas[MOVE:DENSE] = 0.0
    sigmas[IONOSPHERE:OFFSET] = IONOSPHERE_M, GRADIENT_M, GRADIENT_M, GRADIENT_M
    return sigmas


def blank_transition(size: int) -> Transition:
    """One that forgets everything."""
    square = DENSE, DENSE
    return Transition(np.zeros(square), np.zeros(square), np.zeros(size), np.zeros(size), np.zeros(size))


@kernel
def fill_motion(
    F: FloatArray,
    Q: FloatArray,
    dt: float,
    up: FloatArray,
    speed_mps: float,
    on_road: bool,
    level: float,
    drift: float,
    tick: float,
) -> None:
    """Constant velocity and drift, given the noise densities of the level acceleration, the drift and the clock.

    The rate of climb changes with the distance covered. `on_road`, it also fades, as a Gauss-Markov process.
    """
    fading = (speed_mps + FADING_MPS) / SLOPE_M
    kept = math.exp(-fading * dt) if on_road else 1.0
    climbing_s = (1.0 - kept) / fading if on_road else dt
    vertical = level * (CLIMB_MPS**2 + (GRADE * speed_mps) ** 2) * 2.0 * fading
    # White acceleration has dt³/3 here. Of that, dt³/12 is the error of the trapezoid rule, which a smooth path lacks.
    travel = dt**3 * (0.25 + dt**2 / (dt**2 + SMOOTH_S**2) / 12.0)
    for i in range(3):
        F[POSITION + i, POSITION + i] = 1.0
        for j in range(3):
            same, upward = 1.0 if i == j else 0.0, up[i] * up[j]
            F[VELOCITY + i, VELOCITY + j] = same - (1.0 - kept) * upward
            F[POSITION + i, VELOCITY + j] = F[MOVE + i, VELOCITY + j] = dt * (same - upward) + climbing_s * upward
            q = level * same + (vertical - level) * upward
            Q[VELOCITY + i, VELOCITY + j] = q * dt
            for a in (POSITION + i, MOVE + i):
                Q[a, VELOCITY + j] = Q[VELOCITY + j, a] = q * dt**2 / 2.0
                Q[a, POSITION + j] = Q[a, MOVE + j] = q * travel
    F[CLOCK, CLOCK] = F[DRIFT, DRIFT] = 1.0
    Q[DRIFT, DRIFT] = drift * dt
    for a in (CLOCK, TICK):
        F[a, DRIFT] = dt
        Q[a, DRIFT] = Q[DRIFT, a] = drift * dt**2 / 2.0
        Q[a, CLOCK] = Q[a, TICK] = drift * dt**3 / 3.0 + tick * dt


@kernel
def fill_errors(
    decay: FloatArray, added: FloatArray, dt: float, sigmas_m: FloatArray, signals: int, memory_s: float
) -> None:
    """The signals' offsets walk at random; the ionosphere and the biases are Gauss-Markov processes."""
    kept = math.exp(-dt / memory_s)
    for state in range(len(decay)):
        decay[state] = 1.0
        if OFFSET <= state < OFFSET + signals:
            added[state] = OFFSET_NOISE_M**2 * dt
        elif state >= IONOSPHERE:
            decay[state], added[state] = kept, sigmas_m[state] ** 2 * (1.0 - kept**2)


@kernel
def transform(F: FloatArray, decay: FloatArray, x: FloatArray, P: FloatArray) -> None:
    """x ← F·x and P ← F·P·Fᵀ, where F goes on along its diagonal as `decay`."""
    size = len(x)
    Fx, FP = np.zeros(DENSE), np.zeros((DENSE, size))
    for i in range(DENSE):
        for k in range(DENSE):
            if F[i, k] != 0.0:
                Fx[i] += F[i, k] * x[k]
                for j in range(size):
                    FP[i, j] += F[i, k] * P[k, j]
    for i in range(DENSE):
        x[i] = Fx[i]
        for j in range(i + 1):
            total = 0.0
            for k in range(DENSE):
                total += FP[i, k] * F[j, k]
            P[i, j] = P[j, i] = total
        for j in range(DENSE, size):
            P[i, j] = P[j, i] = FP[i, j] * decay[j]
    for i in range(DENSE, size):
        x[i] *= decay[i]
        for j in range(DENSE, size):
            P[i, j] *= decay[i] * decay[j]


@kernel
def predict(
    x: FloatArray, P: FloatArray, F: FloatArray, Q: FloatArray, decay: FloatArray, added: FloatArray, shift: FloatArray
) -> None:
    """Apply the fields of a `Transition`."""
    transform(F, decay, x, P)
    for i in range(DENSE):
        for j in range(DENSE):
            P[i, j] += Q[i, j]
    for i in range(len(x)):
        x[i] += shift[i]
        P[i, i] += added[i]
