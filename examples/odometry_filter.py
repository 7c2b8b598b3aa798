"""A plugin that uses another sensor. Try it with: tofbench run labyrinth -a examples/odometry_filter.py -a ekf-fixed"""

import numpy as np

from algorithms import Estimator, Fix, FloatArray, RangeEpoch, Scene, create, parameter, tracks_of


class OdometryEkf(Estimator):
    """An EKF that moves by the wheels' odometry, and corrects by the ranges.

    The state is x, y, and the cosine and sine of the heading. The motion is linear in these, so the first heading
    need not be known.
    """

    name = "odometry-ekf"
    tracks = tracks_of("range")
    uses = ("odometry",)
    drift: float = parameter(0.05, "Drift of each state in a second", search=(0.005, 0.5), limits=(0.0, 100.0))

    def start(self, scene: Scene) -> None:
        self.first_fix = create("ls")
        self.first_fix.start(scene)
        self.x: FloatArray | None = None

    def step(self, epoch: RangeEpoch) -> Fix | None:
        if self.x is None:
            if fix := self.first_fix.step(epoch):
                self.x, self.P = np.array([*fix.position_m[:2], 0.0, 0.0]), np.eye(4)
                self.time_s, self.height_m = epoch.time_s, fix.position_m[2]
            return fix
        x, P = self.x, self.P
        for time_s, speed_mps, turn_radps in epoch.sensors["odometry"]:
            dt, self.time_s = time_s - self.time_s, time_s
            d, c, s = speed_mps * dt, np.cos(turn_radps * dt), np.sin(turn_radps * dt)
            F = np.array([[1, 0, d, 0], [0, 1, 0, d], [0, 0, c, -s], [0, 0, s, c]])
            x, P = F @ x, F @ P @ F.T + self.drift**2 * abs(dt) * np.eye(4)
        for anchor_m, range_m in zip(epoch.anchors_m, epoch.ranges_m, strict=True):
            offset_m = [*x[:2], self.height_m] - anchor_m
            distance_m = np.linalg.norm(offset_m) + 1e-9
            H = np.array([*offset_m[:2] / distance_m, 0.0, 0.0])
            K = P @ H / (H @ P @ H + self.scene.sigma_m**2)
            x, P = x + K * (range_m - distance_m), P - np.outer(K, H @ P)
        self.x, self.P = x, P
        return Fix(np.array([*x[:2], self.height_m]))
