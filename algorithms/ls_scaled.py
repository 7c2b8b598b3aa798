import math
from typing import Literal

import numpy as np

from algorithms import Fix, FloatArray, RangeEpoch, Scene, parameter, tracks_of
from algorithms.core.arrays import frozen
from algorithms.core.offsets import LearnsOffsets
from algorithms.core.papers import HORN
from algorithms.kernels.least_squares import LeastSquares

SCALE_LIMITS = (0.5, 1.5)
"""The scale and the position feed back on each other, and one outlier could otherwise carry both away."""


class LsScaled(LearnsOffsets):
    """Least squares on ranges that are scaled to the distances of a first solution."""

    name = "ls-scaled"
    tracks = tracks_of("range", coarse=False)
    paper = HORN
    compiled = True
    apply_to: Literal["this", "next"] = parameter(
        "this", "Solve this epoch again with its scale, or keep the scale for the next", search=("this", "next")
    )
    blame: Literal["all", "longest"] = parameter(
        "all", "Scale every range, or take the whole excess from the longest", search=("all", "longest")
    )
    drop_longest: int = parameter(
        0, "Leave out this many of the longest ranges, while enough remain", search=(0, 4), limits=(0, 1024)
    )

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._solver = LeastSquares(scene)
        self._enough = 4 if scene.held_height_m is None else 3
        self._scale = 1.0

    def step(self, epoch: RangeEpoch) -> Fix | None:
        anchors_m, ranges_m = epoch.anchors_m, epoch.ranges_m
        if self.drop_longest:
            kept = np.argsort(ranges_m)[: max(len(ranges_m) - self.drop_longest, self._enough)]
            anchors_m, ranges_m = frozen(anchors_m[kept]), ranges_m[kept]
        if len(ranges_m) < 3:
            return None
        fix = self._solve(anchors_m, ranges_m, self._scale if self.apply_to == "next" else 1.0)
        if fix is None:
            return None
        self._scale = scale_factor(anchors_m - fix.position_m, ranges_m)
        return fix if self.apply_to == "next" else self._solve(anchors_m, ranges_m, self._scale) or fix

    def _solve(self, anchors_m: FloatArray, ranges_m: FloatArray, scale: float) -> Fix | None:
        # Read-only like an epoch's own, or the solver would be compiled a second time.
        if self.blame == "all":
            return self._solver.solve(anchors_m, frozen(scale * ranges_m))
        longest, blamed_m = ranges_m.argmax(), ranges_m.copy()
        blamed_m[longest] = math.sqrt(max(ranges_m[longest] ** 2 - (1.0 - scale**2) * (ranges_m @ ranges_m), 0.0))
        return self._solver.solve(anchors_m, frozen(blamed_m))


def scale_factor(rays_m: FloatArray, ranges_m: FloatArray) -> float:
    """s = √(Σ d² / Σ r²) (Horn, eq. A1)."""
    scale = math.sqrt(np.vdot(rays_m, rays_m) / max(float(ranges_m @ ranges_m), 1e-12))
    return min(max(scale, SCALE_LIMITS[0]), SCALE_LIMITS[1])
