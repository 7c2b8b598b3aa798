"""Where each satellite was, and what its clock read, when a signal left it."""

from dataclasses import dataclass

import numpy as np

from gps.arrays import BoolArray, FloatArray, IntArray
from gps.clocks import clock_drift, clock_offset_s
from gps.ephemeris import Ephemerides, choose_records
from gps.ionosphere import Klobuchar
from gps.orbits import orbit_ecef
from gps.precise import PreciseOrbits, precise_clock, precise_orbit


@dataclass(frozen=True, eq=False)
class Navigation:
    """All that is known of the satellites and the ionosphere."""

    ephemerides: Ephemerides
    ionosphere: tuple[Klobuchar, ...] = ()
    precise: PreciseOrbits | None = None
    """Replaces the orbits and clocks of the ephemerides, which still give health and group delays."""


@dataclass(frozen=True, eq=False)
class States:
    positions_m: FloatArray
    """In the Earth-fixed frame of the moment of transmission. NaN where there is no orbit or no clock."""
    velocities_mps: FloatArray
    clocks_s: FloatArray
    drifts: FloatArray
    group_delays_s: FloatArray
    healthy: BoolArray


def states_at_transmission(navigation: Navigation, satellites: IntArray, stamps_s: FloatArray) -> States:
    """`stamps_s` is what the satellites' own clocks read: the time tag minus pseudorange / c."""
    records = choose_records(navigation.ephemerides, satellites, stamps_s)
    known = records >= 0
    eph = navigation.ephemerides.take(records[known])
    healthy, group_delays_s = np.ones(len(satellites), bool), np.zeros(len(satellites))
    healthy[known] = eph.healthy
    if navigation.precise is not None:
        group_delays_s[known] = eph.precise_group_delay_s
        clocks_s, drifts = precise_clock(navigation.precise, satellites, stamps_s)
        positions_m, velocities_mps = precise_orbit(navigation.precise, satellites, stamps_s - clocks_s)
    else:
        group_delays_s[known] = eph.group_delay_s
        clocks_s, drifts = np.full((2, len(satellites)), np.nan)
        positions_m, velocities_mps = np.full((2, len(satellites), 3), np.nan)
        clocks_s[known], drifts[known] = clock_offset_s(eph, stamps_s[known]), clock_drift(eph, stamps_s[known])
        positions_m[known], velocities_mps[known] = orbit_ecef(eph, (stamps_s - clocks_s)[known])
    return States(positions_m, velocities_mps, clocks_s, drifts, group_delays_s, healthy)
