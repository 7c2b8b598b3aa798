"""The CToA protocol at the level of beacons (whitepaper, section II): clocks, packet ids, reports and relays."""

from dataclasses import dataclass

import numpy as np

from wifi.ctoa import FloatArray, IntArray
from wifi.ctoa_schedule import BoolArray, Schedule

CLOCK_STEP_S = 0.02


@dataclass(frozen=True, eq=False)
class Clocks:
    """Free-running clocks, as each one's error every `CLOCK_STEP_S` (steps × clocks)."""

    errors_s: FloatArray

    def read_s(self, clocks: IntArray, times_s: FloatArray) -> FloatArray:
        """What these clocks show at these true times."""
        steps = (times_s / CLOCK_STEP_S).astype(int).clip(0, len(self.errors_s) - 2)
        before_s, after_s = self.errors_s[steps, clocks], self.errors_s[steps + 1, clocks]
        return times_s + before_s + (times_s / CLOCK_STEP_S - steps) * (after_s - before_s)


def free_running_clocks(
    count: int, duration_s: float, accuracy_ppm: float, drift_noise_ppb: float, rng: np.random.Generator
) -> Clocks:
    """Offsets within a second, drifts within ± the accuracy, and a random walk of each drift (eq. 24)."""
    steps = int(duration_s / CLOCK_STEP_S) + 2
    wander = rng.normal(0, 1e-9 * drift_noise_ppb * np.sqrt(CLOCK_STEP_S), (steps, count)).cumsum(axis=0)
    drifts = 1e-6 * rng.uniform(-accuracy_ppm, accuracy_ppm, count) + wander
    return Clocks(rng.uniform(0, 1, count) + CLOCK_STEP_S * drifts.cumsum(axis=0))


def packet_ids(transmitters: IntArray, modulus: int, rng: np.random.Generator) -> IntArray:
    """Each transmitter's own running counter, which starts anywhere and wraps."""
    order = np.argsort(transmitters, kind="stable")
    counts = np.empty_like(order)
    counts[order] = np.arange(len(order))
    return (counts + rng.integers(modulus, size=transmitters.max(initial=0) + 1)[transmitters]) % modulus


def among_nearest(distances_m: FloatArray, count: int | None) -> BoolArray:
    """Whether each entry is one of the `count` smallest in its row. None means all."""
    return distances_m.argsort(axis=1, kind="stable").argsort(axis=1) < (count or distances_m.shape[1])


def next_reports(schedule: Schedule) -> IntArray:
    """Beacons × stations: the station's first later beacon with a report; the number of beacons if there is none."""
    beacons, stations = schedule.tuned_in.shape
    result = np.empty((beacons, stations), dtype=np.int64)
    for station in range(stations):
        own = np.flatnonzero((schedule.transmitters == station) & schedule.reports)
        result[:, station] = np.append(own, beacons)[np.searchsorted(own, np.arange(beacons), side="right")]
    return result


def reports_delivered(carriers: IntArray, heard: BoolArray, client_heard: BoolArray, relays: int) -> BoolArray:
    """Whether the content of each beacon reaches the client, with a last False for "no beacon".

    A station that hears a beacon repeats its content in its own next report (`carriers`), up to `relays` times over.
    That is how the client learns of hidden nodes.
    """
    delivered = np.append(client_heard, False)
    for _ in range(relays):
        delivered[:-1] |= (heard & delivered[carriers]).any(axis=1)
    return delivered


@dataclass(frozen=True, eq=False)
class Log:
    """Timestamps as a client collects them: it knows each one's packet, and roughly when it was taken."""

    transmitters: IntArray
    packet_ids: IntArray
    times_s: FloatArray


def match_timestamps(arrivals: Log, departures: Log, lifetime_s: float) -> IntArray:
    """For each arrival, the latest departure with its transmitter and packet id; −1 if there is none.

    Ids wrap, so a departure is forgotten after its lifetime.
    """
    transmitters, ids, times_s = (
        np.concatenate([getattr(departures, name), getattr(arrivals, name)])
        for name in ("transmitters", "packet_ids", "times_s")
    )
    order = np.lexsort((times_s, ids, transmitters))
    count = len(departures.times_s)
    latest = order[np.maximum.accumulate(np.where(order < count, np.arange(len(order)), 0))]
    same = (latest < count) & (transmitters[latest] == transmitters[order]) & (ids[latest] == ids[order])
    matches = np.empty_like(order)
    matches[order] = np.where(same & (times_s[order] - times_s[latest] < lifetime_s), latest, -1)
    return matches[count:]
