"""The broadcast models of the ionosphere's delay."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from gps.arrays import FloatArray
from gps.systems import L1_HZ, SPEED_OF_LIGHT_MPS, SYSTEMS
from gps.time import DAY_S

_NIGHT_S = 5e-9
_PEAK_TIME_S = 50_400.0
_SHORTEST_PERIOD_S = 72_000.0


@dataclass(frozen=True)
class Klobuchar:
    """The cubics in latitude that give the amplitude and the period of the daytime delay."""

    alpha: tuple[float, ...]
    beta: tuple[float, ...]
    system: str = "G"
    from_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Sightlines:
    """A receiver's place, a direction from it, and a time; one per element."""

    latitude_rad: FloatArray
    longitude_rad: FloatArray
    azimuth_rad: FloatArray
    elevation_rad: FloatArray
    times_s: FloatArray


def ionosphere_m(models: Sequence[Klobuchar], lines: Sightlines, carrier_hz: FloatArray) -> FloatArray:
    """The delay of the code by the model in force at each time. The models are one system's, in order of time."""
    if not models:
        return np.zeros(len(lines.times_s))
    index = (np.searchsorted([model.from_s for model in models], lines.times_s, side="right") - 1).clip(0)
    alpha, beta = np.array([(model.alpha, model.beta) for model in models])[index].transpose(1, 2, 0)
    if models[0].system == "C":
        return SPEED_OF_LIGHT_MPS * _beidou_s(alpha, beta, lines) * (SYSTEMS["C"].carrier_hz / carrier_hz) ** 2
    return SPEED_OF_LIGHT_MPS * _klobuchar_s(alpha, beta, lines) * (L1_HZ / carrier_hz) ** 2


def _klobuchar_s(alpha: FloatArray, beta: FloatArray, lines: Sightlines) -> FloatArray:
    """IS-GPS-200, figure 20-4. Angles are in semicircles."""
    elevation = lines.elevation_rad.clip(0) / np.pi
    psi = 0.0137 / (elevation + 0.11) - 0.022
    latitude = (lines.latitude_rad / np.pi + psi * np.cos(lines.azimuth_rad)).clip(-0.416, 0.416)
    longitude = lines.longitude_rad / np.pi + psi * np.sin(lines.azimuth_rad) / np.cos(latitude * np.pi)
    magnetic = latitude + 0.064 * np.cos((longitude - 1.617) * np.pi)
    local_time_s = (DAY_S / 2 * longitude + lines.times_s) % DAY_S
    amplitude_s = polyval(magnetic, alpha, tensor=False).clip(0)
    x = 2 * np.pi * (local_time_s - _PEAK_TIME_S) / polyval(magnetic, beta, tensor=False).clip(_SHORTEST_PERIOD_S)
    day_s = np.where(np.abs(x) < 1.57, amplitude_s * (1 - x**2 / 2 + (x**2) ** 2 / 24), 0.0)
    return (1 + 16 * (0.53 - elevation) ** 3) * (_NIGHT_S + day_s)


def _beidou_s(alpha: FloatArray, beta: FloatArray, lines: Sightlines) -> FloatArray:
    """BeiDou's variant for B1I: a thin shell 375 km up, and geographic latitude."""
    elevation = lines.elevation_rad.clip(0)
    sin_zenith = 6_378.0 / (6_378.0 + 375.0) * np.cos(elevation)
    psi = np.pi / 2 - elevation - np.arcsin(sin_zenith)
    northward = np.cos(lines.latitude_rad) * np.sin(psi) * np.cos(lines.azimuth_rad)
    latitude = np.arcsin((np.sin(lines.latitude_rad) * np.cos(psi) + northward).clip(-1, 1))
    eastward = np.sin(psi) * np.sin(lines.azimuth_rad) / np.cos(latitude)
    longitude = lines.longitude_rad + np.arcsin(eastward.clip(-1, 1))
    from_peak_s = (DAY_S / 2 * longitude / np.pi + lines.times_s - SYSTEMS["C"].behind_gps_s) % DAY_S - _PEAK_TIME_S
    amplitude_s = polyval(np.abs(latitude) / np.pi, alpha, tensor=False).clip(0)
    period_s = polyval(np.abs(latitude) / np.pi, beta, tensor=False).clip(_SHORTEST_PERIOD_S, 2 * DAY_S)
    day_s = np.where(np.abs(from_peak_s) < period_s / 4, amplitude_s * np.cos(2 * np.pi * from_peak_s / period_s), 0.0)
    return (_NIGHT_S + day_s) / np.sqrt(1 - sin_zenith**2)
