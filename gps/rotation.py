"""The Earth's rotation while a signal travels (Fakhreddine et al., eq. 5 and 6)."""

import numpy as np

from gps.arrays import FloatArray
from gps.systems import EARTH_ROTATION_RADPS, SPEED_OF_LIGHT_MPS


def turned_frame(vectors: FloatArray, angle_rad: FloatArray) -> FloatArray:
    """The same vectors (…, 3) in a frame that is turned about its z axis by this angle."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.stack([cos * x + sin * y, cos * y - sin * x, z], axis=-1)


def travel_angle_rad(receiver_ecef_m: FloatArray, satellites_ecef_m: FloatArray) -> FloatArray:
    """How far the Earth turns during the travel time. The pseudorange would not do: it holds the receiver's clock."""
    return EARTH_ROTATION_RADPS * np.linalg.norm(satellites_ecef_m - receiver_ecef_m, axis=-1) / SPEED_OF_LIGHT_MPS
