"""Cramér-Rao bounds on a position, and the concentration ellipse (CToA whitepaper, appendices A and C).

Each bound takes n positions and m anchors, both with three coordinates, and gives n covariances in m²: 2 × 2 at a
known height, or 3 × 3 with `axes=3`. A position hears its `nearest` anchors once each, or all of them. Where the
geometry is singular there is no fix, and the covariance is NaN.

The paper's eq. 49 to 64 carry a factor 2 that belongs to complex-valued data. It is left out here.
"""

from dataclasses import dataclass

import numpy as np

from wifi.ctoa import FloatArray

CLIENT_SIGMA_M = 1.5
STATION_SIGMA_M = 0.6
RESIDUAL_SIGMA_M = 0.3
"""The noise that the whitepaper's figures 8 and 9 assume."""
SINGULAR = 1e-10
"""Unit vectors that span a direction less than this do not observe it."""


def ranging_bound_m2(
    positions_m: FloatArray, anchors_m: FloatArray, sigma_m: float, *, nearest: int | None = None, axes: int = 2
) -> FloatArray:
    """Plain ranges, as from FTM or echoes."""
    return sigma_m**2 * _dilution(_directions(positions_m, anchors_m, nearest, axes))


def time_difference_bound_m2(
    positions_m: FloatArray, anchors_m: FloatArray, sigma_m: float, *, nearest: int | None = None, axes: int = 2
) -> FloatArray:
    """Ranges that share one unknown offset."""
    directions = _directions(positions_m, anchors_m, nearest, axes)
    return sigma_m**2 * _dilution(directions - directions.mean(axis=1, keepdims=True))


def tracking_bound_m2(
    positions_m: FloatArray,
    anchors_m: FloatArray,
    client_sigma_m: float = CLIENT_SIGMA_M,
    residual_sigma_m: float = RESIDUAL_SIGMA_M,
    *,
    nearest: int | None = None,
    axes: int = 2,
) -> FloatArray:
    """A CToA client that knows the stations' clocks up to a residual error (eq. 60, 61)."""
    sigma_m = float(np.hypot(client_sigma_m, residual_sigma_m))
    return ranging_bound_m2(positions_m, anchors_m, sigma_m, nearest=nearest, axes=axes)


def first_fix_bound_m2(
    positions_m: FloatArray,
    anchors_m: FloatArray,
    client_sigma_m: float = CLIENT_SIGMA_M,
    station_sigma_m: float = STATION_SIGMA_M,
    *,
    repeats: float = 1,
    nearest: int | None = None,
    axes: int = 2,
) -> FloatArray:
    """A CToA client that knows no clock, when each of its stations has heard each other `repeats` times (eq. 59).

    Those rows give every offset against the stations' mean a variance of σ̃² / (2·repeats·m), and say nothing of
    that mean. So eq. 59 is a time-difference bound with this variance added. It never reaches the tracking bound,
    as the paper's proposition 1 claims.
    """
    heard = min(nearest or len(anchors_m), len(anchors_m))
    sigma_m = float(np.sqrt(client_sigma_m**2 + station_sigma_m**2 / (2 * repeats * heard)))
    return time_difference_bound_m2(positions_m, anchors_m, sigma_m, nearest=nearest, axes=axes)


def _directions(positions_m: FloatArray, anchors_m: FloatArray, nearest: int | None, axes: int) -> FloatArray:
    """The derivative of each distance by the position (eq. 52, 53), as positions × anchors × axes."""
    offsets_m = np.atleast_2d(positions_m)[:, None] - anchors_m
    distances_m = np.linalg.norm(offsets_m, axis=2, keepdims=True)
    directions = offsets_m[:, :, :axes] / np.maximum(distances_m, 1e-12)
    return np.take_along_axis(directions, distances_m.argsort(axis=1, kind="stable")[:, :nearest], axis=1)


def _dilution(G: FloatArray) -> FloatArray:
    """(GᵀG)⁻¹ for each position."""
    information = np.nan_to_num(G.transpose(0, 2, 1) @ G)
    observed = np.linalg.eigvalsh(information)[:, 0] > SINGULAR
    dilution = np.full_like(information, np.nan)
    dilution[observed] = np.linalg.inv(information[observed])
    return dilution


@dataclass(frozen=True, eq=False)
class Ellipse:
    semi_major_m: FloatArray
    """The paper's measure of accuracy (eq. 23)."""
    semi_minor_m: FloatArray
    angle_rad: FloatArray
    """Of the major axis, anticlockwise from x."""


def concentration_ellipse(covariances_m2: FloatArray, probability: float = 0.95) -> Ellipse:
    """The smallest region that holds a Gaussian's horizontal error with this probability (eq. 73 to 77)."""
    kappa = -2.0 * np.log1p(-probability)
    xx, yy, xy = covariances_m2[..., 0, 0], covariances_m2[..., 1, 1], covariances_m2[..., 0, 1]
    mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    major_m, minor_m = np.sqrt(kappa * (mean + spread)), np.sqrt(kappa * np.maximum(mean - spread, 0.0))
    return Ellipse(major_m, minor_m, np.arctan2(2 * xy, xx - yy) / 2)
