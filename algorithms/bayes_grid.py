import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from algorithms import Fix, FloatArray, RangeEpoch, Scene, Unsupported, parameter, tracks_of
from algorithms.classic.area import Area
from algorithms.classic.grid import Grid, cell_counts
from algorithms.classic.observation_model import ModelledEstimator
from algorithms.core.papers import HORN
from algorithms.core.parameters import NOT_NEGATIVE
from algorithms.kernels.range_model import HELD_VARIANCE_M2

MAX_CELLS = 50_000_000
USUAL_CELLS = 8_000_000
"""Where we chose the area, we also choose cells that are large enough to keep within this number."""
FLAT_CELL_M, VOXEL_M = 0.25, 0.2
DIFFUSION_M = {"static": 0.05, "walk": 0.6, "drive": 5.0}
START_SIGMA_M = 1.0
REPORTED_CELLS = 40_000


class BayesGrid(ModelledEstimator):
    """Horn's Bayesian grid, in two dimensions where the height is known and otherwise in three."""

    name = "bayes-grid"
    tracks = tracks_of("range")
    heavy_on = ("uwb",)
    paper = HORN
    compiled = True
    cell_m: float | None = parameter(
        None,
        "Side of a cell. By default 0.25 in 2-D (0.1 for UWB), 0.2 in 3-D, and more in a vast area",
        limits=(1e-3, 1e6),
    )
    dimensions: Literal[2, 3] | None = parameter(None, "2 or 3. By default 2 where the scene holds the height")
    estimate: Literal["centroid", "peak"] = parameter(
        "centroid", "The point of the posterior to report", search=("centroid", "peak")
    )
    diffusion_m: float | None = parameter(
        None,
        "Transition model: σ of the blur per √s. By default 0.05 static, 0.6 walking, 5 driving",
        search=(0.02, 3.0),
        limits=NOT_NEGATIVE,
    )
    vertical_share: float = parameter(0.3, "The vertical blur, as a share of the horizontal", limits=(0.0, 100.0))
    power: float = parameter(
        1.0, "Exponent on the likelihood; below 1 it allows for correlated errors", search=(0.2, 1.0), limits=(0.01, 1)
    )
    least_probability: float = parameter(1e-12, "No cell starts an epoch below this", limits=(1e-30, 1e-3))

    def start(self, scene: Scene) -> None:
        super().start(scene)
        if scene.free_height and self.dimensions == 2:
            raise Unsupported("a grid of two dimensions cannot estimate the height; leave out --height free")
        self._is_flat = self.dimensions == 2 if self.dimensions else scene.held_height_m is not None
        self._area = Area(scene)
        self._diffusion_m = DIFFUSION_M[scene.assumed_motion] if self.diffusion_m is None else self.diffusion_m
        self._time_s = math.inf
        self._heard: set[str] = set()
        self._estimate_m: FloatArray | None = None
        self._lay_grid(scene.start_m)

    def step(self, epoch: RangeEpoch) -> Fix | None:
        if self._area.grows(epoch, self._estimate_m):
            self._lay_grid(self.scene.start_m if self._estimate_m is None else self._estimate_m)
        grid, rates = self._grid, self._rate_table
        blur_m = self._diffusion_m * math.sqrt(max(epoch.time_s - self._time_s, 0.0))
        self._time_s = epoch.time_s
        grid.blur(blur_m, blur_m * self.vertical_share)
        grid.weigh(epoch.anchors_m, rates(epoch.ranges_m), rates.step_m)
        # Until three anchors have been heard, the posterior is a ring or a pair of places.
        self._heard.update(epoch.anchor_ids)
        if len(self._heard) < 3 and self.scene.start_m is None:
            return None
        position_m = self._estimate_m = grid.peak_m() if self.estimate == "peak" else grid.centroid_m()
        covariance_m2 = grid.spread_m2(position_m)
        if self._is_flat:
            covariance_m2[2, 2] = HELD_VARIANCE_M2
        return Fix(position_m, covariance_m2)

    def diagnostics(self) -> Mapping[str, Mapping[str, ArrayLike]]:
        """The last posterior, summed over height, and over blocks of cells if the grid is large."""
        plane = self._grid.cells.sum(axis=0, dtype=float)
        side = 1
        while math.ceil(plane.shape[0] / side) * math.ceil(plane.shape[1] / side) > REPORTED_CELLS:
            side += 1
        rows, columns = (np.arange(0, count, side) for count in plane.shape)
        blocks = np.add.reduceat(np.add.reduceat(plane, rows, axis=0), columns, axis=1)
        to_centre_m = (side - 1) * self._grid.cell_m / 2
        x_m, y_m = np.meshgrid(self._grid.axis_m(0)[columns] + to_centre_m, self._grid.axis_m(1)[rows] + to_centre_m)
        return {"posterior": {"x_m": x_m.ravel(), "y_m": y_m.ravel(), "probability": blocks.ravel() / blocks.sum()}}

    def _lay_grid(self, near_m: FloatArray | None) -> None:
        corners_m = self._area.corners_m.copy()
        if self._is_flat:
            corners_m[:, 2] = corners_m[:, 2].mean()
        cell_m = self.cell_m or (min(FLAT_CELL_M, self.scene.sigma_m / 2) if self._is_flat else VOXEL_M)
        if self.cell_m is None and (np.isinf(self.scene.limits_m[:, :2]).any() or cell_m < VOXEL_M):
            cell_m = _fitting_m(corners_m, cell_m, USUAL_CELLS)
        _check_size(corners_m, cell_m)
        self._rate_table = self._rate_vectors(self._area, self.power)
        self._grid = Grid(corners_m, cell_m, self.least_probability)
        if near_m is not None:
            self._begin_at(near_m)

    def _begin_at(self, start_m: FloatArray) -> None:
        """The start position acts like a range of zero from there."""
        step_m = self._rate_table.step_m
        rates = np.exp(-0.5 * (np.arange(0.0, 6.0 * START_SIGMA_M, step_m) / START_SIGMA_M) ** 2, dtype=np.float32)
        self._grid.weigh(start_m[None], rates[None], step_m)


def _fitting_m(corners_m: FloatArray, cell_m: float, most_cells: int) -> float:
    while cell_counts(corners_m, cell_m).prod() > most_cells:
        cell_m = float(f"{cell_m * 1.06:.2g}")
    return cell_m


def _check_size(corners_m: FloatArray, cell_m: float) -> None:
    if (cells := cell_counts(corners_m, cell_m).prod()) <= MAX_CELLS:
        return
    raise Unsupported(
        f"a grid of {cell_m:g} m would have {cells:,.0f} cells, over the limit of {MAX_CELLS:,}; "
        f"use bayes-grid:cell_m={_fitting_m(corners_m, cell_m, MAX_CELLS):g}, or narrow --bounds"
    )
