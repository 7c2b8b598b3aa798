"""A position good to tens of metres for many epochs at once: all that the mask and the atmosphere need."""

from typing import NamedTuple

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
_FEWEST = 4


class CoarseSolution(NamedTuple):
    fixes_m: FloatArray
    """By epoch; NaN where its ranges give none."""
    misfits_m: FloatArray
    """By epoch, the RMS residual per spare range, faults included: infinite without a fix, NaN if none is spare."""
    faults_m: FloatArray
    """By range, the standardised residual for which it was left out, or 0."""


def coarse_fixes(epochs: IntArray, satellites_m: FloatArray, ranges_m: FloatArray, count: int) -> FloatArray:
    """The positions of `coarse_solution`, for ranges that share one clock term."""
    return coarse_solution(epochs, satellites_m, ranges_m, count, np.zeros(len(epochs), np.int64)).fixes_m


def coarse_solution(
    epochs: IntArray, satellites_m: FloatArray, ranges_m: FloatArray, count: int, clocks: IntArray
) -> CoarseSolution:
    """The position at each of `count` epochs from its own ranges.

    `epochs` says to which epoch each range belongs, and ascends. `clocks` numbers their clock terms from 0.
    """
    fixes_m, misfits_m = np.full((count, 3), np.nan), np.full(count, np.nan)
    if not len(epochs):
        return CoarseSolution(fixes_m, misfits_m, np.empty(0))
    places = np.arange(len(epochs)) - np.searchsorted(epochs, epochs)
    terms = np.zeros((count, places.max() + 1, clocks.max() + 1), bool)
    anchors_m, (measured_m, faults_m) = np.zeros((*terms.shape[:2], 3)), np.zeros((2, *terms.shape[:2]))
    terms[epochs, places, clocks], anchors_m[epochs, places], measured_m[epochs, places] = True, satellites_m, ranges_m
    pending = np.flatnonzero(terms.sum(axis=(1, 2)) >= _FEWEST)
    for excluded in range(1 + _MOST_EXCLUDED):
        spare = terms[pending].sum(axis=(1, 2)) - terms[pending].any(axis=1).sum(axis=1) - 3
        with np.errstate(all="ignore"):
            fixes_m[pending], residuals_m, standard_m = _solve(anchors_m[pending], measured_m[pending], terms[pending])
            rms_m = np.where(np.isnan(fixes_m[pending, 0]), np.inf, np.sqrt((residuals_m**2).sum(axis=1) / spare))
        if not excluded:
            misfits_m[pending] = np.where(spare > 0, rms_m, np.nan)
        # One faulty satellite must not spoil the corrections of the others.
        again = (standard_m.max(axis=1) > _GROSS_ERROR_M) & (spare > 1)
        pending, worst = pending[again], standard_m[again].argmax(axis=1)
        terms[pending, worst], faults_m[pending, worst] = False, standard_m[again, worst]
        if not len(pending):
            break
    return CoarseSolution(fixes_m, misfits_m, faults_m[epochs, places])


def _solve(anchors_m: FloatArray, ranges_m: FloatArray, terms: BoolArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Gauss-Newton from the ground below the satellites. Also gives the residuals, plain and standardised."""
    used, clocks = terms.sum(axis=2) > 0, terms.shape[2]
    centre_m = (anchors_m * used[..., None]).sum(axis=1)
    state_m = np.zeros((len(used), 3 + clocks))
    state_m[:, :3] = _EARTH_RADIUS_M * centre_m / np.linalg.norm(centre_m, axis=1, keepdims=True)
    H = np.zeros((*used.shape, 3 + clocks))
    H[..., 3:] = terms
    # The small ridge keeps an epoch of singular geometry from failing the whole batch. The larger one moves the clock
    # terms together where the ranges are too few to tell them apart.
    ridge = 1e-9 * np.eye(3 + clocks)
    ridge[3:, 3:] += 1e-5 * (np.eye(clocks) - 1 / clocks)
    for _ in range(_STEPS):
        offsets_m = state_m[:, None, :3] - anchors_m
        distances_m = np.sqrt(np.einsum("nsx,nsx->ns", offsets_m, offsets_m))
        swept_m2 = anchors_m[..., 0] * state_m[:, 1:2] - anchors_m[..., 1] * state_m[:, 0:1]
        rotation_m = EARTH_ROTATION_RADPS / SPEED_OF_LIGHT_MPS * swept_m2
        residuals_m = (ranges_m - distances_m - rotation_m - (H[..., 3:] @ state_m[:, 3:, None])[..., 0]) * used
        H[..., :3] = offsets_m * (used / distances_m)[..., None]
        normal = H.mT @ H + ridge
        step_m = np.linalg.solve(normal, H.mT @ residuals_m[..., None])[..., 0]
        state_m += step_m
    radii_m = np.linalg.norm(state_m[:, :3], axis=1)
    good = (np.abs(step_m[:, :3]).max(axis=1) < _CONVERGED_M) & (radii_m > _RADII_M[0]) & (radii_m < _RADII_M[1])
    leverage = np.einsum("nsx,nsx->ns", H @ np.linalg.inv(normal), H)
    standard_m = np.nan_to_num(np.abs(residuals_m) / np.sqrt((1 - leverage).clip(1e-6)))
    return np.where(good[:, None], state_m[:, :3], np.nan), residuals_m, standard_m


def held(fixes_m: FloatArray, last_m: FloatArray) -> FloatArray:
    """Each missing fix replaced by the one before it, beginning with `last_m`."""
    fixes_m = np.vstack([last_m, fixes_m])
    latest = np.maximum.accumulate(np.where(np.isfinite(fixes_m[:, 0]), np.arange(len(fixes_m)), 0))
    return fixes_m[latest[1:]]
