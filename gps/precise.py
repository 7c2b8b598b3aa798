"""Satellite states between the samples of a precise orbit product."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from gps.arrays import BoolArray, FloatArray, IntArray

WINDOW = 10
"""The samples that one polynomial passes through."""
_OVERHANG_S = 1.0
"""A signal that arrives at the first sample left a little before it."""


@dataclass(frozen=True, eq=False)
class PreciseOrbits:
    times_s: FloatArray
    """At least `WINDOW` of them, ascending."""
    satellites: IntArray
    """Ascending."""
    positions_m: FloatArray
    """times × satellites × 3, NaN where there is none."""
    clocks_s: FloatArray
    """times × satellites, NaN where there is none."""


def precise_clock(orbits: PreciseOrbits, satellites: IntArray, times_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Offset in seconds and drift, linear between the two neighbouring samples. NaN where the product has none."""
    columns, before, covered = _places(orbits, satellites, times_s)
    first_s, second_s = orbits.clocks_s[before, columns], orbits.clocks_s[before + 1, columns]
    drift = np.where(covered, (second_s - first_s) / np.diff(orbits.times_s)[before], np.nan)
    return first_s + drift * (times_s - orbits.times_s[before]), drift


def precise_orbit(orbits: PreciseOrbits, satellites: IntArray, times_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Position and velocity on the polynomial through the nearest samples. NaN where the product has none."""
    columns, before, covered = _places(orbits, satellites, times_s)
    positions_m, velocities_mps = np.full((2, len(times_s), 3), np.nan)
    starts = _window_starts(orbits.times_s, before)
    for start in np.unique(starts[covered & (starts >= 0)]):
        rows = np.flatnonzero(covered & (starts == start))
        nodes_s = orbits.times_s[start : start + WINDOW]
        middle_s, half_s = nodes_s.mean(), np.ptp(nodes_s) / 2
        to_series = np.linalg.inv(chebyshev.chebvander((nodes_s - middle_s) / half_s, WINDOW - 1))
        basis = chebyshev.chebvander((times_s[rows] - middle_s) / half_s, WINDOW - 1)
        samples_m = orbits.positions_m[start : start + WINDOW, columns[rows]]
        positions_m[rows] = np.einsum("rk,krx->rx", basis @ to_series, samples_m)
        velocities_mps[rows] = np.einsum("rk,krx->rx", basis[:, :-1] @ chebyshev.chebder(to_series), samples_m) / half_s
    return positions_m, velocities_mps


def covers(orbits: PreciseOrbits, satellites: IntArray, times_s: FloatArray) -> BoolArray:
    """Whether the product gives both an orbit and a clock."""
    return np.isfinite(
        precise_clock(orbits, satellites, times_s)[0] + precise_orbit(orbits, satellites, times_s)[0][:, 0]
    )


def _places(orbits: PreciseOrbits, satellites: IntArray, times_s: FloatArray) -> tuple[IntArray, IntArray, BoolArray]:
    """Each satellite's column, the sample before each time, and whether the product covers the two."""
    columns = np.searchsorted(orbits.satellites, satellites).clip(max=len(orbits.satellites) - 1)
    before = (np.searchsorted(orbits.times_s, times_s, side="right") - 1).clip(0, len(orbits.times_s) - 2)
    inside = (times_s >= orbits.times_s[0] - _OVERHANG_S) & (times_s <= orbits.times_s[-1] + _OVERHANG_S)
    return columns, before, inside & (orbits.satellites[columns] == satellites)


def _window_starts(samples_s: FloatArray, before: IntArray) -> IntArray:
    """The first sample of the most central window that spans no gap; −1 if there is none."""
    steps_s = np.diff(samples_s)
    runs = np.concatenate([[0], np.cumsum(steps_s > 3.5 * np.median(steps_s))])
    first, end = np.searchsorted(runs, runs[before]), np.searchsorted(runs, runs[before], side="right")
    starts = np.clip(before - WINDOW // 2 + 1, first, end - WINDOW)
    return np.where((starts >= first) & (before + 1 < end), starts, -1)
