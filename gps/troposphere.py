"""The troposphere's delay, in a standard atmosphere."""

import numpy as np

from gps.arrays import FloatArray

_HUMIDITY = 0.7
_HEIGHTS_M = (-500.0, 44_000.0)
"""Where the standard atmosphere's pressure formula holds. At the top it is zero."""
_TROPOPAUSE_K = 216.65


def zenith_delay_m(latitude_rad: FloatArray, height_m: FloatArray) -> FloatArray:
    """Saastamoinen's dry and wet delay."""
    height_m = np.clip(height_m, *_HEIGHTS_M)
    pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568
    temperature_k = np.maximum(288.15 - 6.5e-3 * height_m, _TROPOPAUSE_K)
    vapour_hpa = _HUMIDITY * 6.108 * np.exp((17.15 * temperature_k - 4684.0) / (temperature_k - 38.45))
    dry_m = 0.0022768 * pressure_hpa / (1 - 0.00266 * np.cos(2 * latitude_rad) - 2.8e-7 * height_m)
    return dry_m + 0.002277 * (1255.0 / temperature_k + 0.05) * vapour_hpa


def troposphere_m(latitude_rad: FloatArray, height_m: FloatArray, elevation_rad: FloatArray) -> FloatArray:
    """The slant delay, with Black and Eisner's mapping, which stays finite at the horizon."""
    return zenith_delay_m(latitude_rad, height_m) * 1.001 / np.sqrt(0.002001 + np.sin(elevation_rad) ** 2)
