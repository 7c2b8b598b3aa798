"""The box that a grid or a cloud of particles covers. It grows wherever no bound was given."""

import numpy as np

from algorithms.core import FloatArray, RangeEpoch, Scene, Unsupported
from algorithms.core.scene import MARGIN_M
from algorithms.kernels.least_squares import LeastSquares

NEAR_EDGE_M = 3.0


class Area:
    def __init__(self, scene: Scene) -> None:
        if scene.bounds_m is None:
            raise Unsupported("the scene has no bounds")
        self._scene, self._limits_m = scene, scene.search_limits_m
        self._solver = LeastSquares(scene) if np.isinf(self._limits_m).any() else None
        self._cover(scene.bounds_m)

    def furthest_m(self) -> float:
        """From any anchor to any point."""
        anchors_m = self._scene.anchors_m if self._scene.anchor_ids else self.corners_m
        return float(np.linalg.norm(np.abs(self.corners_m[:, None] - anchors_m).max(axis=0), axis=1).max())

    def grows(self, epoch: RangeEpoch, estimate_m: FloatArray | None) -> bool:
        """Take in the last estimate and this epoch's least-squares fix, if they are near an edge or beyond it."""
        if self._solver is None:
            return False
        grown = False
        for place_m in (estimate_m, self.fix_m(epoch)):
            if place_m is not None and ((place_m < self._inner_m[0]) | (place_m > self._inner_m[1])).any():
                low_m, high_m = self.corners_m
                self._cover(np.array([np.minimum(low_m, place_m - MARGIN_M), np.maximum(high_m, place_m + MARGIN_M)]))
                grown = True
        return grown

    def fix_m(self, epoch: RangeEpoch) -> FloatArray | None:
        """By least squares, if every range agrees with it. An outlier must not blow up the area."""
        if self._solver is None or (fix := self._solver.solve(epoch.anchors_m, epoch.ranges_m)) is None:
            return None
        distances_m = np.linalg.norm(epoch.anchors_m - fix.position_m, axis=1)
        agrees = np.abs(epoch.ranges_m - distances_m) < 2.0 * self._scene.sigma_m + 0.1 * distances_m
        return fix.position_m if agrees.all() else None

    def _cover(self, corners_m: FloatArray) -> None:
        self.corners_m: FloatArray = corners_m.clip(*self._limits_m)
        inner_m = self.corners_m + np.array([[NEAR_EDGE_M], [-NEAR_EDGE_M]])
        self._inner_m = np.where(self.corners_m == self._limits_m, [[-np.inf], [np.inf]], inner_m)
