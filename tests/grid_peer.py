"""Horn's two-dimensional grid in plain numpy and scipy: the oracle for ours, and its peer for speed.

It is written as the paper advises: each cell's distance to each anchor is computed once, and each range gets a
rate vector.
"""

import numpy as np
from scipy.ndimage import gaussian_filter


class PlainGrid:
    def __init__(self, scene, model, cell_m=0.25, diffusion_m=0.6):
        low_m, high_m = scene.bounds_m[:, :2]
        counts = np.ceil((high_m - low_m) / cell_m)
        self.x_m, self.y_m = (
            centre_m + (np.arange(count) - (count - 1) / 2) * cell_m
            for centre_m, count in zip((low_m + high_m) / 2, counts, strict=True)
        )
        self.model, self.blur_cells, self.step_m = model, diffusion_m / cell_m, model.sigma_m / 5
        self.steps = {}
        for anchor, (x, y, z) in zip(scene.anchor_ids, scene.anchors_m, strict=True):
            squares_m2 = (self.x_m - x) ** 2 + (self.y_m[:, None] - y) ** 2 + (scene.height_m - z) ** 2
            self.steps[anchor] = np.rint(np.sqrt(squares_m2) / self.step_m).astype(int)
        self.distances_m = np.arange(max(steps.max() for steps in self.steps.values()) + 1) * self.step_m
        self.grid = np.full((len(self.y_m), len(self.x_m)), 1 / counts.prod())
        self.time_s = np.inf

    def step(self, epoch):
        """The centroid and its covariance."""
        sigma = self.blur_cells * np.sqrt(max(epoch.time_s - self.time_s, 0.0))
        self.time_s = epoch.time_s
        grid = gaussian_filter(np.maximum(self.grid, 1e-12), sigma, mode="constant", truncate=3.0)
        rates = self.model.density(epoch.ranges_m[:, None], self.distances_m)
        rates = np.maximum(rates / rates.max(axis=1, keepdims=True), 1e-6)
        for anchor, rate in zip(epoch.anchor_ids, rates, strict=True):
            grid *= rate[self.steps[anchor]]
        grid /= grid.sum()
        self.grid = grid
        by_x, by_y = grid.sum(axis=0), grid.sum(axis=1)
        x_m, y_m = by_x @ self.x_m, by_y @ self.y_m
        dx_m, dy_m = self.x_m - x_m, self.y_m - y_m
        xy_m2 = dy_m @ grid @ dx_m
        return np.array([x_m, y_m]), np.array([[by_x @ dx_m**2, xy_m2], [xy_m2, by_y @ dy_m**2]])
