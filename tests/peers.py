"""The built-in estimators as a competent user would write them on filterpy and scipy: oracles, and peers for speed."""

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from scipy.optimize import least_squares


def scipy_fix(epoch, height_m):
    def offsets(xy):
        return np.array([*xy, height_m]) - epoch.anchors_m

    def jacobian(xy):
        vectors = offsets(xy)
        return vectors[:, :2] / np.linalg.norm(vectors, axis=1, keepdims=True)

    def residuals(xy):
        return np.linalg.norm(offsets(xy), axis=1) - epoch.ranges_m

    return least_squares(residuals, epoch.anchors_m[:, :2].mean(axis=0), jacobian, ftol=1e-12).x


def filterpy_gps_track(epochs, first_fix, sigmas_m, acceleration=2.0, speed_sigma=20.0):
    """The 8-state EKF from a first fix [x, y, z, clock]. `sigmas_m` gives an epoch's measurement noise."""
    ekf = ExtendedKalmanFilter(dim_x=8, dim_z=1)
    ekf.x = np.array([*first_fix[:3], 0, 0, 0, first_fix[3], 0])
    ekf.P = np.diag([100.0] * 3 + [speed_sigma] * 3 + [100.0, 3000.0]) ** 2
    values, rates = [0, 1, 2, 6], [3, 4, 5, 7]
    density = np.array([acceleration] * 3 + [1.0]) ** 2
    ekf.Q = np.zeros((8, 8))

    def jacobian(x, satellites_m):
        vectors = x[:3] - satellites_m
        H = np.zeros((len(vectors), 8))
        H[:, :3] = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        H[:, 6] = 1.0
        return H

    def expected(x, satellites_m):
        return np.linalg.norm(x[:3] - satellites_m, axis=1) + x[6]

    positions, covariances, before_s, last_dt = [], [], epochs[0].time_s, None
    for epoch in epochs:
        dt, before_s = epoch.time_s - before_s, epoch.time_s
        if dt != last_dt:
            last_dt = ekf.F[values, rates] = dt
            ekf.Q[values, values] = density * dt**3 / 3 + np.array([0, 0, 0, 9.0 * dt])
            ekf.Q[values, rates] = ekf.Q[rates, values] = density * dt**2 / 2
            ekf.Q[rates, rates] = density * dt
        ekf.predict()
        ekf.dim_z = len(epoch.ranges_m)
        where = (epoch.anchors_m,)
        ekf.update(epoch.ranges_m, jacobian, expected, R=np.diag(sigmas_m(epoch) ** 2), args=where, hx_args=where)
        positions.append(ekf.x[:3].copy())
        covariances.append(ekf.P[:3, :3].copy())
    return np.array(positions), np.array(covariances)
