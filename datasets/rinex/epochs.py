"""Corrected epochs from raw measurements, with an account of the measurements that were left out."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms import BoolArray, FloatArray, IntArray, PseudorangeEpoch
from algorithms.core.columns import cut_into_epochs
from algorithms.core.epochs import signal_labels
from gps.corrections import Corrected, Corrector
from gps.observations import LINKS, Observations, lock_counts
from gps.signals import signal_ids
from gps.systems import SATELLITE_IDS

NO_ORBIT = "no ephemeris is valid at that time"
UNHEALTHY = "the satellite is marked unhealthy"
NO_FIX = "no epoch so far had the four satellites that the corrections need"
BELOW_MASK = "below the elevation mask"
REASONS = (NO_ORBIT, UNHEALTHY, NO_FIX, BELOW_MASK)
_PIECE = 8_192
"""Measurements corrected at once: it bounds the working memory."""
_IDS = np.array(SATELLITE_IDS, dtype=object)
_LETTERS = np.array(SATELLITE_IDS, dtype="U1")


@dataclass
class CorrectedRecording:
    epochs: list[PseudorangeEpoch] = field(default_factory=list)
    """One for each time, even if nothing in it can be used."""
    fates: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))
    """For each measurement, its reason's place in `REASONS`, or −1 if it is used."""
    faults_m: FloatArray = field(default_factory=lambda: np.zeros(0))
    """For each measurement, as in `Corrected`."""

    @property
    def kept(self) -> BoolArray:
        return self.fates < 0

    def left_out(self, reason: str) -> BoolArray:
        return self.fates == REASONS.index(reason)


def corrected_epochs(
    times_s: FloatArray, observed: Observations, corrector: Corrector, mask_rad: float
) -> CorrectedRecording:
    result = CorrectedRecording(fates=np.full(len(observed), -1), faults_m=np.zeros(len(observed)))
    locks, last_locks = lock_counts(observed), np.full(LINKS, -1)
    edges = np.unique([0, *observed.epochs[_PIECE::_PIECE], len(times_s)])
    for first, end in pairwise(edges.tolist()):
        rows = slice(*np.searchsorted(observed.epochs, [first, end]))
        piece = observed.take(rows)
        if not len(piece):
            result.epochs += [_empty(time_s) for time_s in times_s[first:end].tolist()]
            continue
        corrected = corrector.correct(piece)
        result.fates[rows], result.faults_m[rows] = _fates(corrected, mask_rad), corrected.faults_m
        kept = result.fates[rows] < 0
        slips = _slips(piece.links[kept], locks[rows][kept], last_locks)
        result.epochs += _epochs(times_s, range(first, end), piece.take(kept), _arrays(corrected, kept, slips))
    return result


def _empty(time_s: float) -> PseudorangeEpoch:
    return PseudorangeEpoch(time_s=time_s, anchor_ids=(), anchors_m=np.empty((0, 3)), ranges_m=np.empty(0))


def _fates(corrected: Corrected, mask_rad: float) -> IntArray:
    elevations_rad = corrected.elevations_rad
    faults = [~corrected.has_orbit, ~corrected.healthy, np.isnan(elevations_rad), elevations_rad < mask_rad]
    return np.select(faults, range(len(REASONS)), -1)


def _slips(links: IntArray, locks: IntArray, last_locks: IntArray) -> BoolArray:
    """Whether each measurement's lock is another than that of its signal's last one. Updates `last_locks`."""
    slips = np.empty(len(links), bool)
    for link in np.unique(links):
        rows = np.flatnonzero(links == link)
        slips[rows] = np.diff(locks[rows], prepend=last_locks[link]) != 0
        last_locks[link] = locks[rows[-1]]
    return slips


def _arrays(corrected: Corrected, kept: BoolArray, slips: BoolArray) -> dict[str, NDArray[Any]]:
    return {
        "anchors_m": corrected.satellites_m[kept],
        "anchor_velocities_mps": corrected.velocities_mps[kept],
        "ranges_m": corrected.ranges_m[kept],
        "range_rates_mps": corrected.range_rates_mps[kept],
        "carrier_m": corrected.carrier_m[kept],
        "elevations_rad": corrected.elevations_rad[kept],
        "slips": slips,
    }


def _epochs(
    times_s: FloatArray, indices: range, observed: Observations, arrays: dict[str, NDArray[Any]]
) -> tuple[PseudorangeEpoch, ...]:
    edges = np.searchsorted(observed.epochs, np.arange(indices.start, indices.stop + 1)).tolist()
    letters = tuple(_LETTERS[observed.satellites].tolist())
    signals = tuple(signal_ids(observed.satellites, observed.bands).tolist()) if observed.bands.any() else ()
    labels = [signal_labels(letters[start:end], signals[start:end]) for start, end in pairwise(edges)]
    return cut_into_epochs(
        PseudorangeEpoch,
        edges,
        {**arrays, "cn0_dbhz": observed.cn0_dbhz, "anchor_ids": tuple(_IDS[observed.satellites].tolist())},
        time_s=times_s[indices].tolist(),
        target=[""] * len(indices),
        **{name: [own[name] for own in labels] for name in labels[0]},
    )
