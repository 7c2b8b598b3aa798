"""What the surroundings, the receiver and the imperfect broadcast models do to the simulated signals."""

from dataclasses import dataclass, replace

import numpy as np

from algorithms import BoolArray, FloatArray
from datasets.simulators.gps.scenarios import Scenario
from gps.dll import dll_sigma_m

_TRACKING_DBHZ = 18.0
_CARRIER_DBHZ = 27.0
"""Below it the code is still tracked, and the carrier is not."""
_LOOP_AVERAGING_S = 0.25
_BROADCAST_ERROR_M = 0.7
"""Of a satellite's orbit and clock, along the line of sight."""
_LOST_SHARE, _SLIP_SHARE = 0.003, 0.002


@dataclass(frozen=True, eq=False)
class Reception:
    """Epochs × satellites. The errors are to be added to the ideal measurements."""

    heard: BoolArray
    slips: BoolArray
    cn0_dbhz: FloatArray
    code_m: FloatArray
    carrier_m: FloatArray
    rate_mps: FloatArray
    ionosphere_factor: float = 1.0
    """The true delay over the broadcast model's."""


def reception(
    scenario: Scenario, azimuth_rad: FloatArray, elevation_rad: FloatArray, rng: np.random.Generator
) -> Reception:
    shape, sine = elevation_rad.shape, np.sin(elevation_rad).clip(0.1)
    open_sky_dbhz = 35.0 + 14.0 * sine
    if scenario.ideal:
        return Reception(np.ones(shape, bool), np.zeros(shape, bool), open_sky_dbhz, *np.zeros((3, *shape)))

    def wandering(standing_s: float, driving_s: float) -> FloatArray:
        return _gauss_markov(shape, scenario.interval_s / (driving_s if scenario.speed_mps else standing_s), rng)

    behind_wall = np.abs(np.degrees(azimuth_rad) - 180.0) > scenario.window_deg / 2
    indirect = behind_wall | (np.degrees(elevation_rad) < scenario.building_deg * (1 + 0.7 * wandering(600.0, 15.0)))
    cn0_dbhz = open_sky_dbhz + wandering(30.0, 3.0) * (1 + 2 * indirect) - scenario.wall_loss_db * indirect
    # A reflection can only lengthen the path. Half the sum of two squared Gaussians is exponential.
    detour_m = indirect * scenario.detour_m * (wandering(120.0, 10.0) ** 2 + wandering(120.0, 10.0) ** 2) / 2
    multipath_m = scenario.multipath_m / np.sqrt(sine) * wandering(60.0, 3.0)
    broadcast_m = rng.normal(0.0, _BROADCAST_ERROR_M, shape[1])
    thermal_m = dll_sigma_m(cn0_dbhz, _LOOP_AVERAGING_S)
    heard = (cn0_dbhz > _TRACKING_DBHZ) & (rng.random(shape) > _LOST_SHARE)
    locked = heard & (cn0_dbhz > _CARRIER_DBHZ)
    return Reception(
        heard=heard,
        slips=locked & (~np.roll(locked, 1, axis=0) | (rng.random(shape) < _SLIP_SHARE)),
        cn0_dbhz=cn0_dbhz,
        code_m=broadcast_m + detour_m + multipath_m + rng.normal(0.0, thermal_m),
        carrier_m=np.where(locked, broadcast_m + rng.normal(0.0, 0.003 * thermal_m) + 0.01 * multipath_m, np.nan),
        rate_mps=rng.normal(0.0, 0.04 * thermal_m) + indirect * 0.05 * scenario.speed_mps * wandering(10.0, 10.0),
        ionosphere_factor=rng.uniform(0.6, 1.4),
    )


def on_second_band(scenario: Scenario, first: Reception, rng: np.random.Generator) -> Reception:
    """The same paths, with tracking noise of its own on top."""
    if scenario.ideal:
        return first
    thermal_m = dll_sigma_m(first.cn0_dbhz, _LOOP_AVERAGING_S)
    code, carrier = rng.normal(size=(2, *thermal_m.shape))
    return replace(
        first, code_m=first.code_m + 0.3 * thermal_m * code, carrier_m=first.carrier_m + 0.003 * thermal_m * carrier
    )


def _gauss_markov(shape: tuple[int, ...], step: float, rng: np.random.Generator) -> FloatArray:
    """Unit noise for each satellite that forgets itself in 1 / `step` epochs."""
    values, kept = rng.normal(size=shape), np.exp(-step)
    values[1:] *= np.sqrt(1 - kept**2)
    for index in range(1, len(values)):
        values[index] += kept * values[index - 1]
    return values
