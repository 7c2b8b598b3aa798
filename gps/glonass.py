"""GLONASS broadcasts a state vector, which is integrated (GLONASS ICD, edition 5.1, A.3.1.2)."""

from dataclasses import dataclass

import numpy as np

from gps.arrays import FloatArray, IntArray
from gps.ephemeris import Records
from gps.systems import SYSTEMS

_EQUATOR_M, _J2 = 6_378_136.0, 1.0826257e-3
"""Of PZ-90, which since 2014 is within centimetres of WGS 84."""
_STEP_S = 60.0


@dataclass(frozen=True, eq=False, kw_only=True)
class StateVectors(Records):
    """At `toe_s`, in the Earth-fixed frame."""

    af0: FloatArray
    """−τₙ. Unlike the other systems' clocks, it includes the effect of relativity."""
    af1: FloatArray
    """γₙ."""
    positions_m: FloatArray
    velocities_mps: FloatArray
    lunisolar_mps2: FloatArray
    channels: FloatArray


def integrated_orbit_ecef(
    vectors: StateVectors, records: IntArray, times_s: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Position and velocity (n × 3 each) of each of these records at its own time."""
    elapsed_s = times_s - vectors.toe_s[records]
    # The times of one record share the way to their nearest whole step.
    steps = np.round(elapsed_s / _STEP_S).astype(np.int64)
    span = 2 * int(np.abs(steps).max(initial=0)) + 1
    _, first, shared = np.unique(records * span + steps, return_index=True, return_inverse=True)
    own, own_steps = records[first], steps[first]
    y, lunisolar = np.hstack([vectors.positions_m[own], vectors.velocities_mps[own]]).T, vectors.lunisolar_mps2[own].T
    for step in range(span // 2):
        y = _runge_kutta(y, lunisolar, _STEP_S * np.sign(own_steps) * (step < np.abs(own_steps)))
    y = _runge_kutta(y[:, shared], lunisolar[:, shared], elapsed_s - _STEP_S * steps)
    return y[:3].T, y[3:].T


def _runge_kutta(y: FloatArray, lunisolar_mps2: FloatArray, h: FloatArray) -> FloatArray:
    k1 = _derivative(y, lunisolar_mps2)
    k2 = _derivative(y + h / 2 * k1, lunisolar_mps2)
    k3 = _derivative(y + h / 2 * k2, lunisolar_mps2)
    k4 = _derivative(y + h * k3, lunisolar_mps2)
    return y + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


def _derivative(state: FloatArray, lunisolar_mps2: FloatArray) -> FloatArray:
    """Gravity with the Earth's flattening, and the centrifugal and Coriolis terms."""
    x, y, z, vx, vy, vz = state
    mu, omega = SYSTEMS["R"].gravity_m3ps2, SYSTEMS["R"].earth_rotation_radps
    r2 = x**2 + y**2 + z**2
    central = mu / (r2 * np.sqrt(r2))
    flattening = 1.5 * _J2 * central * _EQUATOR_M**2 / r2
    pull = central + flattening * (1 - 5 * z**2 / r2)
    ax = (omega**2 - pull) * x + 2 * omega * vy + lunisolar_mps2[0]
    ay = (omega**2 - pull) * y - 2 * omega * vx + lunisolar_mps2[1]
    return np.array([vx, vy, vz, ax, ay, lunisolar_mps2[2] - (pull + 2 * flattening) * z])
