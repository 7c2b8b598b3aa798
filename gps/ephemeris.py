"""Broadcast ephemerides, and the choice of one for a satellite and a time."""

from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from gps.arrays import BoolArray, FloatArray, IntArray
from gps.systems import constant
from gps.time import HOUR_S

_MARGIN_S = 60.0
"""A record goes on the air just as its interval begins, and a receiver's clock can be early."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Records:
    """What all broadcast records have. One record per element; the times are GPS time."""

    satellites: IntArray
    healthy: BoolArray
    sent_s: FloatArray
    """When the record was first received, or NaN."""
    toe_s: FloatArray

    def __len__(self) -> int:
        return len(self.satellites)

    def take(self, rows: IntArray | BoolArray) -> Self:
        return type(self)(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})


@dataclass(frozen=True, eq=False, kw_only=True)
class Ephemerides(Records):
    """Keplerian records. The symbols are those of IS-GPS-200, table 20-III, in SI units and radians."""

    toc_s: FloatArray
    af0: FloatArray
    af1: FloatArray
    af2: FloatArray
    group_delay_s: FloatArray
    """Of the first frequency, against the broadcast clock."""
    precise_group_delay_s: FloatArray
    """The same against a precise clock, which for Galileo and BeiDou refers to other signals."""
    sqrt_a: FloatArray
    e: FloatArray
    m0: FloatArray
    delta_n: FloatArray
    omega: FloatArray
    omega0: FloatArray
    omega_dot: FloatArray
    i0: FloatArray
    i_dot: FloatArray
    cuc: FloatArray
    cus: FloatArray
    crc: FloatArray
    crs: FloatArray
    cic: FloatArray
    cis: FloatArray
    second_band_delay_s: FloatArray = field(default_factory=lambda: np.empty(0))
    """The group delay of the second band, less that of the first. Left out, it is zero."""

    def __post_init__(self) -> None:
        if len(self.second_band_delay_s) != len(self):
            object.__setattr__(self, "second_band_delay_s", np.zeros(len(self)))


def choose_records(ephemerides: Records, satellites: IntArray, times_s: FloatArray) -> IntArray:
    """For each satellite and time, the index of the record that a receiver would hold; −1 if none is valid.

    That is the valid record which was sent last, so a new upload wins over the record it supersedes, although its
    reference time may be earlier. Where no valid record had been sent yet, it is the one sent first.
    """
    chosen = np.full(len(satellites), -1)
    sent_s = _sent_s(ephemerides)
    from_s = ephemerides.toe_s - constant(ephemerides.satellites, "valid_before_s") - _MARGIN_S
    to_s = ephemerides.toe_s + constant(ephemerides.satellites, "valid_after_s") + _MARGIN_S
    for satellite in np.intersect1d(satellites, ephemerides.satellites):
        rows = np.flatnonzero(satellites == satellite)
        at_s = times_s[rows]
        records = np.flatnonzero((ephemerides.satellites == satellite) & (from_s <= at_s.max()) & (to_s >= at_s.min()))
        best = np.full(len(rows), -1)
        for record in records[np.lexsort((ephemerides.toe_s[records], sent_s[records]))]:
            valid = (at_s >= from_s[record]) & (at_s <= to_s[record])
            best[valid & ((best < 0) | (at_s >= sent_s[record]))] = record
        chosen[rows] = best
    return chosen


def nearest_records(records: Records, satellites: IntArray, times_s: FloatArray) -> IntArray:
    """The index of each satellite's record with the closest reference time, valid or not; −1 if it has none."""
    chosen = np.full(len(satellites), -1)
    for satellite in np.intersect1d(satellites, records.satellites):
        own, rows = np.flatnonzero(records.satellites == satellite), satellites == satellite
        own = own[np.argsort(records.toe_s[own])]
        chosen[rows] = own[np.searchsorted((records.toe_s[own[1:]] + records.toe_s[own[:-1]]) / 2, times_s[rows])]
    return chosen


def _sent_s(ephemerides: Records) -> FloatArray:
    """The time of transmission, or the usual one where a file does not have it."""
    toe_s, lead_s = ephemerides.toe_s, constant(ephemerides.satellites, "lead_s")
    # GPS and QZSS mark a new upload by a reference time just before the hour: it follows the record on the hour.
    early_s = np.where(lead_s > 0, -toe_s % HOUR_S, 0.0)
    plausible = np.abs(ephemerides.sent_s - toe_s) <= 6 * HOUR_S
    return np.where(plausible, ephemerides.sent_s, toe_s - lead_s + 2 * early_s)
