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
SYSTEM = 12
"""The offset of each of the four satellite systems from the clock."""
IONOSPHERE = 16
"""What the broadcast model leaves: the vertical delay, and its gradient along the three axes."""
BIAS = 20
"""From here on, the slowly changing error of each satellite's pseudorange."""

SMOOTH_S = 3.0
"""Over less than this, a vehicle's acceleration is nearly constant."""
SYSTEM_NOISE_M = 0.01
FIRST_FIX_M, SPEED_MPS = 1000.0, 30.0
"""What is known at a start. The prior around the first fix is wide, since the same ranges then update it."""
IONOSPHERE_M, GRADIENT_M = 1.5, 0.4


class Transition(NamedTuple):
    """x ← F·x + shift and P ← F·P·Fᵀ + Q. From `SYSTEM` on, F and Q are diagonal."""

    F: FloatArray
    Q: FloatArray
    decay: FloatArray
    """The rest of F's diagonal, by state; 1 before `SYSTEM`."""
    added: FloatArray
    """Variance to add to each state, beside Q."""
    shift: FloatArray


def prior_sigmas(satellites: int, static: bool, bias_m: float) -> FloatArray:
    sigmas = np.full(BIAS + satellites, bias_m)
    sigmas[:IONOSPHERE] = FIRST_FIX_M
    sigmas[VELOCITY:CLOCK] = 0.0 if static else SPEED_MPS
    sigmas[DRIFT] = DRIFT_SIGMA_MPS
    sigmas[MOVE:SYSTEM] = 0.0
    sigmas[IONOSPHERE:BIAS] = IONOSPHERE_M, GRADIENT_M, GRADIENT_M, GRADIENT_M
    return sigmas


def blank_transition(size: int) -> Transition:
    """One that forgets everything."""
    square = SYSTEM, SYSTEM
    return Transition(np.zeros(square), np.zeros(square), np.zeros(size), np.zeros(size), np.zeros(size))


@kernel
def fill_motion(
    F: FloatArray, Q: FloatArray, dt: float, up: FloatArray, level: float, vertical: float, drift: float, tick: float
) -> None:
    """Constant velocity and drift, given the noise densities of the two accelerations, the drift and the clock."""
    # White acceleration has dt³/3 here. Of that, dt³/12 is the error of the trapezoid rule, which a smooth path lacks.
    travel = dt**3 * (0.25 + dt**2 / (dt**2 + SMOOTH_S**2) / 12.0)
    for i in range(3):
        F[POSITION + i, POSITION + i] = F[VELOCITY + i, VELOCITY + i] = 1.0
        F[POSITION + i, VELOCITY + i] = F[MOVE + i, VELOCITY + i] = dt
        for j in range(3):
            q = (level if i == j else 0.0) + (vertical - level) * up[i] * up[j]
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
def fill_errors(decay: FloatArray, added: FloatArray, dt: float, sigmas_m: FloatArray, memory_s: float) -> None:
    """The system offsets walk at random; the ionosphere and the biases are Gauss-Markov processes."""
    kept = math.exp(-dt / memory_s)
    for state in range(len(decay)):
        decay[state] = 1.0 if state < IONOSPHERE else kept
        if state >= IONOSPHERE:
            added[state] = sigmas_m[state] ** 2 * (1.0 - kept**2)
        elif state >= SYSTEM:
            added[state] = SYSTEM_NOISE_M**2 * dt


@kernel
def transform(F: FloatArray, decay: FloatArray, x: FloatArray, P: FloatArray) -> None:
    """x ← F·x and P ← F·P·Fᵀ, where F goes on along its diagonal as `decay`."""
    size = len(x)
    Fx, FP = np.zeros(SYSTEM), np.zeros((SYSTEM, size))
    for i in range(SYSTEM):
        for k in range(SYSTEM):
            if F[i, k] != 0.0:
                Fx[i] += F[i, k] * x[k]
                for j in range(size):
                    FP[i, j] += F[i, k] * P[k, j]
    for i in range(SYSTEM):
        x[i] = Fx[i]
        for j in range(i + 1):
            total = 0.0
            for k in range(SYSTEM):
                total += FP[i, k] * F[j, k]
            P[i, j] = P[j, i] = total
        for j in range(SYSTEM, size):
            P[i, j] = P[j, i] = FP[i, j] * decay[j]
    for i in range(SYSTEM, size):
        x[i] *= decay[i]
        for j in range(SYSTEM, size):
            P[i, j] *= decay[i] * decay[j]


@kernel
def predict(
    x: FloatArray, P: FloatArray, F: FloatArray, Q: FloatArray, decay: FloatArray, added: FloatArray, shift: FloatArray
) -> None:
    """Apply the fields of a `Transition`."""
    transform(F, decay, x, P)
    for i in range(SYSTEM):
        for j in range(SYSTEM):
            P[i, j] += Q[i, j]
    for i in range(len(x)):
        x[i] += shift[i]
        P[i, i] += added[i]
