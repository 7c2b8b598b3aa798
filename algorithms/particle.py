import math

import numpy as np

from algorithms import Fix, FloatArray, RangeEpoch, Scene, parameter, tracks_of
from algorithms.classic.area import Area
from algorithms.classic.kernels.particles import move, resample, weigh
from algorithms.classic.observation_model import ModelledEstimator
from algorithms.core.parameters import NOT_NEGATIVE, POSITIVE
from algorithms.kernels.range_model import HELD_VARIANCE_M2

SPEED_MPS = {"static": 0.02, "walk": 0.6, "drive": 10.0}
INJECTED_SHARE = 0.05
INJECTED_WEIGHT = 1e-4
"""Each epoch some particles are drawn afresh, with this much of the usual weight: the way back when lost."""
JITTER_SHARE = 0.15
"""Of the posterior's spread. It keeps the copies that resampling makes of one particle apart."""
START_SIGMA_M = 1.0


class Particle(ModelledEstimator):
    """Bootstrap particle filter on position and velocity, with the venue's observation model."""

    name = "particle"
    tracks = tracks_of("range")
    heavy_on = ("uwb", "ftm")
    compiled = True
    particles: int = parameter(2000, "Number of particles", limits=(20, 2_000_000))
    speed_mps: float | None = parameter(
        None,
        "σ of the velocity on each axis. By default 0.02 static, 0.6 walking, 10 driving",
        search=(0.01, 3.0),
        limits=NOT_NEGATIVE,
    )
    turning_s: float = parameter(2.0, "How long a velocity lasts", search=(0.3, 10.0), limits=POSITIVE)
    power: float = parameter(
        1.0, "Exponent on the likelihood; below 1 it allows for correlated errors", search=(0.2, 1.0), limits=(0.01, 1)
    )

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._area, self._axes = Area(scene), 3 if scene.held_height_m is None else 2
        self._rate_table = self._rate_vectors(self._area, self.power)
        self._estimate_m: FloatArray | None = None
        self._speed_mps = SPEED_MPS[scene.assumed_motion] if self.speed_mps is None else self.speed_mps
        self._rng = np.random.default_rng(scene.seed)
        self._cloud: FloatArray | None = None
        self._time_s = math.nan
        self._heard: set[str] = set()

    def step(self, epoch: RangeEpoch) -> Fix | None:
        if self._cloud is None and not epoch.anchor_ids:
            return None
        if self._area.grows(epoch, self._estimate_m):
            self._rate_table = self._rate_vectors(self._area, self.power)
        cloud = self._first_cloud(epoch) if self._cloud is None else self._moved(self._cloud, epoch.time_s)
        weights = np.full(len(cloud), 1.0 / len(cloud))
        if self._cloud is not None and epoch.anchor_ids:
            injected = self._rng.integers(len(cloud), size=round(INJECTED_SHARE * len(cloud)))
            cloud[injected], weights[injected] = self._drawn(len(injected), epoch), INJECTED_WEIGHT / len(cloud)
        weigh(cloud, weights, epoch.anchors_m, self._rate_table(epoch.ranges_m), self._rate_table.step_m)
        position_m = self._estimate_m = weights @ cloud[:, :3]
        deviations_m = cloud[:, :3] - position_m
        covariance_m2 = (deviations_m.T * weights) @ deviations_m
        covariance_m2 = (covariance_m2 + covariance_m2.T) / 2 + HELD_VARIANCE_M2 * np.eye(3)
        self._cloud, self._time_s = resample(cloud, weights, self._rng.random()), epoch.time_s
        self._jitter_m = JITTER_SHARE * np.minimum(np.sqrt(covariance_m2.diagonal()), self.scene.sigma_m)
        self._heard.update(epoch.anchor_ids)
        return Fix(position_m, covariance_m2) if len(self._heard) >= 3 or self.scene.start_m is not None else None

    def _first_cloud(self, epoch: RangeEpoch) -> FloatArray:
        cloud, axes = self._drawn(self.particles, epoch), self._axes
        if self.scene.start_m is not None:
            cloud[:, :axes] = self._rng.normal(self.scene.start_m[:axes], START_SIGMA_M, (len(cloud), axes))
        return cloud

    def _drawn(self, count: int, epoch: RangeEpoch) -> FloatArray:
        """Particles anywhere within the area that the shortest range allows; half of them near a least-squares fix."""
        ranges_m = np.fmin(epoch.ranges_m, 1e30)
        nearest = ranges_m.argmin()
        reach_m = 1.2 * max(ranges_m[nearest] - self._model.offset_m, 0.0) + 3.0 * self._model.sigma_m
        low_m, high_m = (np.clip(epoch.anchors_m[nearest] + side * reach_m, *self._area.corners_m) for side in (-1, 1))
        cloud = np.zeros((count, 6))
        cloud[:, :3] = low_m + (high_m - low_m) * self._rng.random((count, 3))
        if (fix_m := self._area.fix_m(epoch)) is not None:
            near_m = self._rng.normal(fix_m, self.scene.sigma_m, (count // 2, 3))
            cloud[: count // 2, :3] = near_m.clip(*self._area.corners_m)
        cloud[:, 3 : 3 + self._axes] = self._speed_mps * self._rng.standard_normal((count, self._axes))
        return cloud

    def _moved(self, cloud: FloatArray, time_s: float) -> FloatArray:
        dt, axes = max(time_s - self._time_s, 0.0), self._axes
        kept = math.exp(-dt / self.turning_s)
        jitter, kicks = self._rng.standard_normal((2, len(cloud), axes))
        cloud[:, :axes] += self._jitter_m[:axes] * jitter
        move(cloud, kicks, dt, kept, self._speed_mps * math.sqrt(1.0 - kept**2), self._area.corners_m)
        return cloud
