"""The satellites' clocks."""

import numpy as np

from gps.arrays import FloatArray
from gps.ephemeris import Ephemerides
from gps.systems import EARTH_ROTATION_RADPS, SPEED_OF_LIGHT_MPS, SYSTEMS


def clock_offset_s(eph: Ephemerides, times_s: FloatArray) -> FloatArray:
    """How far each clock is ahead of its system's time (Fakhreddine et al., eq. 3)."""
    elapsed_s = times_s - eph.toc_s
    return eph.af0 + eph.af1 * elapsed_s + eph.af2 * elapsed_s**2


def clock_drift(eph: Ephemerides, times_s: FloatArray) -> FloatArray:
    return eph.af1 + 2 * eph.af2 * (times_s - eph.toc_s)


def relativity_s(positions_m: FloatArray, velocities_mps: FloatArray) -> FloatArray:
    """The periodic effect of an eccentric orbit: F·e·√A·sin E of eq. 4, in the form that needs no elements."""
    return -2 * np.vecdot(positions_m, velocities_mps) / SPEED_OF_LIGHT_MPS**2


def relativity_drift(positions_ecef_m: FloatArray, velocities_ecef_mps: FloatArray) -> FloatArray:
    """The rate of `relativity_s`. On a Kepler orbit, d(r·v)/dt = v² − μ/r with the inertial velocity."""
    inertial_mps = velocities_ecef_mps + np.cross([0.0, 0.0, EARTH_ROTATION_RADPS], positions_ecef_m)
    potential = SYSTEMS["G"].gravity_m3ps2 / np.linalg.norm(positions_ecef_m, axis=-1)
    return -2 * (np.vecdot(inertial_mps, inertial_mps) - potential) / SPEED_OF_LIGHT_MPS**2
