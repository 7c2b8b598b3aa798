"""Refusing ranges or anchors whose unit is far off. `datasets.consistency` warns of the subtler mistakes."""

import numpy as np

from algorithms import FloatArray, IntArray
from datasets.errors import InputError
from datasets.positions.anchors import check_spacing
from datasets.ranging.groups import rows_by_code
from datasets.ranging.log import RangeLog

_MISTAKES = {
    1e-3: "the ranges are in millimetres, or the anchors in kilometres",
    1e-2: "the ranges are in centimetres",
    1e2: "the anchors are in centimetres",
    1e3: "the anchors are in millimetres, or the ranges in kilometres",
}
"""By the factor on the ranges that undoes them."""
_ADVICE = (
    "use metres with no thousands separators, or name the unit in the header or by --columns, as in range_mm or x_cm"
)
_SWEEPS_TRIED = 15
_ANCHORS_TRIED = 12
_CLEARLY_BETTER = 4.0


def check_units(
    log: RangeLog, anchors_m: FloatArray, anchors_file: str, sigma_m: float, likelier_cause: str = ""
) -> None:
    """Stop at a factor of 100 or 1000, before most ranges are left out as impossible. One anchor per row.

    `likelier_cause` is for a format whose ranges cannot be in another unit.
    """
    if len(log) and np.ptp(anchors_m, axis=0).max() < 1.0:  # no scale of the ranges could fit these
        check_spacing(anchors_file, anchors_m)
    sweeps = [rows[:_ANCHORS_TRIED] for rows in rows_by_code(log["sweep"]) if len(rows) >= 3]
    sweeps = sweeps[:: 1 + len(sweeps) // _SWEEPS_TRIED]

    def misfit_m(factor: float) -> float:
        return float(np.median([_misfit_m(anchors_m[rows], factor * log["range_m"][rows]) for rows in sweeps]))

    if not sweeps or (as_given_m := misfit_m(1.0)) < sigma_m:
        return
    if not likelier_cause and _could_be_far_away(sweeps, log["range_m"], anchors_m):
        return
    # Each misfit is in the anchors' unit. Shrunk ranges leave the anchors' own spread, and so never fit by default.
    best_m, factor = min((misfit_m(factor), factor) for factor in _MISTAKES)
    if as_given_m < _CLEARLY_BETTER * best_m:
        return
    if likelier_cause:
        raise InputError(f"{log.name}: the ranges do not fit {anchors_file}; if that is in metres, {likelier_cause}")
    raise InputError(
        f"{log.name}: the ranges do not fit the anchors of {anchors_file}, and would if {_MISTAKES[factor]}; {_ADVICE}"
    )


def _could_be_far_away(sweeps: list[IntArray], ranges_m: FloatArray, anchors_m: FloatArray) -> bool:
    """Two ranges differ by no more than their anchors are apart, and stretched ones do."""
    spreads = [np.ptp(ranges_m[rows]) / (np.linalg.norm(np.ptp(anchors_m[rows], axis=0)) + 1e-9) for rows in sweeps]
    shortest_m = np.median([ranges_m[rows].min() for rows in sweeps])
    return bool(np.median(spreads) < 2.0 and shortest_m > np.linalg.norm(np.ptp(anchors_m, axis=0)))


def _misfit_m(anchors_m: FloatArray, ranges_m: FloatArray) -> float:
    """The mean residual at the best point of the sphere around the nearest anchor."""
    nearest = np.argmin(ranges_m)
    spokes_m, radius_m = anchors_m - anchors_m[nearest], ranges_m[nearest]
    squares_m2 = (spokes_m**2).sum(axis=1, keepdims=True) + radius_m**2 - 2.0 * radius_m * spokes_m @ _DIRECTIONS.T
    return float(np.abs(np.sqrt(squares_m2.clip(0.0)) - ranges_m[:, None]).mean(axis=0).min())


def _spiral_over_sphere(count: int) -> FloatArray:
    z = np.linspace(-1.0, 1.0, count)
    angle_rad = np.arange(count) * np.pi * (3.0 - np.sqrt(5.0))
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(angle_rad), np.sqrt(1 - z**2) * np.sin(angle_rad), z])


_DIRECTIONS = _spiral_over_sphere(600)
