"""The constants of each satellite system, from its interface specification."""

from dataclasses import dataclass

import numpy as np

from gps.arrays import BoolArray, FloatArray, IntArray
from gps.time import HOUR_S

SPEED_OF_LIGHT_MPS = 299_792_458.0
EARTH_ROTATION_RADPS = 7.2921151467e-5
L1_HZ = 1575.42e6


@dataclass(frozen=True)
class System:
    name: str
    carrier_hz: float
    """Of the first band; for GLONASS, of its channel 0."""
    gravity_m3ps2: float
    earth_rotation_radps: float
    behind_gps_s: float
    """The whole seconds by which the system's time lags GPS time. The receiver's clock term takes the rest.

    GLONASS follows UTC, whose leap seconds the readers add."""
    valid_before_s: float
    """How long before its reference time, and after it, an ephemeris is used. Beyond, it is soon metres off."""
    valid_after_s: float
    lead_s: float
    """How long before its reference time an ephemeris normally goes on the air."""


SYSTEMS = {
    "G": System("GPS", L1_HZ, 3.986005e14, EARTH_ROTATION_RADPS, 0.0, 2 * HOUR_S, 2 * HOUR_S, 2 * HOUR_S),
    "E": System("Galileo", L1_HZ, 3.986004418e14, EARTH_ROTATION_RADPS, 0.0, HOUR_S, 4 * HOUR_S, 0.0),
    "C": System("BeiDou", 1561.098e6, 3.986004418e14, 7.292115e-5, 14.0, 2 * HOUR_S, 3 * HOUR_S, 0.0),
    "J": System("QZSS", L1_HZ, 3.986005e14, EARTH_ROTATION_RADPS, 0.0, 2 * HOUR_S, 2 * HOUR_S, HOUR_S),
    "R": System("GLONASS", 1602e6, 3.986004418e14, 7.292115e-5, 0.0, HOUR_S / 2, HOUR_S / 2, HOUR_S / 4),
}
LETTERS = "".join(SYSTEMS)
NUMBERS_PER_SYSTEM = 100
SATELLITE_IDS = tuple(f"{letter}{number:02}" for letter in LETTERS for number in range(NUMBERS_PER_SYSTEM))
"""Arrays hold a satellite as its index in this tuple."""
SATELLITES = {
    spelling: index for index, name in enumerate(SATELLITE_IDS) for spelling in (name, f"{name[0]}{int(name[1:]):2}")
}
"""The index of each id, also in the spelling "G 2"."""


def of_system(satellites: IntArray, letter: str) -> BoolArray:
    return satellites // NUMBERS_PER_SYSTEM == LETTERS.index(letter)


def constant(satellites: IntArray, name: str) -> FloatArray:
    """The field of `System` with this name, for each satellite."""
    return np.array([getattr(system, name) for system in SYSTEMS.values()])[satellites // NUMBERS_PER_SYSTEM]


def wavelength_m(satellites: IntArray) -> FloatArray:
    return SPEED_OF_LIGHT_MPS / constant(satellites, "carrier_hz")


def is_geostationary(satellites: IntArray) -> BoolArray:
    """BeiDou's geostationary satellites, whose ephemerides are given in a tilted frame."""
    numbers = satellites % NUMBERS_PER_SYSTEM
    return of_system(satellites, "C") & ((numbers <= 5) | (numbers >= 59))
