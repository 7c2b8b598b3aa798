"""The accuracy that a layout of anchors allows over an area, and its placement figures."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from algorithms import FloatArray
from datasets.errors import InputError
from wifi import placement
from wifi.bounds import concentration_ellipse

MAX_CELLS = 1_000_000
_PAIRS_AT_ONCE = 1_000_000
"""Of a cell and an anchor. This bounds the memory."""


@dataclass(frozen=True, eq=False)
class Area:
    """Square cells that cover a rectangle."""

    extent_m: tuple[float, float, float, float]
    centres_m: FloatArray
    """Rows (y) × columns (x) × 3."""

    @property
    def size_m2(self) -> float:
        left, right, bottom, top = self.extent_m
        return (right - left) * (top - bottom)


def cover(edges_m: tuple[float, ...], grid_m: float, height_m: float) -> Area:
    left, right, bottom, top = edges_m[:4]
    spans = ((right - left) / grid_m, (top - bottom) / grid_m)
    if max(spans[0], 1.0) * max(spans[1], 1.0) > MAX_CELLS:
        raise InputError(
            f"a {grid_m:g} m grid over {right - left:,.0f} × {top - bottom:,.0f} m is more than the limit of "
            f"{MAX_CELLS:,} cells; give a larger --grid or smaller --bounds, and positions in metres"
        )
    columns, rows = (max(1, math.ceil(span - 1e-9)) for span in spans)
    x_m, y_m = np.meshgrid(left + grid_m * (np.arange(columns) + 0.5), bottom + grid_m * (np.arange(rows) + 0.5))
    extent_m = (left, left + columns * grid_m, bottom, bottom + rows * grid_m)
    return Area(extent_m, np.dstack([x_m, y_m, np.full_like(x_m, height_m)]))


def errors_m(
    bound_m2: Callable[[FloatArray, FloatArray], FloatArray], area: Area, anchors_m: FloatArray, probability: float
) -> FloatArray:
    """The semi-major axis of the concentration ellipse in each cell; NaN where there is no fix."""
    centres_m = area.centres_m.reshape(-1, 3)
    parts = np.array_split(centres_m, 1 + len(centres_m) * len(anchors_m) // _PAIRS_AT_ONCE)
    covariances_m2 = np.concatenate([bound_m2(part, anchors_m) for part in parts])
    return concentration_ellipse(covariances_m2, probability).semi_major_m.reshape(area.centres_m.shape[:2])


def summary(map_m: FloatArray, target_m: float) -> tuple[str, ...]:
    """The best, median and worst error, and the shares of the area within the target and without a fix."""
    ranked_m = np.percentile(np.where(np.isnan(map_m), np.inf, map_m), [0, 50, 100], method="lower")
    figures = (f"{error_m:,.2f}" if math.isfinite(error_m) else "no fix" for error_m in ranked_m)
    return (*figures, f"{np.mean(map_m <= target_m):.1%}", f"{np.isnan(map_m).mean():.1%}")


def placement_facts(area: Area, anchors_m: FloatArray, target_m: float) -> list[tuple[str, str]]:
    centre_m = area.centres_m.mean(axis=(0, 1))
    x_m, y_m, _ = placement.centroid_m(anchors_m)
    off_centre_m = math.hypot(x_m - centre_m[0], y_m - centre_m[1])
    sums_m2 = placement.squared_distances_m2(area.centres_m, anchors_m)
    facts = [
        ("centroid", f"{x_m:.2f}, {y_m:.2f}: {off_centre_m:.2f} m from the middle of the area"),
        ("inertia (A3)", f"{placement.inertia_m2(anchors_m):,.1f} m²"),
        ("sum of squared distances (A2)", f"{sums_m2.min():,.0f} to {sums_m2.max():,.0f} m² over the area"),
        ("stations", f"{len(anchors_m) / area.size_m2:.3g} per m²"),
    ]
    beacons = f"proximity beacons for {target_m:g} m"
    for grid, density in (
        ("square grid (A6)", placement.square_density_per_m2(target_m)),
        ("hexagonal (A7)", placement.hexagonal_density_per_m2(target_m)),
    ):
        facts.append((f"{beacons}, {grid}", f"{density:.3g} per m², or {math.ceil(density * area.size_m2):,} here"))
    return [
        *facts,
        (f"{beacons}, cubic (A8)", f"{placement.cubic_density_per_m3(target_m):.3g} per m³"),
        (f"{beacons}, close-packed (A9)", f"{placement.close_packed_density_per_m3(target_m):.3g} per m³"),
    ]


def are_in_line(anchors_m: FloatArray) -> bool:
    return bool(np.linalg.matrix_rank(anchors_m[:, :2] - anchors_m[0, :2], tol=0.01) < 2)
