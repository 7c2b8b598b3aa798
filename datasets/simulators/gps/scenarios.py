"""Where the simulated GPS receiver is, how it moves, and what stands between it and the sky."""

from dataclasses import dataclass

import numpy as np

from algorithms import FloatArray
from gps.frames import ecef_from_degrees, enu_rotation
from gps.signals import FIRST_BAND
from gps.time import calendar_s


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The places and all the figures are invented: the paper gives none for its three scenarios."""

    place: tuple[float, float, float] = (40.337, -3.770, 710.0)
    """Latitude, longitude and height."""
    start_s: float = calendar_s(2024, 3, 12, 10, 30)
    epochs: int = 300
    interval_s: float = 1.0
    systems: str = "GECJ"
    bands: tuple[int, ...] = (FIRST_BAND,)
    """The second is sent by half of the GPS satellites, by Galileo and QZSS, and like B1C by BeiDou's newer ones."""
    band_delay_m: float = 2_350.0
    """By how much the receiver's hardware delays the second band more than the first, as a phone's does."""
    speed_mps: float = 0.0
    """The top speed of a drive."""
    window_deg: float = 360.0
    """The width of the sector of open sky, which faces south."""
    wall_loss_db: float = 0.0
    """For a signal from outside that sector, or from behind a building."""
    building_deg: float = 0.0
    """The typical elevation up to which buildings beside the road hide the sky."""
    multipath_m: float = 0.5
    """The spread of the multipath error of a direct signal from the zenith."""
    detour_m: float = 0.0
    """The mean extra path of a signal that does not come directly."""
    clock_drift: float = 2e-7
    """The receiver steps its clock by a millisecond whenever it is half of one off."""
    ideal: bool = False
    """Without noise, multipath, losses and model errors: for checking the physics."""


OUTDOOR = Scenario()
INDOOR_FAIR = Scenario(window_deg=170.0, wall_loss_db=13.0, multipath_m=1.5, detour_m=8.0)
INDOOR_POOR = Scenario(window_deg=70.0, wall_loss_db=21.0, multipath_m=2.5, detour_m=15.0)
DRIVE = Scenario(speed_mps=14.0, building_deg=22.0, wall_loss_db=14.0, multipath_m=1.0, detour_m=18.0, clock_drift=8e-6)

_BLOCK_S = 50.0
_TURN_S = 8.0
_STEP_S = 0.1


class Route:
    """A drive round city blocks that slows for each corner; with no speed, a place."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._origin_m = ecef_from_degrees(np.array(scenario.place))
        self._to_enu = enu_rotation(self._origin_m)
        step_s = _STEP_S if scenario.speed_mps else scenario.interval_s
        self._elapsed_s = np.arange(-1.0, scenario.epochs * scenario.interval_s + 1.0, step_s)
        block, within_s = np.divmod(self._elapsed_s + 1.0, _BLOCK_S)
        turns = rng.choice([-1.0, 0.0, 1.0], int(block[-1]) + 1, p=[0.4, 0.2, 0.4])[block.astype(int)]
        turn_rate = turns * np.pi / 2 / _TURN_S * (within_s > _BLOCK_S - _TURN_S)
        heading_rad = rng.uniform(0, 2 * np.pi) + np.cumsum(turn_rate) * step_s
        speed_mps = scenario.speed_mps * (0.6 - 0.4 * np.cos(2 * np.pi * (within_s + _TURN_S / 2) / _BLOCK_S))
        steps_m = step_s * speed_mps * np.array([np.sin(heading_rad), np.cos(heading_rad), 0.02 * np.sin(heading_rad)])
        self._enu_m = np.cumsum(steps_m, axis=1)

    def at(self, elapsed_s: FloatArray) -> FloatArray:
        enu_m = np.column_stack([np.interp(elapsed_s, self._elapsed_s, axis) for axis in self._enu_m])
        return self._origin_m + enu_m @ self._to_enu
