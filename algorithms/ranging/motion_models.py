"""The ways in which the device may move."""

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.scene import Motion

STILL = ((0.002, 10.0),)
WALKS = ((0.25, 8.0), (0.6, 6.0), (1.2, 4.0))
DARTS = ((3.0, 3.0),)
DRIVES = ((1.2, 4.0), (4.0, 8.0), (12.0, 15.0))
"""σ of the velocity on each axis in m/s, and the seconds that it lasts. The walks go from a trolley to a brisk pace,
and a robot or a drone may dart."""
MODES = {"static": STILL, "walk": WALKS, "unknown": STILL + WALKS + DARTS, "drive": DRIVES}
CLIMB_SHARE = 0.3
"""The vertical speed over the horizontal one, where the height is free. Stairs are steeper, but rare."""
BIAS_LIFE_S = 300.0
"""Multipath changes even around a device that stands still, as people and doors move."""


def wary(modes: FloatArray, fastest: FloatArray, amidst: FloatArray | float) -> FloatArray:
    """Far from the anchors every mode becomes the fastest: a slow one would fit the ranges, and lag across them."""
    return fastest + amidst * (modes - fastest)


def motion_models(motion: Motion, climbs: bool, pace: float, bias_length_m: float) -> FloatArray:
    """A row for each mode, the fastest last. The faster the device, the sooner a link's bias is another."""
    speeds_mps, turning_s = np.array(MODES[motion]).T
    speeds_mps = pace * speeds_mps
    bias_rates_hz = speeds_mps / bias_length_m + 1.0 / BIAS_LIFE_S
    return np.column_stack([speeds_mps, speeds_mps, CLIMB_SHARE * climbs * speeds_mps, turning_s, bias_rates_hz])
