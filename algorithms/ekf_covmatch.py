import math

import numpy as np

from algorithms import Fix, FloatArray, IntArray, RangeEpoch, Scene, parameter, tracks_of
from algorithms.classic.ekf import RangeEkf
from algorithms.core.offsets import LearnsOffsets
from algorithms.core.parameters import POSITIVE
from algorithms.kernels.compiler import kernel
from algorithms.kernels.range_model import distance_m

SMALLEST_VARIANCE_M2 = 1e-4
"""Keeps R above zero on ranges without noise."""


class CovarianceMatchingEkf(RangeEkf, LearnsOffsets):
    """EKF that learns each anchor's noise from a window of its residuals."""

    name = "ekf-covmatch"
    tracks = tracks_of("range")
    window: int = parameter(10, "Residuals kept per anchor", search=(3, 100), limits=(1, 10_000))
    sigma_m: float | None = parameter(
        None, "Noise of a range until residuals replace it. By default the scene's nominal noise", limits=POSITIVE
    )

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._index = {anchor: index for index, anchor in enumerate(scene.anchor_ids)}
        # A new anchor's window is full of the nominal noise, so that a few lucky residuals cannot shrink its R.
        self._variances_m2 = np.full(len(self._index), (self.sigma_m or scene.sigma_m) ** 2)
        self._squares_m2 = np.repeat(self._variances_m2[:, None], self.window, axis=1)
        self._counts = np.zeros(len(self._index), dtype=np.int64)

    def variances_m2(self, epoch: RangeEpoch) -> FloatArray:
        return self._variances_m2[self._anchors]

    def step(self, epoch: RangeEpoch) -> Fix | None:  # type: ignore[override]
        self._anchors = np.array([self._index[anchor] for anchor in epoch.anchor_ids], dtype=np.int64)
        fix = super().step(epoch)
        if fix is not None:
            window = self._squares_m2, self._counts, self._variances_m2
            _match(self._x, self._P, epoch.anchors_m, epoch.ranges_m, self._anchors, *window)
        return fix


@kernel
def _match(
    x: FloatArray,
    P: FloatArray,
    anchors_m: FloatArray,
    ranges_m: FloatArray,
    anchors: IntArray,
    squares_m2: FloatArray,
    counts: IntArray,
    variances_m2: FloatArray,
) -> None:
    """R = C + H·P⁺·Hᵀ, where C is the mean square of the residuals (Fakhreddine et al., eq. 13)."""
    window = squares_m2.shape[1]
    for row in range(len(anchors)):
        anchor, distance = anchors[row], distance_m(x, anchors_m, row)
        if not math.isfinite(ranges_m[row]):
            continue
        squares_m2[anchor, counts[anchor] % window] = (ranges_m[row] - distance) ** 2
        counts[anchor] += 1
        R = 0.0
        for age in range(window):
            R += squares_m2[anchor, age] / window
        for i in range(3):
            for j in range(3):
                R += (x[i] - anchors_m[row, i]) * P[i, j] * (x[j] - anchors_m[row, j]) / distance**2
        variances_m2[anchor] = max(R, SMALLEST_VARIANCE_M2)
