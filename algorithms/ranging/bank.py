"""The causal estimator: rival filters that differ in error model, in mode of motion and in position."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.estimator import Fix
from algorithms.kernels.range_model import HELD_VARIANCE_M2
from algorithms.ranging.error_model import ErrorModel
from algorithms.ranging.kernels.bank import SEED_SIGMA_M, predict_all, seed_scores, update_all
from algorithms.ranging.kernels.link_errors import CLASSES, FIRST_SLOT
from algorithms.ranging.lever import headings, shifted
from algorithms.ranging.links import Sweep
from algorithms.ranging.search import Search

PLACES = 6
"""The hypotheses about the position that each error model and mode may keep."""
SEEDS, SEARCH_EVERY = 2, 5
"""So many new hypotheses are offered at every so many sweeps; and at each of the first, and of those after a gap."""
GAP_S = 3.0
HEAD_START = 5.0
"""The log odds, before any range, of each error model against the next: a survey is trusted until it fails."""
FURTHEST_BEHIND = 60.0
"""No error model or mode falls further behind than this log weight, so each can come back within a few sweeps."""
INFLATION = 2.0
"""Of the reported covariance. With it, 90 to 95% of cross-validated fixes lie in their 95% ellipses."""
TEMPER = 0.5
"""Log weights are scaled by this, since the ranges are less independent than the models say."""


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

    def first_covariance(self, mode: FloatArray, sigma_m: float) -> FloatArray:
        """Of a filter that knows its position to this σ, and nothing else."""
        free = self.corners_m[1] > self.corners_m[0]
        return np.diag(np.concatenate([sigma_m**2 * free, mode[:3] ** 2, np.ones(1 + 2 * self.slots)]))


class Bank:
    """Its arrays are indexed [error model, mode, place]."""

    def __init__(self, setting: Setting, start_m: FloatArray | None = None) -> None:
        self._setting, self._start_m = setting, start_m
        shape, size = (len(setting.models), len(setting.modes), PLACES), FIRST_SLOT + 2 * setting.slots
        self._x, self._P = np.zeros((*shape, size)), np.zeros((*shape, size, size))
        self._counts = np.zeros((*shape, setting.slots, CLASSES))
        self._scores = np.full(shape, -np.inf)
        self._first_P = [setting.first_covariance(mode, SEED_SIGMA_M) for mode in setting.modes]
        self._search = Search(setting.corners_m, setting.heights_m, setting.models[0].usual_shares)
        self._levers_m = np.array([model.lever_m for model in setting.models])[:, None, None]
        self._time_s, self._sweeps = math.nan, 0
        self.evidence = np.zeros(shape[:2])
        """The log density that each error model and mode gave the last sweep."""

    def advance(self, sweep: Sweep) -> None:
        """Predict, offer new hypotheses if it is time, and update. Time may run either way."""
        setting, links = self._setting, sweep.links
        if not self._sweeps and not links.size:
            return
        dt = abs(sweep.time_s - self._time_s) if self._sweeps else 0.0
        self._time_s = sweep.time_s
        if self._sweeps:
            self._forget(dt)
            for rivals in zip(self._x, self._P, self._counts, self._scores, strict=True):
                predict_all(*rivals, setting.modes, dt, sweep.fresh)
        else:
            self._begin(links[0])
        before = self._scores.max(axis=2)
        self._sweeps = 1 if dt > GAP_S else self._sweeps + 1
        if links.size and (self._sweeps < SEARCH_EVERY or self._sweeps % SEARCH_EVERY == 0):
            self._seed_hypotheses(self._search.seeds_m(links[0], SEEDS))
        for index, model in enumerate(setting.models):
            rivals = self._x[index], self._P[index], self._counts[index], self._scores[index]
            update_all(*rivals, links[index], model.nodes, model.prior, setting.corners_m)
        self.evidence = self._scores.max(axis=2) - before

    def fix(self) -> Fix | None:
        """The mean and covariance of the mixture, each hypothesis less its lever arm."""
        if not self._sweeps:
            return None
        weights = np.exp(TEMPER * (self._scores - self._scores.max())).ravel()
        weights /= weights.sum()
        facing = headings(self._x[..., 3:5], (self._P[..., 3, 3] + self._P[..., 4, 4]) / 2)
        positions_m = shifted(self._x[..., :3], -self._levers_m * facing).reshape(-1, 3)
        position_m = weights @ positions_m
        deviations_m = positions_m - position_m
        within_m2 = (weights @ self._P[..., :3, :3].reshape(-1, 9)).reshape(3, 3)
        return Fix(position_m, reported(INFLATION * (within_m2 + (deviations_m.T * weights) @ deviations_m)))

    def _forget(self, dt: float) -> None:
        """Old evidence about the error model and the mode fades. That about the place does not."""
        leaders = self._scores.max(axis=2, keepdims=True)
        behind = np.maximum(leaders - leaders.max(), -FURTHEST_BEHIND)
        self._scores += behind * math.exp(-dt / self._setting.memory_s) - leaders

    def _begin(self, links: FloatArray) -> None:
        if self._start_m is None:
            seeds_m = self._search.seeds_m(links, PLACES)
        else:
            seeds_m = self._start_m[None].clip(*self._setting.corners_m)
        for model, mode in np.ndindex(self.evidence.shape):
            for seed_m in seeds_m:
                self._add(model, mode, seed_m, -HEAD_START * model)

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


def reported(covariance_m2: FloatArray) -> FloatArray:
    """Exactly symmetric, and invertible even where the height is held."""
    return (covariance_m2 + covariance_m2.swapaxes(-1, -2)) / 2 + HELD_VARIANCE_M2 * np.eye(3)
