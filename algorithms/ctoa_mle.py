"""The whitepaper's two maximum-likelihood estimators."""

from collections import deque

import numpy as np

from algorithms import BeaconEpoch, Fix, Scene, parameter
from algorithms.core.papers import CTOA_WHITEPAPER
from algorithms.core.parameters import POSITIVE
from algorithms.ctoa.beacon_filter import NANOSECOND_M, BeaconFilter
from algorithms.ctoa.kernels.search import search
from algorithms.ctoa_ekf import CtoaEkf

SEARCH_MARGIN_M = 10.0
"""The grid reaches this far beyond the shortest range."""


class CtoaMle(CtoaEkf):
    """Maximum likelihood by grid search: a first fix, then the latest ranges with the clocks taken as known.

    As in the whitepaper, a Kalman filter keeps the clocks known. It is that of `ctoa-ekf`, whose own position
    is not used. A start position is not used either.
    """

    name = "ctoa-mle"
    paper = CTOA_WHITEPAPER

    window_s: float = parameter(1.0, "The client's rows of this long make one fix", search=(0.2, 4.0), limits=POSITIVE)

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._filter = None
        self._box_m = scene.search_limits_m
        self._unknowns = np.count_nonzero(self._box_m[1] > self._box_m[0])
        self._rows: deque[tuple[float, int, float, float]] = deque()

    def step(self, epoch: BeaconEpoch) -> Fix | None:
        if self._filter is None:
            return self._acquire(epoch)
        self._filter.take(epoch)
        self._remember(self._filter, epoch.time_s)
        return self._track()

    def _remember(self, clocks: BeaconFilter, time_s: float) -> None:
        """Keep ζ of eq. 19 for the client's new row, with the inverse of its variance (eq. 21)."""
        while self._rows and abs(time_s - self._rows[0][0]) > self.window_s:
            self._rows.popleft()
        if (station := clocks.just_heard()) is not None:
            variance_m2 = (self.client_sigma_ns * NANOSECOND_M) ** 2 + clocks.P[2 * station, 2 * station]
            self._rows.append((time_s, station, clocks.stations["range_m"][station], 1.0 / variance_m2))

    def _track(self) -> Fix | None:
        """Eq. 22. The rows of one station enter as their weighted mean, which has the same likelihood."""
        sums: dict[int, tuple[float, float]] = {}
        for _, station, range_m, weight in self._rows:
            weighted_m, total = sums.get(station, (0.0, 0.0))
            sums[station] = (weighted_m + weight * range_m, total + weight)
        if len(sums) <= self._unknowns:
            return None
        stations_m = self.scene.anchors_m[list(sums)]
        ranges_m = np.array([weighted_m / total for weighted_m, total in sums.values()])
        nearest = ranges_m.argmin()
        reach_m = max(ranges_m[nearest], 0.0) + SEARCH_MARGIN_M
        box_m = np.array([stations_m[nearest] - reach_m, stations_m[nearest] + reach_m]).clip(*self._box_m)
        return Fix(*search(stations_m, ranges_m, np.diag([total for _, total in sums.values()]), box_m, self.grid_m))
