import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from algorithms import Fix, FloatArray, RangeEpoch, Scene, Unsupported, parameter, tracks_of
from algorithms.classic.grid import Grid, cell_counts
from algorithms.classic.observation_model import ModelledEstimator
from algorithms.core.papers import HORN
from algorithms.core.parameters import NOT_NEGATIVE
from algorithms.kernels.range_model import HELD_VARIANCE_M2

MAX_CELLS = 50_000_000
FLAT_CELL_M, VOXEL_M = 0.25, 0.2
DIFFUSION_M = {"static": 0.05, "walk": 0.6, "drive": 5.0}
START_SIGMA_M = 1.0
REPORTED_CELLS = 40_000


class BayesGrid(ModelledEstimator):
    """Horn's Bayesian grid, in two dimensions where the height is known and otherwise in three."""

    name = "bayes-grid"
    tracks = tracks_of("range")
    paper = HORN
    compiled = True
    cell_m: float | None = parameter(None, "Side of a cell. By default 0.25 in 2-D, 0.2 in 3-D", limits=(1e-3, 1e6))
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
        self._rate_table = self._rate_vectors(self.power)
        self._is_flat = self.dimensions == 2 if self.dimensions else scene.held_height_m is not None
        cell_m, corners_m = self.cell_m or (FLAT_CELL_M if self._is_flat else VOXEL_M), self._corners_m()
        _check_size(corners_m, cell_m)
        self._grid = Grid(corners_m, cell_m, self.least_probability)
        self._diffusion_m = DIFFUSION_M[scene.assumed_motion] if self.diffusion_m is None else self.diffusion_m
        self._time_s = math.inf
        self._heard: set[str] = set()
        if scene.start_m is not None:
            self._begin_at(scene.start_m)

    def step(self, epoch: RangeEpoch) -> Fix | None:
        grid, rates = self._grid, self._rate_table
        blur_m = self._diffusion_m * math.sqrt(max(epoch.time_s - self._time_s, 0.0))
        self._time_s = epoch.time_s
        grid.blur(blur_m, blur_m * self.vertical_share)
        grid.weigh(epoch.anchors_m, rates(epoch.ranges_m), rates.step_m)
        # Until three anchors have been heard, the posterior is a ring or a pair of places.
        self._heard.update(epoch.anchor_ids)
        if len(self._heard) < 3 and self.scene.start_m is None:
            return None
        position_m = grid.peak_m() if self.estimate == "peak" else grid.centroid_m()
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

    def _corners_m(self) -> FloatArray:
        assert self.scene.bounds_m is not None
        corners_m, held_m = self.scene.bounds_m.copy(), self.scene.held_height_m
        if self._is_flat:
            corners_m[:, 2] = corners_m[:, 2].mean() if held_m is None else held_m
        return corners_m

    def _begin_at(self, start_m: FloatArray) -> None:
        """The start position acts like a range of zero from there."""
        step_m = self._rate_table.step_m
        rates = np.exp(-0.5 * (np.arange(0.0, 6.0 * START_SIGMA_M, step_m) / START_SIGMA_M) ** 2, dtype=np.float32)
        self._grid.weigh(start_m[None], rates[None], step_m)


def _check_size(corners_m: FloatArray, cell_m: float) -> None:
    if (cells := cell_counts(corners_m, cell_m).prod()) <= MAX_CELLS:
        return
    fitting_m = cell_m
    while cell_counts(corners_m, fitting_m).prod() > MAX_CELLS:
        fitting_m = float(f"{fitting_m * 1.06:.2g}")
    raise Unsupported(
        f"a grid of {cell_m:g} m would have {cells:,.0f} cells, over the limit of {MAX_CELLS:,}; "
        f"use bayes-grid:cell_m={fitting_m:g}, or narrow --bounds"
    )
