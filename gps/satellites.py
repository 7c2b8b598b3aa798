"""Where each satellite was, and what its clock read, when a signal left it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gps.arrays import BoolArray, FloatArray, IntArray
from gps.clocks import clock_drift, clock_offset_s, relativity_drift, relativity_s
from gps.ephemeris import Ephemerides, Records, choose_records, nearest_records
from gps.glonass import StateVectors, integrated_orbit_ecef
from gps.ionosphere import Klobuchar
from gps.orbits import orbit_ecef
from gps.precise import PreciseOrbits, precise_clock, precise_orbit
from gps.signals import SECOND_BAND
from gps.systems import LETTERS, NUMBERS_PER_SYSTEM, of_system


@dataclass(frozen=True, eq=False)
class Navigation:
    """All that is known of the satellites and the ionosphere."""

    ephemerides: Ephemerides
    ionosphere: tuple[Klobuchar, ...] = ()
    precise: PreciseOrbits | None = None
    """Replaces the broadcast orbits and clocks where it has the satellite. Health and group delays stay."""
    glonass: StateVectors | None = None
    signal_delays_s: Mapping[tuple[int, int], float] = field(default_factory=dict)
    """By satellite and band, the group delay against the broadcast clock that a modernised message gives."""

    @property
    def broadcast(self) -> tuple[Records, ...]:
        return (self.ephemerides,) if self.glonass is None else (self.ephemerides, self.glonass)

    def reference_times_s(self, system: str) -> FloatArray:
        return np.concatenate([records.toe_s[of_system(records.satellites, system)] for records in self.broadcast])

    @cached_property
    def clock_datums_s(self) -> FloatArray:
        """By system, what to add to a broadcast clock so that it can stand among the precise ones."""
        assert self.precise is not None
        satellites = np.tile(self.precise.satellites, len(self.precise.times_s))
        times_s = np.repeat(self.precise.times_s, len(self.precise.satellites))
        states = _broadcast_states(self, satellites, times_s)
        precise_s = self.precise.clocks_s.ravel() - _lasting_facts(self, satellites, times_s)[0]
        gaps_s = precise_s - (states.clocks_s - states.group_delays_s)
        by_system = (gaps_s[of_system(satellites, system) & np.isfinite(gaps_s)] for system in LETTERS)
        return np.array([np.median(own_s) if len(own_s) else 0.0 for own_s in by_system])


@dataclass(frozen=True, eq=False)
class States:
    positions_m: FloatArray
    """In the Earth-fixed frame of the moment of transmission. NaN where there is no orbit or no clock."""
    velocities_mps: FloatArray
    clocks_s: FloatArray
    """Without the periodic effect of relativity."""
    drifts: FloatArray
    group_delays_s: FloatArray
    """Of the first band."""
    healthy: BoolArray


def states_at_transmission(navigation: Navigation, satellites: IntArray, stamps_s: FloatArray) -> States:
    """`stamps_s` is what the satellites' own clocks read: the time tag minus pseudorange / c."""
    if navigation.precise is None:
        return _broadcast_states(navigation, satellites, stamps_s)
    clocks_s, drifts = precise_clock(navigation.precise, satellites, stamps_s)
    positions_m, velocities_mps = precise_orbit(navigation.precise, satellites, stamps_s - clocks_s)
    group_delays_s, healthy = _lasting_facts(navigation, satellites, stamps_s)
    states = States(positions_m, velocities_mps, clocks_s, drifts, np.nan_to_num(group_delays_s), healthy)
    if (lacking := np.isnan(positions_m[:, 0])).any():
        broadcast = _broadcast_states(navigation, satellites[lacking], stamps_s[lacking])
        for name, values in vars(broadcast).items():
            getattr(states, name)[lacking] = values
        clocks_s[lacking] += navigation.clock_datums_s[satellites[lacking] // NUMBERS_PER_SYSTEM]
    # Among satellites whose group delays are corrected, one without any record would be metres off.
    recorded = np.concatenate([records.satellites for records in navigation.broadcast])
    unknown = np.isnan(group_delays_s) & np.isin(satellites // NUMBERS_PER_SYSTEM, recorded // NUMBERS_PER_SYSTEM)
    positions_m[unknown] = np.nan
    return states


def band_delays_s(navigation: Navigation, satellites: IntArray, bands: IntArray, times_s: FloatArray) -> FloatArray:
    """By how much each signal leaves its satellite later than that of the first band."""
    delays_s, eph = np.zeros(len(satellites)), navigation.ephemerides
    rows = np.flatnonzero(bands)
    records = nearest_records(eph, satellites[rows], times_s[rows])
    rows, records = rows[records >= 0], records[records >= 0]
    delays_s[rows] = eph.second_band_delay_s[records] * (bands[rows] == SECOND_BAND)
    for (satellite, band), delay_s in navigation.signal_delays_s.items():
        own = (satellites[rows] == satellite) & (bands[rows] == band)
        delays_s[rows[own]] = delay_s - eph.group_delay_s[records[own]]
    return delays_s


def _broadcast_states(navigation: Navigation, satellites: IntArray, stamps_s: FloatArray) -> States:
    count = len(satellites)
    positions_m, velocities_mps = np.full((2, count, 3), np.nan)
    clocks_s, drifts = np.full((2, count), np.nan)
    group_delays_s, healthy = np.zeros(count), np.ones(count, bool)

    records = choose_records(navigation.ephemerides, satellites, stamps_s)
    rows = records >= 0
    eph, at_s = navigation.ephemerides.take(records[rows]), stamps_s[rows]
    healthy[rows], group_delays_s[rows] = eph.healthy, eph.group_delay_s
    clocks_s[rows], drifts[rows] = clock_offset_s(eph, at_s), clock_drift(eph, at_s)
    positions_m[rows], velocities_mps[rows] = orbit_ecef(eph, at_s - clocks_s[rows])

    if (vectors := navigation.glonass) is not None:
        records = choose_records(vectors, satellites, stamps_s)
        rows = records >= 0
        records, at_s = records[rows], stamps_s[rows]
        offsets_s = vectors.af0[records] + vectors.af1[records] * (at_s - vectors.toe_s[records])
        positions_m[rows], velocities_mps[rows] = orbit = integrated_orbit_ecef(vectors, records, at_s - offsets_s)
        clocks_s[rows], drifts[rows] = offsets_s - relativity_s(*orbit), vectors.af1[records] - relativity_drift(*orbit)
        healthy[rows] = vectors.healthy[records]
    return States(positions_m, velocities_mps, clocks_s, drifts, group_delays_s, healthy)


def _lasting_facts(navigation: Navigation, satellites: IntArray, times_s: FloatArray) -> tuple[FloatArray, BoolArray]:
    """The group delay against a precise clock, NaN without a record, and the health. Both outlast an ephemeris."""
    delays_s, healthy = np.full(len(satellites), np.nan), np.ones(len(satellites), bool)
    for broadcast in navigation.broadcast:
        records = choose_records(broadcast, satellites, times_s)
        records[records < 0] = nearest_records(broadcast, satellites[records < 0], times_s[records < 0])
        rows, records = records >= 0, records[records >= 0]
        healthy[rows] = broadcast.healthy[records]
        delays_s[rows] = broadcast.precise_group_delay_s[records] if isinstance(broadcast, Ephemerides) else 0.0
    return delays_s, healthy
