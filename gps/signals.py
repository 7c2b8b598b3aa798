"""The signals that are used, and their carrier frequencies."""

import numpy as np
from numpy.typing import NDArray

from gps.arrays import FloatArray, IntArray
from gps.systems import L1_HZ, LETTERS, NUMBERS_PER_SYSTEM, constant, of_system

FIRST_BAND, SECOND_BAND, B1C = BANDS = range(3)
"""A system's usual signal; L5, E5a or B2a; and BeiDou's signal on the frequency of GPS L1."""
L5_HZ = 1176.45e6
L1_OVER_L5_SQUARED = (L1_HZ / L5_HZ) ** 2
GLONASS_SPACING_HZ = 562.5e3
GLONASS_CHANNELS = (-7, 13)
_BAND_NAMES = {"G": ("L1", "L5"), "E": ("E1", "E5a"), "C": ("B1I", "B2a", "B1C"), "J": ("L1", "L5"), "R": ("L1",)}
SIGNAL_IDS = np.array([[f"{s}{2 if s == 'C' else 1}", f"{s}5", f"{s}1"] for s in LETTERS])
"""By system and band: the system's letter and RINEX's number of the band."""


def bands_of(system: str) -> range:
    return range(len(_BAND_NAMES[system]))


def band_name(system: str, band: int) -> str:
    return _BAND_NAMES[system][band]


def signal_ids(satellites: IntArray, bands: IntArray) -> NDArray[np.str_]:
    return SIGNAL_IDS[satellites // NUMBERS_PER_SYSTEM, bands]


def carrier_hz(satellites: IntArray, bands: IntArray, channels: FloatArray) -> FloatArray:
    """Only GLONASS has channels. Where one is NaN, this is the middle of the band."""
    first_hz = constant(satellites, "carrier_hz") + GLONASS_SPACING_HZ * np.nan_to_num(channels) * of_system(
        satellites, "R"
    )
    return np.choose(bands, [first_hz, L5_HZ, L1_HZ])
