"""Where one epoch's ranges alone would put the device: the seeds of new hypotheses."""

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.ranging.kernels.link_errors import LEAST_DENSITY, MEANS_M, RANGE, SIGMAS_M

RINGS = 3
"""Candidates lie on rings around this many anchors: the nearest, whose paths are most often direct."""
RADII = np.array([1.0, 0.7])
"""Of the range. The smaller ring serves where the path is a detour."""
BEARINGS = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
LEVEL_M, MOST_LEVELS = 2.0, 8
"""Where the height is free, the rings are repeated on levels this far apart."""
BLUR_M = 1.0
"""Candidates are coarse, so their errors are judged this much less sharply."""
APART_M = 3.0
"""A filter finds its own way to anything closer than this."""
LEAST_RADIUS_M = 0.5
_ERRORS_M = np.arange(-20.0, 40.0, 0.25)


class Search:
    """Judges candidates by the mixture of noise alone, with these shares of its classes."""

    def __init__(self, corners_m: FloatArray, heights_m: FloatArray, shares: FloatArray, unit: float) -> None:
        self._corners_m = corners_m
        low_m, high_m = heights_m
        levels = int(np.clip(np.ceil((high_m - low_m) / LEVEL_M), 1, MOST_LEVELS))
        self._heights_m = low_m + (high_m - low_m) * (np.arange(levels) + 0.5) / levels
        sigmas_m = np.hypot(unit * SIGMAS_M, BLUR_M)
        self._log_density = np.log(
            LEAST_DENSITY + np.exp(-0.5 * ((_ERRORS_M[:, None] - unit * MEANS_M) / sigmas_m) ** 2) @ (shares / sigmas_m)
        )

    def seeds_m(self, links: FloatArray, count: int) -> FloatArray:
        """The likeliest points, well apart, on rings around the nearest anchors."""
        points_m = self._candidates_m(links[np.argsort(links[:, RANGE], kind="stable")[:RINGS]])
        distances_m = np.sqrt(sum((points_m[axis] - links[:, axis, None]) ** 2 for axis in range(3)))
        scores = np.interp(links[:, RANGE, None] - distances_m, _ERRORS_M, self._log_density).sum(axis=0)
        seeds_m: list[FloatArray] = []
        while len(seeds_m) < count and scores[best := scores.argmax()] > -np.inf:
            seeds_m.append(points_m[:, best])
            scores[((points_m - points_m[:, best, None]) ** 2).sum(axis=0) < APART_M**2] = -np.inf
        return np.array(seeds_m)

    def _candidates_m(self, links: FloatArray) -> FloatArray:
        """Indexed [axis, point]."""
        rises_m = self._heights_m[:, None] - links[:, 2]
        radii_m = np.sqrt(np.maximum(np.maximum(links[:, RANGE], 0.0) ** 2 - rises_m**2, LEAST_RADIUS_M**2))
        flat_m = (links[:, 0] + 1j * links[:, 1])[:, None] + radii_m[..., None] * np.outer(RADII, BEARINGS).ravel()
        points_m = np.array([flat_m.real.ravel(), flat_m.imag.ravel(), np.repeat(self._heights_m, flat_m[0].size)])
        return np.clip(points_m, self._corners_m[0, :, None], self._corners_m[1, :, None])
