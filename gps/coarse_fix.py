"""A position good to tens of metres for many epochs at once: all that the mask and the atmosphere need."""

import numpy as np

from gps.arrays import BoolArray, FloatArray, IntArray
from gps.systems import EARTH_ROTATION_RADPS, SPEED_OF_LIGHT_MPS

_EARTH_RADIUS_M = 6_371e3
_RADII_M = (6_300e3, 8_400e3)
"""From below the ground to low orbit."""
_STEPS = 6
_CONVERGED_M = 10.0
_GROSS_ERROR_M = 300.0
_MOST_EXCLUDED = 3
_UNKNOWNS = 4


def coarse_fixes(epochs: IntArray, satellites_m: FloatArray, ranges_m: FloatArray, count: int) -> FloatArray:
    """The position at each of `count` epochs from its own ranges; NaN where they give none.

    `epochs` says to which epoch each range belongs, and ascends.
    """
    fixes_m = np.full((count, 3), np.nan)
    if not len(epochs):
        return fixes_m
    places = np.arange(len(epochs)) - np.searchsorted(epochs, epochs)
    used = np.zeros((count, places.max() + 1), bool)
    anchors_m, measured_m = np.zeros((*used.shape, 3)), np.zeros(used.shape)
    used[epochs, places], anchors_m[epochs, places], measured_m[epochs, places] = True, satellites_m, ranges_m
    pending = np.flatnonzero(used.sum(axis=1) >= _UNKNOWNS)
    for _ in range(1 + _MOST_EXCLUDED):
        with np.errstate(all="ignore"):
            fixes_m[pending], misfits_m = _solve(anchors_m[pending], measured_m[pending], used[pending])
        # One faulty satellite must not spoil the corrections of the others.
        again = (misfits_m.max(axis=1) > _GROSS_ERROR_M) & (used[pending].sum(axis=1) > _UNKNOWNS + 1)
        pending = pending[again]
        used[pending, misfits_m[again].argmax(axis=1)] = False
        if not len(pending):
            break
    return fixes_m


def _solve(anchors_m: FloatArray, ranges_m: FloatArray, used: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Gauss-Newton from the ground below the satellites. Also gives the standardised residuals."""
    centre_m = (anchors_m * used[..., None]).sum(axis=1)
    state_m = np.zeros((len(used), _UNKNOWNS))
    state_m[:, :3] = _EARTH_RADIUS_M * centre_m / np.linalg.norm(centre_m, axis=1, keepdims=True)
    H = np.ones((*used.shape, _UNKNOWNS)) * used[..., None]
    for _ in range(_STEPS):
        offsets_m = state_m[:, None, :3] - anchors_m
        distances_m = np.sqrt(np.einsum("nsx,nsx->ns", offsets_m, offsets_m))
        swept_m2 = anchors_m[..., 0] * state_m[:, 1:2] - anchors_m[..., 1] * state_m[:, 0:1]
        rotation_m = EARTH_ROTATION_RADPS / SPEED_OF_LIGHT_MPS * swept_m2
        residuals_m = (ranges_m - distances_m - rotation_m - state_m[:, 3:]) * used
        H[..., :3] = offsets_m * (used / distances_m)[..., None]
        # The small ridge keeps an epoch of singular geometry from failing the whole batch.
        normal = H.mT @ H + 1e-9 * np.eye(_UNKNOWNS)
        step_m = np.linalg.solve(normal, H.mT @ residuals_m[..., None])[..., 0]
        state_m += step_m
    radii_m = np.linalg.norm(state_m[:, :3], axis=1)
    good = (np.abs(step_m).max(axis=1) < _CONVERGED_M) & (radii_m > _RADII_M[0]) & (radii_m < _RADII_M[1])
    leverage = np.einsum("nsx,nsx->ns", H @ np.linalg.inv(normal), H)
    misfits_m = np.nan_to_num(np.abs(residuals_m) / np.sqrt((1 - leverage).clip(1e-6)))
    return np.where(good[:, None], state_m[:, :3], np.nan), misfits_m


def held(fixes_m: FloatArray, last_m: FloatArray) -> FloatArray:
    """Each missing fix replaced by the one before it, beginning with `last_m`."""
    fixes_m = np.vstack([last_m, fixes_m])
    latest = np.maximum.accumulate(np.where(np.isfinite(fixes_m[:, 0]), np.arange(len(fixes_m)), 0))
    return fixes_m[latest[1:]]
