"""The offline estimator: a path from the filters of both directions, refined by expectation propagation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.estimator import Fix
from algorithms.ranging.bank import Setting
from algorithms.ranging.ellipses import reported
from algorithms.ranging.kernels.link_errors import AGE, CLASSES, COMMON, FIRST_SLOT, RANGE, SCALE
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
CHORD_S = 0.5
"""The velocity is that of the path's chord over this long."""
ADAPTATIONS = 2
"""In each round, the classes of the ranges and the counts of the links are updated in turn so many times."""
FURTHER_INFLATION = 2.2
"""Beyond that of the filters: smoothing averages the noise away, and leaves the errors that last."""


def resampled(rows: FloatArray, times_s: FloatArray, wanted_s: FloatArray) -> FloatArray:
    return np.column_stack([np.interp(wanted_s, times_s, column) for column in rows.T])


class Smoother:
    """For one error model. Sites and cavities are about the range less its noise.

    There is a state at each *moment*: the time of a sweep or of a link, counted from the oldest link.
    """

    def __init__(self, setting: Setting, sweeps: Sequence[Sweep], filtered: FloatArray) -> None:
        """`filtered` is a filter's last state, which tells the offsets and the scale."""
        self._setting, self._filtered, prior = setting, filtered, setting.models[0].prior
        # Left free, the scale would grow without cause: a path that is shrunk seems to move less, and so more likely.
        held = prior._replace(scale=prior.scale_sigma * float(filtered[SCALE]), scale_sigma=0.0)
        self._model = replace(setting.models[0], prior=held)
        self._links = np.vstack([sweep.links[0] for sweep in sweeps])
        counts = np.array([sweep.links.shape[1] for sweep in sweeps])
        self._sweep_of = np.repeat(np.arange(len(sweeps)), counts)
        self.sweeps_s = np.cumsum([sweep.step_s for sweep in sweeps])
        links_s = np.maximum.accumulate(self.sweeps_s[self._sweep_of] - self._links[:, AGE])
        self._moments_s = np.union1d(links_s, self.sweeps_s)
        self._moment_of = np.searchsorted(self._moments_s, links_s)
        fresh = np.zeros(len(self._moments_s), dtype=np.int64)
        firsts = (np.cumsum(counts) - counts)[counts > 0]
        np.bitwise_or.at(fresh, self._moment_of[firsts], np.array([sweep.fresh for sweep in sweeps])[counts > 0])
        steps_s = np.diff(self._moments_s, prepend=self._moments_s[0])
        self._timeline = steps_s, fresh, np.searchsorted(links_s, self._moments_s, "right")
        self._H = np.empty((len(self._links), FIRST_SLOT + 2 * setting.slots))

    def log_densities(self, path_m: FloatArray) -> FloatArray:
        """How well a path explains each sweep by itself. It has a position for each."""
        expected_m, shares = self._linearise(resampled(path_m, self.sweeps_s, self._moments_s))
        cavities_m, variances_m2 = self._first_cavities(expected_m)
        found = weigh_all(self._links[:, RANGE] - cavities_m, variances_m2, self._model.prior.unit, shares)
        return np.bincount(self._sweep_of, found[0], len(path_m)).astype(float)

    def refine(self, path_m: FloatArray, modes: FloatArray, rounds: int, wanted_s: FloatArray) -> list[Fix]:
        """From a position and a mode for each sweep. A site is kept as its precision, and its value times that."""
        path_m = resampled(path_m, self.sweeps_s, self._moments_s)
        modes = modes[np.searchsorted(self.sweeps_s, self._moments_s)]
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
        path_m = smoothed[:, :, 3].clip(*self._setting.corners_m)
        return self._fixes(path_m, smoothed[:, :, :3], wanted_s)

    def _fixes(self, path_m: FloatArray, covariances_m2: FloatArray, wanted_s: FloatArray) -> list[Fix]:
        def at(times_s: FloatArray, rows: FloatArray) -> FloatArray:
            return resampled(rows.reshape(len(rows), -1), self._moments_s, times_s).reshape(-1, *rows.shape[1:])

        inflation, per_m = self._model.widening
        distances_m = np.linalg.norm(path_m[self._moment_of] - self._links[:, :3], axis=1)
        counts = np.bincount(self._sweep_of)
        heard = np.flatnonzero(counts)
        reaches_m = np.interp(
            wanted_s, self.sweeps_s[heard], np.bincount(self._sweep_of, distances_m)[heard] / counts[heard]
        )
        velocities_mps = (at(wanted_s + CHORD_S / 2, path_m) - at(wanted_s - CHORD_S / 2, path_m)) / CHORD_S
        inflated_m2 = FURTHER_INFLATION * inflation * at(wanted_s, covariances_m2)
        path_m = shifted(path_m, -self._model.lever_m * path_headings(self._moments_s, path_m))
        covariances_m2 = reported(inflated_m2, (per_m * reaches_m) ** 2, velocities_mps, self._setting.free)
        return list(map(Fix, at(wanted_s, path_m), covariances_m2))

    def _sites(self, cavities_m: FloatArray, variances_m2: FloatArray, shares: FloatArray) -> FloatArray:
        """The Gaussians that would move each cavity as its range does under the mixture."""
        innovations_m, classes, unit = self._links[:, RANGE] - cavities_m, shares.copy(), self._model.prior.unit
        for _ in range(ADAPTATIONS):
            weigh_all(innovations_m, variances_m2, unit, classes)
            adapted = shares.copy()
            adapt_all(adapted, classes, self._links, self._setting.slots, self._model.prior)
            classes = adapted
        _, g, h = weigh_all(innovations_m, variances_m2, unit, classes)
        # A site that would widen its cavity is made nearly flat, and still moves the mean as it should.
        precisions = np.maximum(h / np.maximum(1.0 - h * variances_m2, 1e-9), LEAST_PRECISION)
        return np.array([precisions, precisions * cavities_m + g * (1.0 + precisions * variances_m2)])

    def _linearise(self, path_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Sets H. Returns each link's expected range, and the prior shares of its classes."""
        model, shares = self._model, np.empty((len(self._links), CLASSES))
        return linearise_all(path_m[self._moment_of], self._links, model.nodes, model.prior, self._H, shares), shares

    def _first_cavities(self, expected_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """What a path by itself expects, with the offset and scale that its ranges share; and the variances of that."""
        shared_m = self._H[:, COMMON:FIRST_SLOT] @ self._filtered[COMMON:FIRST_SLOT]
        own_m2 = (self._H[:, FIRST_SLOT:] ** 2).sum(axis=1)
        return expected_m + shared_m, PATH_SIGMA_M**2 * self._model.prior.unit + own_m2

    def _smooth(
        self, path_m: FloatArray, modes: FloatArray, residuals_m: FloatArray, variances_m2: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """What `sweep_backward` returns, and each site's u and D."""
        H = self._H
        sites = np.column_stack([residuals_m + (H[:, :3] * path_m[self._moment_of]).sum(axis=1), variances_m2])
        x, P = np.zeros(H.shape[1]), self._setting.first_covariance(modes[0], FIRST_SIGMA_M)
        x[:3] = path_m[0]
        work = H, sites, np.empty_like(H), np.empty((len(path_m), 3, len(x) + 1))
        sweep_forward(x, P, modes, *self._timeline, *work)
        return sweep_backward(modes, *self._timeline, *work), sites[:, 0], sites[:, 1]
