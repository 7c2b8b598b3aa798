"""Satellite positions and velocities from broadcast ephemerides (IS-GPS-200, table 20-IV)."""

import numpy as np

from gps.arrays import FloatArray
from gps.ephemeris import Ephemerides
from gps.rotation import turned_frame
from gps.systems import constant, is_geostationary
from gps.time import WEEK_S

_KEPLER_STEPS = 4
"""Newton steps; enough for full precision up to an eccentricity of 0.3."""
_GEO_TILT_RAD = np.radians(-5.0)


def orbit_ecef(eph: Ephemerides, times_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Position in m and velocity in m/s (n × 3 each), of each record at its own time."""
    tk = times_s - eph.toe_s
    a = eph.sqrt_a**2
    n = np.sqrt(constant(eph.satellites, "gravity_m3ps2") / a**3) + eph.delta_n
    E = _eccentric_anomaly(eph.m0 + n * tk, eph.e)
    sin_E, cos_E, root = np.sin(E), np.cos(E), np.sqrt(1 - eph.e**2)
    E_dot = n / (1 - eph.e * cos_E)
    phi = np.arctan2(root * sin_E, cos_E - eph.e) + eph.omega
    phi_dot = root * E_dot / (1 - eph.e * cos_E)

    sin_2phi, cos_2phi = np.sin(2 * phi), np.cos(2 * phi)
    u = phi + eph.cus * sin_2phi + eph.cuc * cos_2phi
    r = a * (1 - eph.e * cos_E) + eph.crs * sin_2phi + eph.crc * cos_2phi
    i = eph.i0 + eph.i_dot * tk + eph.cis * sin_2phi + eph.cic * cos_2phi
    u_dot = phi_dot * (1 + 2 * (eph.cus * cos_2phi - eph.cuc * sin_2phi))
    r_dot = a * eph.e * sin_E * E_dot + 2 * phi_dot * (eph.crs * cos_2phi - eph.crc * sin_2phi)
    i_dot = eph.i_dot + 2 * phi_dot * (eph.cis * cos_2phi - eph.cic * sin_2phi)

    # With the x axis through the ascending node.
    sin_u, cos_u, sin_i, cos_i = np.sin(u), np.cos(u), np.sin(i), np.cos(i)
    x, y = r * cos_u, r * sin_u
    x_dot, y_dot = r_dot * cos_u - y * u_dot, r_dot * sin_u + x * u_dot
    position = np.stack([x, y * cos_i, y * sin_i], axis=-1)
    velocity = np.stack([x_dot, y_dot * cos_i - y * sin_i * i_dot, y_dot * sin_i + y * cos_i * i_dot], axis=-1)
    return _earth_fixed(eph, tk, position, velocity)


def _eccentric_anomaly(mean_anomaly: FloatArray, e: FloatArray) -> FloatArray:
    E = mean_anomaly
    for _ in range(_KEPLER_STEPS):
        E = E - (E - e * np.sin(E) - mean_anomaly) / (1 - e * np.cos(E))
    return E


def _earth_fixed(
    eph: Ephemerides, tk: FloatArray, position: FloatArray, velocity: FloatArray
) -> tuple[FloatArray, FloatArray]:
    earth_rate = constant(eph.satellites, "earth_rotation_radps")
    toe_of_week_s = (eph.toe_s - constant(eph.satellites, "behind_gps_s")) % WEEK_S
    geo = is_geostationary(eph.satellites)
    node_rate = eph.omega_dot - np.where(geo, 0.0, earth_rate)
    node = eph.omega0 + node_rate * tk - earth_rate * toe_of_week_s
    position, velocity = _in_turning_frame(position, velocity, -node, -node_rate)
    if geo.any():
        # The BeiDou specification tilts these orbits by 5°, and applies the Earth's rotation after the tilt.
        cos, sin = np.cos(_GEO_TILT_RAD), np.sin(_GEO_TILT_RAD)
        tilt = np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])
        position[geo], velocity[geo] = _in_turning_frame(
            position[geo] @ tilt.T, velocity[geo] @ tilt.T, (earth_rate * tk)[geo], earth_rate[geo]
        )
    return position, velocity


def _in_turning_frame(
    position: FloatArray, velocity: FloatArray, angle_rad: FloatArray, rate_radps: FloatArray
) -> tuple[FloatArray, FloatArray]:
    position, velocity = turned_frame(np.stack([position, velocity]), angle_rad)
    velocity[:, 0] += rate_radps * position[:, 1]
    velocity[:, 1] -= rate_radps * position[:, 0]
    return position, velocity
