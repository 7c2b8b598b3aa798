"""The offline estimator: a path from the filters of both directions, refined by expectation propagation."""

from collections.abc import Sequence

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.estimator import Fix
from algorithms.ranging.bank import Setting, reported
from algorithms.ranging.error_model import usual_error_m
from algorithms.ranging.kernels.link_errors import CLASSES, FIRST_SLOT, RANGE
from algorithms.ranging.kernels.smoother import adapt_all, linearise_all, sweep_backward, sweep_forward, weigh_all
from algorithms.ranging.lever import path_headings, shifted
from algorithms.ranging.links import Sweep

PATH_SIGMA_M = 0.5
"""How far the first path is trusted."""
FIRST_SIGMA_M = 10.0
"""Wide enough to say nothing about the first position."""
LEAST_PRECISION = 1e-3
"""Of a site, in 1/m²: that of an outlier."""
DAMPING = 0.7
"""All sites change at once, so each goes only this share of the way, or they would oscillate."""
LONGEST_MOVE_M = 2.0
"""In one round. Further than this, the linearisation does not hold."""
ADAPTATIONS = 2
"""In each round, the classes of the ranges and the counts of the links are updated in turn so many times."""
INFLATION = 2.5
"""As for the filters, but more: smoothing averages the noise away, and leaves the errors that last."""


class Smoother:
    """For one error model. Sites and cavities are about the range less its noise."""

    def __init__(self, setting: Setting, sweeps: Sequence[Sweep]) -> None:
        self._setting, self._model = setting, setting.models[0]
        self._links = np.vstack([sweep.links[0] for sweep in sweeps])
        counts = [sweep.links.shape[1] for sweep in sweeps]
        self._epoch_of = np.repeat(np.arange(len(sweeps)), counts)
        times_s = np.array([sweep.time_s for sweep in sweeps])
        self.steps_s = np.abs(np.diff(times_s, prepend=times_s[0]))
        self._timeline = self.steps_s, np.array([sweep.fresh for sweep in sweeps]), np.cumsum(counts)
        self._H = np.empty((len(self._links), FIRST_SLOT + 2 * setting.slots))

    def log_densities(self, path_m: FloatArray) -> FloatArray:
        """How well a path explains each epoch by itself."""
        expected_m, shares = self._linearise(path_m)
        cavities_m, variances_m2 = self._first_cavities(expected_m)
        found = weigh_all(self._links[:, RANGE] - cavities_m, variances_m2, shares)
        return np.bincount(self._epoch_of, found[0], len(path_m)).astype(float)

    def refine(self, path_m: FloatArray, modes: FloatArray, rounds: int) -> list[Fix]:
        """From a first path, with a mode for each epoch. A site is kept as its precision, and its value times that."""
        expected_m, shares = self._linearise(path_m)
        cavities_m, variances_m2 = self._first_cavities(expected_m)
        sites = np.zeros((2, len(self._links)))
        for done in range(rounds):
            sites += (DAMPING if done else 1.0) * (self._sites(cavities_m, variances_m2, shares) - sites)
            values_m, site_variances_m2 = sites[1] / sites[0], 1.0 / sites[0]
            smoothed, u, D = self._smooth(path_m, modes, values_m - expected_m, site_variances_m2)
            cavities_m, variances_m2 = values_m - u / D, np.maximum(1.0 / D - site_variances_m2, 1e-6)
            moves_m = smoothed[:, :, 3] - path_m
            moves_m /= np.maximum(np.linalg.norm(moves_m, axis=1, keepdims=True) / LONGEST_MOVE_M, 1.0)
            path_m = (path_m + moves_m).clip(*self._setting.corners_m)
            expected_m, shares = self._linearise(path_m)
        path_m = shifted(path_m, -self._model.lever_m * path_headings(np.cumsum(self.steps_s), path_m))
        return [Fix(*pair) for pair in zip(path_m, reported(INFLATION * smoothed[:, :, :3]), strict=True)]

    def _sites(self, cavities_m: FloatArray, variances_m2: FloatArray, shares: FloatArray) -> FloatArray:
        """The Gaussians that would move each cavity as its range does under the mixture."""
        innovations_m, classes = self._links[:, RANGE] - cavities_m, shares.copy()
        for _ in range(ADAPTATIONS):
            weigh_all(innovations_m, variances_m2, classes)
            adapted = shares.copy()
            adapt_all(adapted, classes, self._links, self._setting.slots, self._model.prior)
            classes = adapted
        _, g, h = weigh_all(innovations_m, variances_m2, classes)
        # A site that would widen its cavity is made nearly flat, and still moves the mean as it should.
        precisions = np.maximum(h / np.maximum(1.0 - h * variances_m2, 1e-9), LEAST_PRECISION)
        return np.array([precisions, precisions * cavities_m + g * (1.0 + precisions * variances_m2)])

    def _linearise(self, path_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Sets H. Returns each link's expected range, and the prior shares of its classes."""
        model, shares = self._model, np.empty((len(self._links), CLASSES))
        return linearise_all(path_m[self._epoch_of], self._links, model.nodes, model.prior, self._H, shares), shares

    def _first_cavities(self, expected_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """What a path by itself expects, with the offset that its ranges share; and the variances of that."""
        common_m = usual_error_m(self._links[:, RANGE] - expected_m)
        return expected_m + common_m, PATH_SIGMA_M**2 + (self._H[:, FIRST_SLOT:] ** 2).sum(axis=1)

    def _smooth(
        self, path_m: FloatArray, modes: FloatArray, residuals_m: FloatArray, variances_m2: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """What `sweep_backward` returns, and each site's u and D."""
        H = self._H
        sites = np.column_stack([residuals_m + (H[:, :3] * path_m[self._epoch_of]).sum(axis=1), variances_m2])
        x, P = np.zeros(H.shape[1]), self._setting.first_covariance(modes[0], FIRST_SIGMA_M)
        x[:3] = path_m[0]
        work = H, sites, np.empty_like(H), np.empty((len(path_m), 3, len(x) + 1))
        sweep_forward(x, P, modes, *self._timeline, *work)
        return sweep_backward(modes, *self._timeline, *work), sites[:, 0], sites[:, 1]
