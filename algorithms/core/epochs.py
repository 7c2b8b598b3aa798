"""What an estimator is handed at each step. Epochs are immutable, and an absent value is NaN."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms.core.arrays import NOTHING, BoolArray, FloatArray, IntArray, freeze_rows, frozen
from algorithms.core.sensors import NO_SENSORS

SYSTEMS = "GECJR"
"""RINEX letters of GPS, Galileo, BeiDou, QZSS and GLONASS."""
SIGNALS = ("G1", "E1", "C2", "J1", "R1", "G5", "E5", "C5", "J5", "C1")
"""A system's letter and RINEX's number of the band. Each system's usual signal has that system's place in `SYSTEMS`."""


def absent() -> FloatArray:
    return NOTHING


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Epoch:
    time_s: float
    """On the recording's clock."""
    target: str = ""
    """The device that this epoch locates, where one estimator tracks many."""
    sensors: Mapping[str, FloatArray] = field(default_factory=lambda: NO_SENSORS)
    """Name → rows of time and values since the last epoch, for the sensors that the estimator lists in `uses`.

    The values are x, y and z; those of `odometry` are the speed and the rate of turn."""


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class RangeEpoch(Epoch):
    """Distances to anchors, on the ranging tracks. An anchor may appear twice."""

    anchor_ids: tuple[str, ...]
    """Who answered."""
    anchors_m: FloatArray
    """Their positions (n × 3)."""
    ranges_m: FloatArray
    """Less the offsets of a calibration."""
    sigmas_m: FloatArray = field(default_factory=absent)
    """The device's own estimate of each range's noise."""
    rssi_dbm: FloatArray = field(default_factory=absent)
    """The received signal strength."""
    times_s: FloatArray = field(default_factory=absent)
    """When each range was measured: none is later than `time_s`. Left out, all are at `time_s`."""

    def __post_init__(self) -> None:
        count = len(self.anchor_ids)
        freeze_rows(self, "anchors_m", (count, 3))
        if len(self.times_s) != count:  # also where `replace` has picked some rows of the other fields
            object.__setattr__(self, "times_s", [self.time_s] * count)
        for name in ("ranges_m", "sigmas_m", "rssi_dbm", "times_s"):
            freeze_rows(self, name, (count,))


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class PseudorangeEpoch(Epoch):
    """Distances plus the receiver's clock offset, with every other known effect taken out."""

    anchor_ids: tuple[str, ...]
    """The satellites, such as G05, or the stations."""
    anchors_m: FloatArray
    """Where each signal left, in the frame as it stands at reception."""
    ranges_m: FloatArray
    """The corrected pseudoranges."""
    systems: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, "U1"))
    """A letter of `SYSTEMS` per range. Left out, all are "G"."""
    cn0_dbhz: FloatArray = field(default_factory=absent)
    """The carrier-to-noise density."""
    elevations_rad: FloatArray = field(default_factory=absent)
    """Seen from a rough position."""
    range_rates_mps: FloatArray = field(default_factory=absent)
    """From Doppler: positive when receding, plus the receiver's clock drift."""
    anchor_velocities_mps: FloatArray = field(default_factory=absent)
    """The satellites' velocities (n × 3)."""
    carrier_m: FloatArray = field(default_factory=absent)
    """Corrected carrier phase: the pseudorange plus a constant that holds until the next slip."""
    slips: BoolArray = field(default_factory=lambda: np.empty(0, bool))
    """Whether the carrier's constant may have changed since this satellite's last epoch."""
    signals: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, "U2"))
    """One of `SIGNALS` per range; by default its system's usual one. Ranges of one signal share a clock term.

    A satellite that is heard on two signals has two rows, with the same id."""
    system_indices: IntArray = field(init=False)
    """Each range's place in `SYSTEMS`, for compiled code."""
    signal_indices: IntArray = field(init=False)
    """Each range's place in `SIGNALS`."""

    def __post_init__(self) -> None:
        count = len(self.anchor_ids)
        for name in ("anchors_m", "anchor_velocities_mps"):
            freeze_rows(self, name, (count, 3))
        for name in ("ranges_m", "cn0_dbhz", "elevations_rad", "range_rates_mps", "carrier_m"):
            freeze_rows(self, name, (count,))
        letters = tuple(np.asarray(self.systems, "U1").tolist()) or ("G",) * count
        for name, labels in signal_labels(letters, tuple(np.asarray(self.signals).tolist())).items():
            object.__setattr__(self, name, labels)
        object.__setattr__(self, "slips", frozen(self.slips if len(self.slips) else [False] * count, bool))


@lru_cache(1024)
def signal_labels(letters: tuple[str, ...], signals: tuple[str, ...]) -> dict[str, NDArray[Any]]:
    """Epoch after epoch has the same, and they hold no measurement, so they are shared."""
    in_systems = [SYSTEMS.index(letter) for letter in letters]
    if tuple(signal[0] for signal in signals) != letters:  # also where `replace` has picked rows of the other fields
        signals = tuple(SIGNALS[index] for index in in_systems)
    return {
        "systems": frozen(letters, "U1"),
        "signals": frozen(signals, "U2"),
        "system_indices": frozen(in_systems, np.int64),
        "signal_indices": frozen([SIGNALS.index(signal) for signal in signals], np.int64),
    }


DEVICE = -1
"""In place of a station's index: the listening client as a receiver, or the epoch's tag as a transmitter."""
CLIENT = "client"
"""The listening client's `target` in a recording that also has tags. A tag's is its id, such as "-7"."""
MAX_STATIONS = 256


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class BeaconEpoch(Epoch):
    """A beacon that the client heard or a tag sent, after the rows of any station beacons since the last epoch.

    A row is one reception. The rows of a beacon stand together, and share their transmitter and departure. Each
    clock's stamps count from a whole second of its own, so that a float holds them to picoseconds.
    """

    transmitters: IntArray
    """Indices into the scene's anchors, or `DEVICE`, which is −1."""
    receivers: IntArray
    """Likewise."""
    departures_s: FloatArray
    """On the transmitter's clock."""
    arrivals_s: FloatArray
    """On the receiver's clock."""

    def __post_init__(self) -> None:
        count = len(self.transmitters)
        for name in ("transmitters", "receivers"):
            freeze_rows(self, name, (count,), np.int64)
        for name in ("departures_s", "arrivals_s"):
            freeze_rows(self, name, (count,))
