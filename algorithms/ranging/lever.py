"""The lever arm: where the ranges seem to be taken from, ahead of the true position and to its left.

An antenna may stand off the point that the truth follows, and a body that blocks the paths from behind acts alike.
Horizontal vectors are complex numbers here, so that a product with a heading is a rotation.
"""

import numpy as np
from numpy.typing import NDArray

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.ranging.kernels.mixture import CREEP_MPS

ComplexArray = NDArray[np.complex128]

HALF_SPAN_S = 2.0
"""A path's heading is that of its chord from this long before to this long after."""
NOISE_M, ROUNDS = 0.5, 10
"""The scale of the Cauchy weights with which the lever arm is fitted, and their iterations."""
PRIOR_SIGMA_M = 0.3
SIGNIFICANT = 9.0
"""A lever arm whose χ² is below this is dropped. It is high because successive errors are alike."""


def path_headings(times_s: FloatArray, path_m: FloatArray) -> ComplexArray:
    """For rising times. A heading has the length 1, and less at a creep."""
    ahead_m, behind_m = (
        np.column_stack([np.interp(times_s + shift_s, times_s, axis_m) for axis_m in path_m.T])
        for shift_s in (HALF_SPAN_S, -HALF_SPAN_S)
    )
    flat_mps = (ahead_m - behind_m)[:, :2] @ np.array([1, 1j]) / (2.0 * HALF_SPAN_S)
    return flat_mps / np.hypot(np.abs(flat_mps), CREEP_MPS)


def shifted(positions_m: FloatArray, shifts_m: ComplexArray) -> FloatArray:
    moved_m = positions_m.copy()
    moved_m[..., 0] += shifts_m.real
    moved_m[..., 1] += shifts_m.imag
    return moved_m


def fit_lever_m(bearings: ComplexArray, errors_m: FloatArray, groups: IntArray) -> complex:
    """From ranges whose direction from the anchor, relative to the heading, is `bearings`.

    The ranges of a group share an anchor and a place, and so a bias. Only their differences count, so that the lever
    arm is learned where the survey passes a place in several directions, and is never confused with the map.
    """
    rows, weights = np.column_stack([bearings.real, bearings.imag, errors_m]), np.ones(len(groups))
    for _ in range(ROUNDS):
        means = np.column_stack([np.bincount(groups, weights * column) for column in rows.T])
        contrasts = rows - (means / np.bincount(groups, weights)[:, None])[groups]
        A, y = contrasts[:, :2], contrasts[:, 2]
        information = (A.T * weights) @ A + np.eye(2) / PRIOR_SIGMA_M**2
        lever_m = np.linalg.solve(information, (A.T * weights) @ y)
        weights = 1.0 / (NOISE_M**2 + 0.5 * (y - A @ lever_m) ** 2)
    chi_square = lever_m @ information @ lever_m
    return complex(*lever_m) * float(1.0 - SIGNIFICANT / max(chi_square, SIGNIFICANT))
