"""Network mode: a server locates tags that only transmit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from algorithms import BeaconEpoch, Fix, FloatArray, Scene, Unsupported
from algorithms.core.epochs import CLIENT
from algorithms.core.papers import CTOA_WHITEPAPER
from algorithms.ctoa.beacon_filter import BeaconEstimator, BeaconFilter, check_stations
from algorithms.ctoa.first_fix import search_scene
from algorithms.ctoa.kernels.tags import tag_pseudoranges, update_tag
from algorithms.ctoa_ekf import CtoaEkf

GRID_M = 1.0
LOST_VARIANCE_M2 = 50.0
"""A prediction less certain than this is no place to linearise."""
LOST_MISFIT = 16.0
LOST_STRIKES = 2
"""So many beacons in a row, each four standard deviations off, mean that the tag is elsewhere."""


@dataclass(slots=True)
class Tag:
    position_m: FloatArray
    covariance_m2: FloatArray
    time_s: float
    strikes: int = 0


class CtoaNetwork(BeaconEstimator):
    """Network mode: one filter for the stations' clocks, and a small one for each tag.

    A tag's clock is eliminated within each beacon, and tags do not correct the stations' clocks, so a beacon costs
    the same however many tags there are. A listening client in the same recording runs its own `ctoa-ekf`.
    """

    name = "ctoa-network"
    paper = CTOA_WHITEPAPER

    def start(self, scene: Scene) -> None:
        check_stations(scene)
        if "tags" not in scene.measurements:
            raise Unsupported("it tracks tags, and the recording has none")
        super().start(scene)
        self._clocks = BeaconFilter(scene, self)
        free = np.less(*scene.search_limits_m)
        self._unknowns = np.count_nonzero(free)
        self._Q = np.diag(free * np.array([self.horizontal_noise_m] * 2 + [self.vertical_noise_m]) ** 2)
        self._tags: dict[str, Tag] = {}
        self._client: CtoaEkf | None = None
        if CLIENT in scene.measurements:
            self._client = CtoaEkf(**{name: getattr(self, name) for name in BeaconEstimator.parameters})
            self._client.start(replace(scene, measurements=scene.measurements - {"tags"}))

    def step(self, epoch: BeaconEpoch) -> Fix | None:
        self._clocks.take(epoch)
        client_fix = self._client.step(epoch) if self._client else None
        return client_fix if epoch.target == CLIENT else self._locate_tag(epoch)

    def diagnostics(self) -> Mapping[str, Mapping[str, ArrayLike]]:
        return self._clocks.tables()

    def _locate_tag(self, epoch: BeaconEpoch) -> Fix | None:
        clocks = self._clocks
        rows = tag_pseudoranges(
            clocks.x, clocks.P, clocks.state, clocks.stations, epoch.transmitters, epoch.receivers, epoch.arrivals_s
        )
        tag = self._tags.get(epoch.target)
        if tag is not None:
            tag.covariance_m2 += abs(epoch.time_s - tag.time_s) * self._Q
            tag.time_s = epoch.time_s
            vague = max(tag.covariance_m2[0, 0], tag.covariance_m2[1, 1]) > LOST_VARIANCE_M2
            misfit = update_tag(tag.position_m, tag.covariance_m2, *rows, self.gate or math.inf)
            tag.strikes = LOST_STRIKES if vague else tag.strikes + 1 if misfit > LOST_MISFIT else 0
        if (tag is None or tag.strikes >= LOST_STRIKES) and len(rows[0]) > self._unknowns:
            tag = self._tags[epoch.target] = Tag(*self._first_fix(*rows), epoch.time_s)
        return None if tag is None else Fix(tag.position_m.copy(), tag.covariance_m2.copy())

    def _first_fix(
        self, anchors_m: FloatArray, ranges_m: FloatArray, variances_m2: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Eq. 17 and 18, with the time of departure as the only clock."""
        weights = 1.0 / variances_m2
        B = np.diag(weights) - np.outer(weights, weights) / weights.sum()
        return search_scene(self.scene, anchors_m, ranges_m, B, GRID_M)
