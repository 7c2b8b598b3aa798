"""Figures of merit for a layout of responders (Horn, appendices A and C)."""

import math

import numpy as np

from wifi.ctoa import FloatArray


def centroid_m(responders_m: FloatArray) -> FloatArray:
    """It should be near the middle of the area to be covered."""
    return responders_m.mean(axis=0)


def inertia_m2(responders_m: FloatArray) -> float:
    """The responders' spread about their centroid (eq. A3). The larger, the more even the accuracy."""
    return float(np.sum((responders_m - centroid_m(responders_m)) ** 2))


def squared_distances_m2(positions_m: FloatArray, responders_m: FloatArray) -> FloatArray:
    """The sum of the squared distances from each position to the responders (eq. A2). It should vary little."""
    from_centroid_m2 = np.sum((positions_m - centroid_m(responders_m)) ** 2, axis=-1)
    return len(responders_m) * from_centroid_m2 + inertia_m2(responders_m)


def square_density_per_m2(error_m: float) -> float:
    """Proximity beacons on a square grid, such that the nearest is never further than this (eq. A6)."""
    return 1 / (2 * error_m**2)


def hexagonal_density_per_m2(error_m: float) -> float:
    """The same with hexagonal cells (eq. A7)."""
    return 2 / (3 * math.sqrt(3) * error_m**2)


def cubic_density_per_m3(error_m: float) -> float:
    """The same on a cubic grid (eq. A8)."""
    return 3 * math.sqrt(3) / (8 * error_m**3)


def close_packed_density_per_m3(error_m: float) -> float:
    """The same in a close packing (eq. A9), as published. It is optimistic: the best lattice needs 0.349 / d³."""
    return 3 * math.sqrt(3) / (16 * error_m**3)
