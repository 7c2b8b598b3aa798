"""The CToA Kalman filter, one beacon at a time. Listings and equations are those of Intel's reference engine."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.core.epochs import DEVICE
from algorithms.ctoa.kernels.clocks import (
    Records,
    adopt,
    difference_variance,
    elapsed_s,
    forget_rebooted,
    predict_clocks,
    refer_to,
)
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project, scalar_update
from wifi.constants import SPEED_OF_LIGHT_MPS

# What the states after the clocks are: none, the client's position, or its range to each station.
NO_CLIENT, POSITION, RANGES = 0, 1, 2

FILTER = np.dtype(
    [
        ("client_states", np.int64),
        ("client_r", float),  # variances of a row, m²
        ("station_r", float),
        ("horizontal_q", float),  # process noise, m² per second
        ("vertical_q", float),
        ("offset_q", float),
        ("drift_q", float),
        ("gate", float),
        ("track_clocks", bool),
        ("link_bias", bool),
        ("time_s", float),
        ("referred_s", float),
        ("just_heard", np.int64),
        ("client_strikes", np.int64),
        ("unplaced_beacons", np.int64),
    ],
    align=True,
)
LINK = np.dtype([("mean_m", float), ("count", float)], align=True)
"""The mean residual of the rows from one station to another."""

UNTRACKED_AFTER_S = 10e-3
UNTRACKED_Q = (1e-6 * SPEED_OF_LIGHT_MPS) ** 2
"""Without clock tracking, any longer pause adds 1 µs and 1 ppm of uncertainty (listing 9)."""
LATE_S = 2.0
"""A beacon further in the past is not late: the filter's time is wrong."""
SETTLED_S = 1.0
LINK_MEMORY = 200.0
LINK_CLOCK_VARIANCE_M2 = 100.0
"""A residual says something about a link's bias only when the clocks are known better than this."""


@kernel
def predict(x: FloatArray, P: FloatArray, f: Records, count: int, dt: float) -> None:
    """Eq. 12 to 15."""
    if f["track_clocks"] or dt <= UNTRACKED_AFTER_S:
        predict_clocks(x, P, count, dt, dt * f["offset_q"], dt * f["drift_q"])
    else:
        predict_clocks(x, P, count, dt, UNTRACKED_Q, UNTRACKED_Q)
    for i in range(2 * count, len(x)):
        vertical = f["client_states"] == POSITION and i == len(x) - 1
        P[i, i] += dt * (f["vertical_q"] if vertical else f["horizontal_q"])
    f["time_s"] += dt


@kernel
def path_m(x: FloatArray, f: Records, stations: Records, sender: int, receiver: int) -> float:
    """The distance that a row has travelled, as far as the filter knows."""
    first = 2 * len(stations)
    if receiver == DEVICE and f["client_states"] == RANGES:
        return x[first + sender]
    squared = 0.0
    for axis in range(3):
        end_m = x[first + axis] if receiver == DEVICE else stations[receiver]["position_m"][axis]
        squared += (end_m - stations[sender]["position_m"][axis]) ** 2
    return math.sqrt(squared)


@kernel
def linearise(
    x: FloatArray, f: Records, stations: Records, sender: int, receiver: int, lag_s: float, H: FloatArray
) -> float:
    """Write a row's Jacobian (eq. 22, 23), and return its prediction (eq. 18, 19). `lag_s` is 0 unless it is late."""
    first = 2 * len(stations)
    distance_m = path_m(x, f, stations, sender, receiver)
    H[:] = 0.0
    H[2 * sender], H[2 * sender + 1] = -1.0, -lag_s
    clocks_m = -x[2 * sender] - lag_s * x[2 * sender + 1]
    if receiver != DEVICE:
        H[2 * receiver], H[2 * receiver + 1] = 1.0, lag_s
        clocks_m += x[2 * receiver] + lag_s * x[2 * receiver + 1]
    elif f["client_states"] == RANGES:
        H[first + sender] = 1.0
    elif distance_m > 0.0:
        for axis in range(3):
            H[first + axis] = (x[first + axis] - stations[sender]["position_m"][axis]) / distance_m
    return distance_m + clocks_m


@kernel
def link_bias_m(P: FloatArray, links: Records, sender: int, receiver: int, residual_m: float) -> float:
    """β of the whitepaper's eq. 7, which then learns from this row.

    A blocked path is too long both ways, while a clock error changes sign with the direction. So β is the mean of
    the two directions' residuals, and needs no state in the filter.
    """
    there, back = links[sender, receiver], links[receiver, sender]
    bias_m = 0.5 * (there["mean_m"] + back["mean_m"]) if there["count"] and back["count"] else 0.0
    if difference_variance(P, sender, receiver, 0.0) < LINK_CLOCK_VARIANCE_M2:
        there["count"] = min(there["count"] + 1.0, LINK_MEMORY)
        there["mean_m"] += (residual_m - there["mean_m"]) / there["count"]
    return bias_m


@kernel
def check_clocks(
    x: FloatArray,
    P: FloatArray,
    f: Records,
    stations: Records,
    sender: int,
    departure_s: float,
    receivers: IntArray,
    arrivals_s: FloatArray,
    clocks: IntArray,
    elapsed: FloatArray,
) -> None:
    """Before a beacon moves the filter's time, forget the clocks that have jumped. The last two are scratch space."""
    count = 0
    if stations[sender]["known"]:
        clocks[0], elapsed[0], count = sender, elapsed_s(x, sender, departure_s, f["time_s"]), 1
    for row in range(len(receivers)):
        receiver = receivers[row]
        if f["client_states"] != NO_CLIENT if receiver == DEVICE else stations[receiver]["known"]:
            left_s = arrivals_s[row] - path_m(x, f, stations, sender, receiver) / SPEED_OF_LIGHT_MPS
            clocks[count], elapsed[count] = receiver, elapsed_s(x, receiver, left_s, f["time_s"])
            count += 1
    f["client_strikes"] = forget_rebooted(P, stations, clocks, elapsed, count, f["client_strikes"])
    f["unplaced_beacons"] = 0 if count else f["unplaced_beacons"] + 1
    lost = f["unplaced_beacons"] > 10 * len(stations)
    for k in range(count):
        believed = f["client_strikes"] == 0 if clocks[k] == DEVICE else stations[clocks[k]]["known"]
        lost |= believed and elapsed[k] < -LATE_S
    if lost:
        for station in range(len(stations)):
            stations[station]["known"] = False


@kernel
def start_clock(
    x: FloatArray,
    P: FloatArray,
    f: Records,
    stations: Records,
    sender: int,
    receiver: int,
    departure_s: float,
    arrival_s: float,
) -> None:
    """Spend a row on starting a clock from the one at its other end (listing 3, with the sign of line 30 mended)."""
    measured_m = SPEED_OF_LIGHT_MPS * (arrival_s - departure_s)
    any_known = False
    for station in range(len(stations)):
        any_known |= stations[station]["known"]
    if not any_known and receiver == DEVICE:
        f["time_s"] = arrival_s
    elif not any_known and f["client_states"] == NO_CLIENT:
        f["time_s"] = f["referred_s"] = departure_s
        adopt(x, P, stations, sender, 0.0, departure_s)
        P[2 * sender, 2 * sender] = P[2 * sender + 1, 2 * sender + 1] = 0.0
    if stations[sender]["known"]:
        adopt(x, P, stations, receiver, x[2 * sender] + measured_m, f["time_s"])
    elif receiver == DEVICE:
        adopt(x, P, stations, sender, -measured_m, f["time_s"])
    elif stations[receiver]["known"]:
        adopt(x, P, stations, sender, x[2 * receiver] - measured_m, f["time_s"])


@kernel
def take_beacon(
    x: FloatArray,
    P: FloatArray,
    f: Records,
    stations: Records,
    links: Records,
    sender: int,
    departure_s: float,
    receivers: IntArray,
    arrivals_s: FloatArray,
    H: FloatArray,
    work: FloatArray,
) -> None:
    """Predict once, then update with each row in turn (listing 16)."""
    lag_s = heard_m = math.nan
    for row in range(len(receivers)):
        receiver = receivers[row]
        if receiver == DEVICE and (f["client_states"] == NO_CLIENT or f["client_strikes"]):
            continue
        if not (stations[sender]["known"] and (receiver == DEVICE or stations[receiver]["known"])):
            start_clock(x, P, f, stations, sender, receiver, departure_s, arrivals_s[row])
            continue
        if math.isnan(lag_s):
            dt = elapsed_s(x, sender, departure_s, f["time_s"])
            predict(x, P, f, len(stations), max(dt, 0.0))
            lag_s = min(dt, 0.0)
        measured_m = SPEED_OF_LIGHT_MPS * (arrivals_s[row] - departure_s)
        innovation = measured_m - linearise(x, f, stations, sender, receiver, lag_s, H)
        if receiver != DEVICE and f["link_bias"]:
            innovation -= link_bias_m(P, links, sender, receiver, innovation)
        R = f["client_r"] if receiver == DEVICE else f["station_r"]
        if f["gate"] < math.inf and innovation**2 > f["gate"] ** 2 * (project(P, H, work[0]) + R):
            continue
        scalar_update(x, P, H, innovation, R, work)
        if receiver == DEVICE:
            heard_m = measured_m
        else:
            stations[sender]["linked_s"] = stations[receiver]["linked_s"] = f["time_s"]
    record = stations[sender]
    if not math.isnan(heard_m):
        f["just_heard"], record["range_m"] = sender, heard_m + x[2 * sender] + lag_s * x[2 * sender + 1]
    is_due = f["client_states"] == NO_CLIENT and not math.isnan(lag_s)
    if is_due and f["time_s"] - max(f["referred_s"], record["known_since_s"]) > SETTLED_S:
        refer_to(P, sender)
        f["referred_s"] = f["time_s"]


@kernel
def take_epoch(
    x: FloatArray,
    P: FloatArray,
    filters: Records,
    stations: Records,
    links: Records,
    transmitters: IntArray,
    receivers: IntArray,
    departures_s: FloatArray,
    arrivals_s: FloatArray,
) -> None:
    """Filter the station beacons of an epoch. They are told apart by transmitter and departure, so ids may wrap."""
    f, rows = filters[0], len(transmitters)
    H, work = np.empty(len(x)), np.empty((3, len(x)))
    clocks, elapsed = np.empty(rows + 1, np.int64), np.empty(rows + 1)
    start, f["just_heard"] = 0, -1
    for end in range(1, rows + 1):
        sender, departure_s = transmitters[start], departures_s[start]
        if end < rows and transmitters[end] == sender and departures_s[end] == departure_s:
            continue
        if sender != DEVICE:
            heard_by, heard_s = receivers[start:end], arrivals_s[start:end]
            check_clocks(x, P, f, stations, sender, departure_s, heard_by, heard_s, clocks, elapsed)
            take_beacon(x, P, f, stations, links, sender, departure_s, heard_by, heard_s, H, work)
        start = end
