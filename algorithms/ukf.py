import math

import numpy as np

from algorithms import BoolArray, Fix, FloatArray, RangeEpoch, Scene, parameter, tracks_of
from algorithms.classic.ekf import ACCELERATION_MPS2, LOST_M, SPEED_SIGMA_MPS
from algorithms.classic.observation_model import ModelledEstimator
from algorithms.core.arrays import frozen
from algorithms.core.parameters import NOT_NEGATIVE
from algorithms.kernels.least_squares import LeastSquares
from algorithms.kernels.range_model import HELD_VARIANCE_M2
from wifi.observation_fit import log_likelihood
from wifi.observation_model import OUTLIERS_M

MOST_OUTLIER_EPOCHS = 5
"""After this many epochs in a row with outliers, it may be the filter that is wrong."""
LEAST_VARIANCE_M2 = 1e-4


class Ukf(ModelledEstimator):
    """Constant-velocity unscented Kalman filter. An observation model gives it each range's mean and variance."""

    name = "ukf"
    tracks = tracks_of("range")
    heavy_on = ("uwb", "ftm")
    model = "gaussian"
    acceleration_mps2: float | None = parameter(
        None,
        "Process noise: change of speed per √s. By default 0.001 static, 0.5 walking, 2 driving",
        search=(0.001, 10.0),
        limits=NOT_NEGATIVE,
    )

    def start(self, scene: Scene) -> None:
        from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

        super().start(scene)
        self._axes = 3 if scene.held_height_m is None else 2
        # α = 1 and κ = 0 leave no weight negative, which keeps P positive.
        points = MerweScaledSigmaPoints(2 * self._axes, alpha=1.0, beta=2.0, kappa=0.0)
        self._filter = UnscentedKalmanFilter(2 * self._axes, 1, 0.0, None, None, points)
        self._first_fix = LeastSquares(scene)
        acceleration = self.acceleration_mps2
        self._q = (ACCELERATION_MPS2[scene.assumed_motion] if acceleration is None else acceleration) ** 2
        self._time_s = math.nan
        self._outlier_epochs = 0

    def step(self, epoch: RangeEpoch) -> Fix | None:
        is_lost = math.isnan(self._time_s) or not self._predict(epoch.time_s) < LOST_M["local"]
        fresh = self._fresh_fix(epoch) if is_lost or self._outlier_epochs >= MOST_OUTLIER_EPOCHS else None
        if fresh and (is_lost or self._fit_at(fresh.position_m, epoch) > self._fit_at(self._filter.x, epoch)):
            self._restart(fresh, epoch.time_s)
        elif epoch.anchor_ids and not is_lost:
            self._update(epoch)
        if math.isnan(self._time_s):
            return None
        covariance_m2, axes = np.diag([0.0, 0.0, HELD_VARIANCE_M2]), self._axes
        covariance_m2[:axes, :axes] = self._filter.P[:axes, :axes]
        return Fix(self._position_m(self._filter.x), covariance_m2)

    def _position_m(self, x: FloatArray) -> FloatArray:
        return x[:3].copy() if self._axes == 3 else np.array([x[0], x[1], self.scene.held_height_m])

    def _predict(self, time_s: float) -> float:
        """The motion is linear, so the unscented transform would add nothing. Returns the position's σ."""
        ukf, axes, dt = self._filter, self._axes, max(time_s - self._time_s, 0.0)
        self._time_s = time_s
        same, ahead = np.eye(2 * axes), np.eye(2 * axes, k=axes)
        F = same + dt * ahead
        Q = np.diag([dt**3 / 3] * axes + [dt] * axes) + dt**2 / 2 * (ahead + ahead.T)
        ukf.x, ukf.P = F @ ukf.x, F @ ukf.P @ F.T + self._q * Q
        return math.sqrt(ukf.P.diagonal()[:axes].max())

    def _update(self, epoch: RangeEpoch) -> None:
        ukf, model = self._filter, self._model
        rays_m = epoch.anchors_m - self._position_m(ukf.x)
        distances_m = np.sqrt((rays_m**2).sum(axis=1))
        variances_m2 = np.maximum(model.variance_m2(distances_m), LEAST_VARIANCE_M2)
        uncertainty_m2 = ukf.P.diagonal()[: self._axes].max()
        used = self._inliers(epoch.ranges_m - model.mean_m(distances_m), variances_m2 + uncertainty_m2)
        self._outlier_epochs = 0 if used.all() else self._outlier_epochs + 1
        if not used.any():
            return
        anchors_m = epoch.anchors_m[used]

        def expected_ranges_m(x: FloatArray) -> FloatArray:
            return model.mean_m(np.sqrt(((anchors_m - self._position_m(x)) ** 2).sum(axis=1)))

        try:
            ukf.sigmas_f = ukf.points_fn.sigma_points(ukf.x, ukf.P)
            ukf.update(epoch.ranges_m[used], np.diag(variances_m2[used]), hx=expected_ranges_m)
        except np.linalg.LinAlgError:
            self._time_s = math.nan
        ukf.P = (ukf.P + ukf.P.T) / 2

    def _inliers(self, innovations_m: FloatArray, variances_m2: FloatArray) -> BoolArray:
        """The ranges that the model explains better than its uniform outliers do."""
        share = self._model.outlier_share
        if not share:
            return np.isfinite(innovations_m)
        densities = np.exp(-0.5 * innovations_m**2 / variances_m2) / np.sqrt(2 * np.pi * variances_m2)
        return (1.0 - share) * densities > share / (OUTLIERS_M[1] - OUTLIERS_M[0])

    def _fit_at(self, x: FloatArray, epoch: RangeEpoch) -> float:
        distances_m = np.linalg.norm(epoch.anchors_m - self._position_m(x), axis=1)
        return log_likelihood(self._model, epoch.ranges_m, distances_m)

    def _fresh_fix(self, epoch: RangeEpoch) -> Fix | None:
        """Least squares on the ranges less their expected bias."""
        offset_m, one_metre_m = self._model.mean_m(np.array([0.0, 1.0]))
        return self._first_fix.solve(epoch.anchors_m, frozen((epoch.ranges_m - offset_m) / (one_metre_m - offset_m)))

    def _restart(self, fix: Fix, time_s: float) -> None:
        assert fix.covariance_m2 is not None
        ukf, axes = self._filter, self._axes
        ukf.x = np.append(fix.position_m[:axes], np.zeros(axes))
        ukf.P = np.eye(2 * axes) * SPEED_SIGMA_MPS[self.scene.assumed_motion] ** 2
        ukf.P[:axes, :axes] = fix.covariance_m2[:axes, :axes]
        self._time_s, self._outlier_epochs = time_s, 0
