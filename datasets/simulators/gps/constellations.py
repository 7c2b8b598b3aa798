"""Invented constellations with the orbits of the real ones, and the ephemerides that they broadcast."""

from dataclasses import dataclass, replace

import numpy as np

from algorithms import FloatArray, IntArray
from gps.ephemeris import Ephemerides
from gps.glonass import StateVectors, integrated_orbit_ecef
from gps.signals import L1_OVER_L5_SQUARED
from gps.systems import SATELLITES, SYSTEMS, constant, is_geostationary, of_system
from gps.time import WEEK_S, gps_from_utc_s, utc_from_gps_s

_GEOSYNCHRONOUS_KM = 42_164.0
_RECORD_INTERVAL_S = 7_200.0
_PERTURBATIONS = {"i_dot": 2e-10, "crc": 200.0, "crs": 60.0, "cuc": 3e-6, "cus": 6e-6, "cic": 1e-7, "cis": 1e-7}


@dataclass(frozen=True)
class _Shell:
    """Satellites in evenly spaced planes; or, with `longitudes_deg`, one above each of these longitudes."""

    first: str
    radius_km: float
    inclination_deg: float
    eccentricity: float
    planes: int = 1
    per_plane: int = 1
    longitudes_deg: tuple[float, ...] = ()


_SHELLS = (
    _Shell("G01", 26_560.0, 55.0, 0.012, 6, 5),
    _Shell("E01", 29_600.0, 56.0, 0.0004, 3, 8),
    # These are broadcast in a frame that is tilted by 5°.
    _Shell("C01", _GEOSYNCHRONOUS_KM, 5.0, 0.0005, longitudes_deg=(140.0, 80.0, 110.5, 160.0, 58.75)),
    _Shell("C06", _GEOSYNCHRONOUS_KM, 55.0, 0.005, longitudes_deg=(118.0, 118.0, 118.0)),
    _Shell("C19", 27_906.0, 55.0, 0.001, 3, 8),
    _Shell("J02", _GEOSYNCHRONOUS_KM, 41.0, 0.075, longitudes_deg=(139.0, 139.0, 139.0)),
)
_GLONASS = _Shell("R01", 25_508.0, 64.8, 0.0, 3, 8)


def broadcast(start_s: float, end_s: float, rng: np.random.Generator) -> Ephemerides:
    """A record every two hours for each satellite. They describe one smooth orbit."""
    first_s = _RECORD_INTERVAL_S * np.floor(start_s / _RECORD_INTERVAL_S)
    first = _first_records(first_s, rng)
    steps = int((end_s - first_s) // _RECORD_INTERVAL_S) + 2
    records = first.take(np.tile(np.arange(len(first)), steps))
    return _later(records, np.repeat(np.arange(steps) * _RECORD_INTERVAL_S, len(first)))


def glonass_broadcast(start_s: float, end_s: float, rng: np.random.Generator) -> StateVectors:
    """A record for a quarter past and a quarter to each hour of UTC. Each is the one before it, integrated."""
    interval_s = 2 * SYSTEMS["R"].lead_s
    first_s = float(gps_from_utc_s(interval_s * ((utc_from_gps_s(start_s) - 1) // interval_s + 0.5)))
    records = [_first_vectors(first_s, rng)]
    while (last := records[-1]).toe_s[0] + interval_s / 2 < end_s:
        toe_s = last.toe_s + interval_s
        positions_m, velocities_mps = integrated_orbit_ecef(last, np.arange(len(last)), toe_s)
        later = replace(last, sent_s=last.sent_s + interval_s, toe_s=toe_s, af0=last.af0 + last.af1 * interval_s)
        records.append(replace(later, positions_m=positions_m, velocities_mps=velocities_mps))
    return StateVectors(**{name: np.concatenate([vars(one)[name] for one in records]) for name in vars(last)})


def _first_vectors(time_s: float, rng: np.random.Generator) -> StateVectors:
    rows, system = np.array(_slots(_GLONASS)), SYSTEMS["R"]
    count, radius_m = len(rows), 1e3 * _GLONASS.radius_km
    tilt, node, phase = np.radians(rows[:, [2, 4, 5]].T[..., None])
    to_node = np.hstack([np.cos(node), np.sin(node), 0 * node])
    to_apex = np.hstack([-np.sin(node) * np.cos(tilt), np.cos(node) * np.cos(tilt), np.sin(tilt)])
    positions_m = radius_m * (np.cos(phase) * to_node + np.sin(phase) * to_apex)
    inertial_mps = np.sqrt(system.gravity_m3ps2 / radius_m) * (np.cos(phase) * to_apex - np.sin(phase) * to_node)
    return StateVectors(
        satellites=rows[:, 0].astype(np.int64),
        healthy=np.ones(count, bool),
        sent_s=np.full(count, time_s - system.lead_s),
        toe_s=np.full(count, time_s),
        af0=rng.normal(0.0, 1e-4, count),
        af1=rng.normal(0.0, 1e-12, count),
        positions_m=positions_m,
        velocities_mps=inertial_mps - np.cross([0.0, 0.0, system.earth_rotation_radps], positions_m),
        lunisolar_mps2=rng.normal(0.0, 2e-6, (count, 3)),
        channels=(np.arange(count) % 14 - 7).astype(np.float64),
    )


def _first_records(time_s: float, rng: np.random.Generator) -> Ephemerides:
    rows = np.array([row for shell in _SHELLS for row in _slots(shell)])
    satellites, count = rows[:, 0].astype(np.int64), len(rows)
    radius_km, inclination_deg, eccentricity, node_deg, phase_deg = rows[:, 1:].T
    toe_s = time_s + constant(satellites, "behind_gps_s")
    omega, delay_s = rng.uniform(-np.pi, np.pi, count), rng.normal(0.0, 6e-9, count)
    geo = is_geostationary(satellites)
    return Ephemerides(
        satellites=satellites,
        healthy=np.ones(count, bool),
        sent_s=toe_s - constant(satellites, "lead_s"),
        toc_s=toe_s,
        toe_s=toe_s,
        af0=rng.normal(0.0, 2e-4, count),
        af1=rng.normal(0.0, 5e-12, count),
        af2=np.zeros(count),
        group_delay_s=delay_s,
        precise_group_delay_s=delay_s,
        second_band_delay_s=(L1_OVER_L5_SQUARED - 1) * delay_s * of_system(satellites, "E"),
        sqrt_a=np.sqrt(1e3 * radius_km),
        e=eccentricity * rng.uniform(0.5, 1.2, count),
        m0=_wrapped(np.radians(phase_deg) - omega),
        delta_n=np.full(count, 4e-9),
        omega=omega,
        omega0=_wrapped(np.radians(node_deg) + _turned_rad(satellites, toe_s)),
        omega_dot=np.where(geo, 0.0, -8e-9),
        i0=np.radians(inclination_deg),
        **{name: np.where(geo, 0.0, rng.normal(0.0, size, count)) for name, size in _PERTURBATIONS.items()},
    )


def _slots(shell: _Shell) -> list[tuple[float, ...]]:
    """Each satellite with its orbit, the longitude of its node, and its angle from the node."""
    if shell.longitudes_deg:
        nodes_deg = [180.0 if shell.first == "C01" else 120.0 * index for index in range(len(shell.longitudes_deg))]
        angles = [(node, longitude - node) for node, longitude in zip(nodes_deg, shell.longitudes_deg, strict=True)]
    else:
        angles = [
            (360 * plane / shell.planes, 360 * (slot + plane / shell.planes) / shell.per_plane)
            for plane in range(shell.planes)
            for slot in range(shell.per_plane)
        ]
    orbit = shell.radius_km, shell.inclination_deg, shell.eccentricity
    return [(SATELLITES[shell.first] + index, *orbit, *pair) for index, pair in enumerate(angles)]


def _later(eph: Ephemerides, elapsed_s: FloatArray) -> Ephemerides:
    """The same orbits and clocks, referred to a later time."""
    toe_s, satellites = eph.toe_s + elapsed_s, eph.satellites
    motion = np.sqrt(constant(satellites, "gravity_m3ps2")) / eph.sqrt_a**3 + eph.delta_n
    earth_rad = _turned_rad(satellites, toe_s) - _turned_rad(satellites, eph.toe_s)
    # A geostationary record's tilted frame is tied to the Earth at its reference time, so its node stays put.
    spin_rad = constant(satellites, "earth_rotation_radps") * elapsed_s
    geo = is_geostationary(satellites)
    return replace(
        eph,
        sent_s=eph.sent_s + elapsed_s,
        toc_s=toe_s,
        toe_s=toe_s,
        af0=eph.af0 + eph.af1 * elapsed_s,
        m0=_wrapped(eph.m0 + motion * elapsed_s),
        omega=_wrapped(eph.omega - geo * spin_rad),
        omega0=_wrapped(eph.omega0 + eph.omega_dot * elapsed_s + earth_rad - ~geo * spin_rad),
        i0=eph.i0 + eph.i_dot * elapsed_s,
    )


def _turned_rad(satellites: IntArray, toe_s: FloatArray) -> FloatArray:
    """The Earth's rotation since the start of the week, which the longitude of the node is counted from."""
    return constant(satellites, "earth_rotation_radps") * ((toe_s - constant(satellites, "behind_gps_s")) % WEEK_S)


def _wrapped(angle_rad: FloatArray) -> FloatArray:
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi
