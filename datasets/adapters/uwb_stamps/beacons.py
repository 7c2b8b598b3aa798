"""The frames of two-way exchanges as CToA beacons, for a device that only listens."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from algorithms import BeaconEpoch, BoolArray, FloatArray, IntArray
from algorithms.core.epochs import DEVICE
from datasets.adapters.ctoa.network_time import relayed_times_s
from datasets.adapters.uwb_stamps.exchanges import COUNTER_TICKS, STAMPS, TICKS_PER_S
from datasets.ranging.groups import rows_by_code, starts_of
from datasets.ranging.log import RangeLog


@dataclass(frozen=True, eq=False)
class _Frames:
    """A row for each reception."""

    logged_s: FloatArray
    transmitters: IntArray
    receivers: IntArray
    departures_s: FloatArray
    arrivals_s: FloatArray

    def take(self, rows: BoolArray | IntArray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


def beacon_epochs(exchanges: RangeLog, initiators: IntArray, responders: IntArray) -> list[BeaconEpoch]:
    """The nodes are indices of stations, or `DEVICE`. The epochs' times are on the clock of the log's time_s."""
    frames = _frames(exchanges, initiators, responders)
    frames = frames.take(frames.transmitters != DEVICE)
    # A poll to all nodes stands in several exchanges, and is one beacon.
    frames = frames.take(np.lexsort((frames.departures_s, frames.transmitters)))
    beacons = rows_by_code(np.cumsum(starts_of(frames.transmitters, frames.departures_s)))
    beacons.sort(key=lambda rows: frames.logged_s[rows].min())
    times_s = _times_s(frames, beacons)
    epochs, waiting = [], []
    for beacon in np.argsort(times_s, kind="stable"):
        waiting.append(beacons[beacon])
        if DEVICE in frames.receivers[beacons[beacon]]:
            heard, waiting = frames.take(np.concatenate(waiting)), []
            epochs.append(
                BeaconEpoch(
                    time_s=float(times_s[beacon]),
                    transmitters=heard.transmitters,
                    receivers=heard.receivers,
                    departures_s=heard.departures_s,
                    arrivals_s=heard.arrivals_s,
                )
            )
    return epochs


def _frames(exchanges: RangeLog, initiators: IntArray, responders: IntArray) -> _Frames:
    clocks = np.column_stack([initiators, responders, responders, initiators, initiators, responders]).ravel()
    ticks = np.column_stack([exchanges[name] for name in STAMPS]).ravel()
    logged_s = np.repeat(exchanges["time_s"], len(STAMPS))
    stamps_s = np.empty(len(ticks))
    for own in rows_by_code(clocks):
        in_order = own[np.argsort(logged_s[own], kind="stable")]
        stamps_s[in_order] = _unwrapped_s(ticks[in_order], logged_s[in_order])
    return _Frames(logged_s[::2], clocks[::2], clocks[1::2], stamps_s[::2], stamps_s[1::2])


def _unwrapped_s(ticks: IntArray, logged_s: FloatArray) -> FloatArray:
    """One clock's stamps. The log's own times count the wraps, even over a silence, and whatever the logger added."""
    ticks = ticks % COUNTER_TICKS
    wraps = np.rint((np.diff(logged_s) * TICKS_PER_S - np.diff(ticks)) / COUNTER_TICKS).astype(np.int64)
    return (ticks + COUNTER_TICKS * np.append(0, np.cumsum(wraps))) / TICKS_PER_S


def _times_s(frames: _Frames, beacons: list[IntArray]) -> FloatArray:
    """The logger's times are too rough to order frames. The stations' stamps do that, and are scaled to its clock."""

    def stamps_of(rows: IntArray) -> dict[int, float]:
        stamps_s = dict(zip(frames.receivers[rows].tolist(), frames.arrivals_s[rows].tolist(), strict=True))
        stamps_s.pop(DEVICE, None)
        return stamps_s | {int(frames.transmitters[rows[0]]): float(frames.departures_s[rows[0]])}

    logged_s = np.array([frames.logged_s[rows].min() for rows in beacons])
    network_s = relayed_times_s(lambda beacon: stamps_of(beacons[beacon]), len(beacons))
    if (known := np.isfinite(network_s)).sum() < 2:
        return logged_s
    line = np.polynomial.Polynomial.fit(network_s[known], (logged_s - network_s)[known], 1)
    return np.where(known, network_s + line(network_s), logged_s)
