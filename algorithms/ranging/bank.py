"""The causal estimator: rival filters that differ in error model, in mode of motion and in position."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from statistics import fmean

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.estimator import Fix
from algorithms.ranging.ellipses import reported
from algorithms.ranging.error_model import ErrorModel
from algorithms.ranging.kernels.bank import SEED_SIGMA_M, predict_all, seed_scores, update_all
from algorithms.ranging.kernels.link_errors import CLASSES, COMMON, FIRST_SLOT
from algorithms.ranging.kernels.mixture import best_scores, forget, mix
from algorithms.ranging.links import Sweep
from algorithms.ranging.motion_models import wary
from algorithms.ranging.search import Search

PLACES = 6
"""The hypotheses about the position that each error model and mode may keep."""
SEEDS, SEARCH_EVERY = 2, 5
"""So many new hypotheses are offered at every so many sweeps; and at each of the first, and of those after a gap."""
GAP_S = 3.0


@dataclass(frozen=True, eq=False)
class Setting:
    """What the filters of one recording share."""

    models: Sequence[ErrorModel]
    modes: FloatArray
    corners_m: FloatArray
    """The limits, which may be infinite. They have no height where the height is held."""
    heights_m: FloatArray
    """The lowest and highest at which to search."""
    slots: int
    memory_s: float

    @cached_property
    def free(self) -> FloatArray:
        """Diagonal, with 1 for each axis that is estimated."""
        return np.diag(self.corners_m[1] > self.corners_m[0]).astype(float)

    def first_covariance(self, mode: FloatArray, sigma_m: float) -> FloatArray:
        """Of a filter that knows its position to this σ, and nothing else."""
        return np.diag(
            np.concatenate(
                [sigma_m**2 * self.free.diagonal(), mode[:3] ** 2, np.ones(FIRST_SLOT - COMMON + 2 * self.slots)]
            )
        )


class Bank:
    """Its arrays are indexed [error model, mode, place]."""

    def __init__(self, setting: Setting, start_m: FloatArray | None = None) -> None:
        self._setting, self._start_m = setting, start_m
        shape, size = (len(setting.models), len(setting.modes), PLACES), FIRST_SLOT + 2 * setting.slots
        self._x, self._P = np.zeros((*shape, size)), np.zeros((*shape, size, size))
        self._counts = np.zeros((*shape, setting.slots, CLASSES))
        self._scores = np.full(shape, -np.inf)
        self._first_P = [setting.first_covariance(mode, SEED_SIGMA_M) for mode in setting.modes]
        self._search = Search(
            setting.corners_m, setting.heights_m, setting.models[0].usual_shares, setting.models[0].prior.unit
        )
        self._levers_m = np.array([(model.lever_m.real, model.lever_m.imag) for model in setting.models])
        self._log_odds = np.array([model.log_odds for model in setting.models])
        self._widenings = np.array([model.widening for model in setting.models])
        self._sweeps, self._anchors_m = 0, np.empty((0, 3))
        self.velocity_mps = np.zeros(3)
        """That of the last fix."""
        self.evidence = np.zeros(shape[:2])
        """The log density that each error model and mode gave the last sweep."""

    def advance(self, sweep: Sweep) -> None:
        """Predict, offer new hypotheses if it is time, and update."""
        setting, links = self._setting, sweep.links
        modes = setting.modes if sweep.amidst == 1.0 else wary(setting.modes, setting.modes[-1], sweep.amidst)
        if not self._sweeps and not links.size:
            return
        dt = max(sweep.step_s - sweep.span_s, 0.0) if self._sweeps else 0.0
        if self._sweeps:
            forget(self._scores, self._log_odds, math.exp(-sweep.step_s / setting.memory_s))
            for rivals in zip(self._x, self._P, self._counts, self._scores, strict=True):
                predict_all(*rivals, modes, dt, sweep.fresh)
        else:
            self._begin(links[0])
        if links.size:
            self._anchors_m = links[0, :, :3]
        before = best_scores(self._scores)
        self._sweeps = 1 if dt > GAP_S else self._sweeps + 1
        if links.size and (self._sweeps < SEARCH_EVERY or self._sweeps % SEARCH_EVERY == 0):
            self._seed_hypotheses(self._search.seeds_m(links[0], SEEDS))
        for index, model in enumerate(setting.models):
            rivals = self._x[index], self._P[index], self._counts[index], self._scores[index]
            update_all(*rivals, modes, links[index], model.nodes, model.prior, setting.corners_m)
        self.evidence = best_scores(self._scores) - before

    def mixture(self) -> tuple[FloatArray, FloatArray, FloatArray] | None:
        """The mean position and velocity, the position's covariance, and each error model's weight."""
        if not self._sweeps:
            return None
        mean, covariance_m2 = np.zeros(6), np.zeros((3, 3))
        return mean, covariance_m2, mix(self._x, self._P, self._scores, self._levers_m, mean, covariance_m2)

    def fix(self) -> Fix | None:
        if (mixture := self.mixture()) is None:
            return None
        mean, covariance_m2, weights = mixture
        position_m, self.velocity_mps = mean[:3].copy(), mean[3:]
        inflation, per_m = weights @ self._widenings
        lasting_m = per_m * fmean(map(partial(math.dist, position_m.tolist()), self._anchors_m.tolist()))
        return Fix(position_m, reported(inflation * covariance_m2, lasting_m**2, self.velocity_mps, self._setting.free))

    def leader(self, model: int) -> FloatArray:
        """The state of this error model's best hypothesis."""
        return self._x[model].reshape(-1, self._x.shape[-1])[self._scores[model].argmax()]

    def _begin(self, links: FloatArray) -> None:
        if self._start_m is None:
            seeds_m = self._search.seeds_m(links, PLACES)
        else:
            seeds_m = self._start_m[None].clip(*self._setting.corners_m)
        for model, mode in np.ndindex(self.evidence.shape):
            for seed_m in seeds_m:
                self._add(model, mode, seed_m, self._setting.models[model].log_odds)

    def _seed_hypotheses(self, seeds_m: FloatArray) -> None:
        for model in range(len(self._scores)):
            scores = seed_scores(self._x[model], self._P[model], self._scores[model], seeds_m)
            for mode, seed in np.argwhere(scores > -np.inf).tolist():
                self._add(model, mode, seeds_m[seed], scores[mode, seed])

    def _add(self, model: int, mode: int, position_m: FloatArray, score: float) -> None:
        """In place of the weakest rival, if it is weaker. It knows nothing of the errors that the others assume."""
        where = model, mode, int(self._scores[model, mode].argmin())
        if score > self._scores[where]:
            self._x[where], self._P[where], self._counts[where] = 0.0, self._first_P[mode], 0.0
            self._x[where][:3], self._scores[where] = position_m, score
