"""Synchronising the stations among themselves, with a bias per link and with noise levels that are learned."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.core.epochs import DEVICE
from algorithms.ctoa.kernels.clocks import Records, elapsed_s, predict_clocks
from algorithms.ctoa.kernels.filter import check_clocks, linearise, start_clock
from algorithms.ctoa.kernels.student_t import is_wild, scale_gradient, weighted_variance
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project, scalar_update
from wifi.constants import SPEED_OF_LIGHT_MPS

SYNC = np.dtype(
    [
        ("running_s", float),  # the stations' time, but without a jump when all their clocks start afresh
        ("reviewed_s", float),
    ],
    align=True,
)
LEARNED_LINK = np.dtype(
    [
        ("mean_m", float),  # of the residuals from one station to another
        ("variance_m2", float),  # of that mean
        ("count", float),
    ],
    align=True,
)
WATCH = np.dtype([("strikes", np.int64), ("drift_mps", float), ("drift_variance", float)], align=True)
"""A station's wild rows in a row, and its drift at the last review."""

LINK_DOF = 4.0
LINK_WANDER_M2 = 1e-4
"""Per row, so that a bias is learned again when the furniture moves."""
LEAST_ROW_VARIANCE_M2 = 0.1**2
LEAST_DRIFT_Q, MOST_DRIFT_Q = (1e-9 * SPEED_OF_LIGHT_MPS) ** 2, (1e-6 * SPEED_OF_LIGHT_MPS) ** 2
ROW_NOISE_RATE, CLOCK_NOISE_RATE = 0.01, 0.3
REVIEW_S = 1.0
LARGEST_MOVE = 3.0
"""In standard deviations."""
STATION_STRIKES = 8
"""So many wild rows in a row mean that a clock has jumped by too little for `check_clocks` to see."""


@kernel
def refer_to_ensemble(P: FloatArray, stations: Records) -> None:
    """Measure every clock's error against a mean of the well-known clocks, which runs more smoothly than any one."""
    size = len(P)
    weights, total = np.zeros(len(stations)), 0.0
    for s in range(len(stations)):
        if stations[s]["known"]:
            weights[s] = 1.0 / (1.0 + P[2 * s, 2 * s] + P[2 * s + 1, 2 * s + 1] / 10.0) ** 2
            total += weights[s]
    rows, shared = np.zeros((2, size)), np.zeros((2, 2))
    for i in range(size):
        for j in range(size):
            rows[i % 2, j] += weights[i // 2] / total * P[i, j]
    for j in range(size):
        for kind in range(2):
            shared[kind, j % 2] += weights[j // 2] / total * rows[kind, j]
    for i in range(size):
        for j in range(i, size):
            P[i, j] = P[j, i] = P[i, j] - rows[i % 2, j] - rows[j % 2, i] + shared[i % 2, j % 2]


@kernel
def learn_link(f: Records, link: Records, residual_m: float, clock_variance: float) -> None:
    """Learn the mean of this link's residuals, and the noise of any row about its link's mean."""
    error_m, R = residual_m - link["mean_m"], f["station_r"]
    predicted_variance = link["variance_m2"] + clock_variance
    gain = link["variance_m2"] / (predicted_variance + weighted_variance(error_m, predicted_variance, R, LINK_DOF))
    link["mean_m"] += gain * error_m
    link["variance_m2"] = (1.0 - gain) * link["variance_m2"] + LINK_WANDER_M2
    link["count"] += 1.0
    R *= math.exp(ROW_NOISE_RATE * scale_gradient(error_m, predicted_variance, R, LINK_DOF))
    f["station_r"] = max(R, LEAST_ROW_VARIANCE_M2)


@kernel
def learn_clock_noise(x: FloatArray, P: FloatArray, f: Records, sync: Records, watches: Records) -> None:
    """Match the drifts' noise to how far their estimates have moved since the last review.

    In a filter with the right noise q, the mean square of that move is q·T plus the fall in the drift's variance.
    """
    added = f["drift_q"] * (sync["running_s"] - sync["reviewed_s"])
    excess, total = 0.0, 1.0
    for station in range(len(watches)):
        watch, at = watches[station], 2 * station + 1
        expected = added + watch["drift_variance"] - P[at, at]
        if expected > added / 2.0 and watch["drift_variance"] > 0.0:
            weight = min(added / expected, 1.0)
            excess += weight * (min((x[at] - watch["drift_mps"]) ** 2 / expected, LARGEST_MOVE**2) - 1.0)
            total += weight
        watch["drift_mps"], watch["drift_variance"] = x[at], P[at, at]
    drift_q = f["drift_q"] * math.exp(CLOCK_NOISE_RATE * excess / total)
    f["drift_q"], sync["reviewed_s"] = min(max(drift_q, LEAST_DRIFT_Q), MOST_DRIFT_Q), sync["running_s"]


@kernel
def advance(x: FloatArray, P: FloatArray, f: Records, sync: Records, sender: int, departure_s: float) -> float:
    """Predict to a beacon's departure. Returns 0, or for a late beacon its (negative) time after the filter's."""
    dt = elapsed_s(x, sender, departure_s, f["time_s"])
    if dt < 0.0:
        return dt
    predict_clocks(x, P, len(x) // 2, dt, f["drift_q"] * dt**3 / 3.0, f["drift_q"] * dt)
    f["time_s"] += dt
    sync["running_s"] += dt
    return 0.0


@kernel
def take_link(
    x: FloatArray,
    P: FloatArray,
    f: Records,
    links: Records,
    sender: int,
    receiver: int,
    residual_m: float,
    H: FloatArray,
    work: FloatArray,
) -> bool:
    """Update the clocks with a row between stations, less the mean residual of both directions. True if it is wild."""
    there, back = links[sender, receiver], links[receiver, sender]
    innovation = residual_m - (there["mean_m"] + back["mean_m"]) / 2.0
    R = f["station_r"] + (there["variance_m2"] + back["variance_m2"]) / 4.0
    predicted_variance = project(P, H, work[0])
    scalar_update(x, P, H, innovation, weighted_variance(innovation, predicted_variance, R, LINK_DOF), work)
    learn_link(f, there, residual_m, predicted_variance)
    return is_wild(innovation, predicted_variance + R)


@kernel
def count_strike(station: Records, watch: Records, wild: bool) -> None:
    watch["strikes"] = watch["strikes"] + 1 if wild else 0
    if watch["strikes"] >= STATION_STRIKES:
        watch["strikes"], station["known"] = 0, False
        station["reboots"] += 1


@kernel
def synchronise(
    x: FloatArray,
    P: FloatArray,
    filters: Records,
    syncs: Records,
    stations: Records,
    links: Records,
    watches: Records,
    transmitters: IntArray,
    receivers: IntArray,
    departures_s: FloatArray,
    arrivals_s: FloatArray,
) -> tuple[float, int, float, float]:
    """Filter the rows between stations. Returns the client's row as a time, station, pseudorange and clock variance.

    The station is −1 if there is no such row, or if its sender's clock is not known.
    """
    f, sync, rows = filters[0], syncs[0], len(transmitters)
    H, work = np.empty(len(x)), np.empty((3, len(x)))
    clocks, elapsed = np.empty(rows + 1, np.int64), np.empty(rows + 1)
    start, heard = 0, (0.0, -1, 0.0, 0.0)
    for end in range(1, rows + 1):
        sender, departure_s = transmitters[start], departures_s[start]
        if end < rows and transmitters[end] == sender and departures_s[end] == departure_s:
            continue
        heard_by, heard_s, start = receivers[start:end], arrivals_s[start:end], end
        if sender == DEVICE:
            continue
        check_clocks(x, P, f, stations, sender, departure_s, heard_by, heard_s, clocks, elapsed)
        lag_s = advance(x, P, f, sync, sender, departure_s) if stations[sender]["known"] else math.nan
        client_m = math.nan
        for row in range(len(heard_by)):
            receiver, measured_m = heard_by[row], SPEED_OF_LIGHT_MPS * (heard_s[row] - departure_s)
            if receiver == DEVICE:
                client_m = measured_m
            elif not (stations[sender]["known"] and stations[receiver]["known"]):
                start_clock(x, P, f, stations, sender, receiver, departure_s, heard_s[row])
            else:
                if math.isnan(lag_s):
                    lag_s = advance(x, P, f, sync, sender, departure_s)
                residual_m = measured_m - linearise(x, f, stations, sender, receiver, lag_s, H)
                wild = take_link(x, P, f, links, sender, receiver, residual_m, H, work)
                count_strike(stations[sender], watches[sender], wild)
                count_strike(stations[receiver], watches[receiver], wild)
        if stations[sender]["known"] and not math.isnan(client_m + lag_s):
            refer_to_ensemble(P, stations)
            if sync["running_s"] - sync["reviewed_s"] > REVIEW_S:
                learn_clock_noise(x, P, f, sync, watches)
            at = 2 * sender
            heard = (sync["running_s"] + lag_s, sender, client_m + x[at] + lag_s * x[at + 1], max(P[at, at], 0.0))
    return heard
