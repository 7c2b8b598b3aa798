"""Station clocks in a Kalman filter: starting them, predicting them, and noticing that one has been reset.

The state holds each station's offset (m) and drift (m/s) against the filter's time, and then the client's states.
"""

import math
from typing import Any

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.core.epochs import DEVICE
from algorithms.kernels.compiler import kernel
from wifi.constants import SPEED_OF_LIGHT_MPS

Records = Any
"""A numpy array, or one element, of a structured type."""

STATION = np.dtype(
    [
        ("position_m", float, 3),
        ("known", bool),  # whether the filter holds this station's clock
        ("reboots", np.int64),
        ("known_since_s", float),
        ("linked_s", float),  # when a row last tied it to another station
        ("range_m", float),  # the client's latest row, without the station's clock: ζ of the whitepaper's eq. 19
    ],
    align=True,
)

OFFSET_SIGMA_M = 10e-3 * SPEED_OF_LIGHT_MPS
DRIFT_SIGMA_MPS = 100e-6 * SPEED_OF_LIGHT_MPS
"""The priors of Intel's engine (listing 6)."""
JUMP_M = 300.0
"""A microsecond: ten times what multipath and clock noise reach in Intel's recording."""
JUMP_SIGMAS = 6.0
CLIENT_STRIKES = 2
"""So many wild stamps in a row are outliers. One more, and the client's own clock has jumped."""


@kernel
def adopt(x: FloatArray, P: FloatArray, stations: Records, station: int, offset_m: float, time_s: float) -> None:
    """Start a station's clock afresh."""
    at = 2 * station
    for i in range(len(x)):
        P[at, i] = P[i, at] = P[at + 1, i] = P[i, at + 1] = 0.0
    x[at], x[at + 1] = offset_m, 0.0
    P[at, at], P[at + 1, at + 1] = OFFSET_SIGMA_M**2, DRIFT_SIGMA_MPS**2
    record = stations[station]
    record["known"], record["known_since_s"] = True, time_s
    record["linked_s"] = -math.inf


@kernel
def predict_clocks(x: FloatArray, P: FloatArray, count: int, dt: float, offset_q: float, drift_q: float) -> None:
    """x = F·x and P = F·P·Fᵀ + Q, with F = [[1, dt], [0, 1]] for each clock."""
    size = len(x)
    for at in range(0, 2 * count, 2):
        x[at] += dt * x[at + 1]
        for j in range(size):
            P[at, j] += dt * P[at + 1, j]
    for i in range(size):
        for at in range(0, 2 * count, 2):
            P[i, at] += dt * P[i, at + 1]
    for at in range(0, 2 * count, 2):
        P[at, at] += offset_q
        P[at + 1, at + 1] += drift_q
        for j in range(at + 2, 2 * count, 2):
            P[j, at] = P[at, j]  # their sums were rounded in different orders


@kernel
def refer_to(P: FloatArray, station: int) -> None:
    """Measure every clock's error against this station's. Without a client, the error that they share is unbounded."""
    size, at = len(P), 2 * station
    rows = P[at : at + 2].copy()
    for i in range(size):
        for j in range(i, size):
            shared = rows[i % 2, at + j % 2]
            P[i, j] = P[j, i] = P[i, j] - rows[i % 2, j] - rows[j % 2, i] + shared


@kernel
def elapsed_s(x: FloatArray, clock: int, stamp_s: float, time_s: float) -> float:
    """How long after the filter's time a clock showed this stamp."""
    if clock == DEVICE:
        return stamp_s - time_s
    return (stamp_s - time_s - x[2 * clock] / SPEED_OF_LIGHT_MPS) / (1.0 + x[2 * clock + 1] / SPEED_OF_LIGHT_MPS)


@kernel
def difference_variance(P: FloatArray, a: int, b: int, dt: float) -> float:
    """The variance of one clock's offset against another's, dt after the filter's time."""
    variance = 0.0
    for i, j, weight in ((a, a, 1.0), (b, b, 1.0), (a, b, -2.0)):
        if i != DEVICE and j != DEVICE:
            mixed = P[2 * i, 2 * j + 1] + P[2 * i + 1, 2 * j]
            variance += weight * (P[2 * i, 2 * j] + dt * (mixed + dt * P[2 * i + 1, 2 * j + 1]))
    return max(variance, 0.0)


@kernel
def most_trusted(clocks: IntArray, elapsed: FloatArray, count: int) -> int:
    """The witness that most others agree with. Among equals: the client, else the one nearest the filter's time."""
    best, best_score = 0, -math.inf
    for a in range(count):
        score = 0.75 if clocks[a] == DEVICE else 0.5 / (1.0 + abs(elapsed[a]))
        for b in range(count):
            score += abs(elapsed[a] - elapsed[b]) * SPEED_OF_LIGHT_MPS < JUMP_M
        if score > best_score:
            best, best_score = a, score
    return best


@kernel
def forget_rebooted(
    P: FloatArray, stations: Records, clocks: IntArray, elapsed: FloatArray, count: int, strikes: int
) -> int:
    """Forget each clock that dates a beacon differently from the others that stamped it.

    `clocks` and `elapsed` list those witnesses. `strikes` counts the client's wild stamps in a row; the new count
    is returned.
    """
    trusted = most_trusted(clocks, elapsed, count)
    for k in range(count):
        if clocks[k] == DEVICE and strikes >= CLIENT_STRIKES:
            trusted = k
    for k in range(count):
        excess_m = abs(elapsed[k] - elapsed[trusted]) * SPEED_OF_LIGHT_MPS - JUMP_M
        jumped = excess_m > 0.0 and (
            excess_m**2 > JUMP_SIGMAS**2 * difference_variance(P, clocks[k], clocks[trusted], elapsed[trusted])
        )
        if clocks[k] == DEVICE:
            strikes = strikes + 1 if jumped else 0
        elif jumped and stations[clocks[k]]["known"]:
            stations[clocks[k]]["known"] = False
            stations[clocks[k]]["reboots"] += 1
    return strikes
