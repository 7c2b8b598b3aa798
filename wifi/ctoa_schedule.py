"""When each CToA station sends, and on which channel."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from wifi.ctoa import FloatArray, IntArray

BoolArray = NDArray[np.bool_]
ScheduleKind = Literal["random", "multi-user", "split-multi-user", "hopping"]

BURST_SPACING_S = 50e-6
"""Between the beacons of a multi-user burst, as in Intel's simulations."""
CONTENTION_S = 2e-3
"""The longest wait for a free channel."""
HOP_S = 200e-6
"""A short beacon on another channel, with its arbitration (whitepaper, section II-C)."""
CHANNELS = 6


@dataclass(frozen=True, eq=False)
class Schedule:
    """Beacons in the order of time."""

    times_s: FloatArray
    transmitters: IntArray
    reports: BoolArray
    """Whether the beacon carries its station's measurement report. A client listens for these."""
    tuned_in: BoolArray
    """Beacons × stations: whether the station is on the beacon's channel, and not sending it."""


def away_share(rate_hz: float, channels: int = CHANNELS) -> float:
    """The share of time that an access point is off its own channel. Five hops at 5 Hz make the whitepaper's 0.5%."""
    return rate_hz * (channels - 1) * HOP_S


def make_schedule(
    kind: ScheduleKind, stations: int, rate_hz: float, duration_s: float, rng: np.random.Generator
) -> Schedule:
    period_s = 1.0 / rate_hz
    rounds_s = np.arange(round(duration_s * rate_hz))[:, None] * period_s
    if kind in ("random", "hopping"):
        times_s = (
            rounds_s + rng.uniform(0, period_s, stations) + rng.uniform(0, CONTENTION_S, (len(rounds_s), stations))
        )
    elif kind in ("multi-user", "split-multi-user"):
        bursts = 1 if kind == "multi-user" else 2
        places, burst = np.divmod(rng.permutation(stations), bursts)
        times_s = rounds_s + burst * period_s / bursts + places * BURST_SPACING_S
    else:
        raise ValueError(f'no schedule is named "{kind}"')
    if kind == "hopping":
        return _hopping(times_s)
    order = np.argsort(times_s, axis=None)
    transmitters = order % stations
    tuned_in = transmitters[:, None] != np.arange(stations)
    return Schedule(times_s.ravel()[order], transmitters, np.ones(len(order), dtype=bool), tuned_in)


def _hopping(leaves_s: FloatArray) -> Schedule:
    """Each access point sends a short beacon on every other channel, and then a long one with its report at home."""
    stations = leaves_s.shape[1]
    channels = min(CHANNELS, stations)
    homes = np.arange(stations) % channels
    all_times_s = leaves_s[:, :, None] + (np.arange(channels) + 0.5) * HOP_S
    order = np.argsort(all_times_s, axis=None)
    times_s = all_times_s.ravel()[order]
    _, transmitters, hops = np.unravel_index(order, all_times_s.shape)
    tuned_in = ((homes[transmitters] + 1 + hops) % channels)[:, None] == homes
    for station in range(stations):
        last = np.searchsorted(leaves_s[:, station], times_s) - 1
        away = (last >= 0) & (times_s - leaves_s[last, station] < (channels - 1) * HOP_S)
        tuned_in[:, station] &= ~away & (transmitters != station)
    return Schedule(times_s, transmitters, hops == channels - 1, tuned_in)
