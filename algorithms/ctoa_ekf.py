"""Intel's client-mode filter."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from algorithms import BeaconEpoch, Fix, FloatArray, Scene, parameter
from algorithms.core.papers import CTOA_ENGINE
from algorithms.core.parameters import POSITIVE
from algorithms.ctoa.beacon_filter import BeaconEstimator, BeaconFilter, check_client_mode
from algorithms.ctoa.first_fix import FirstFix
from algorithms.ctoa.kernels.filter import POSITION
from algorithms.kernels.kalman import position_indices
from algorithms.kernels.range_model import HELD_VARIANCE_M2

HEIGHT_SIGMA_M = 0.5


class CtoaEkf(BeaconEstimator):
    """Intel's EKF over the client's position and each station's clock offset and drift."""

    name = "ctoa-ekf"
    paper = CTOA_ENGINE

    track_clocks: bool = parameter(
        True, "If false, the clocks are forgotten in every pause over 10 ms, as in Intel's NT mode"
    )
    start_sigma_m: float = parameter(3.0, "Horizontal σ of the first position", limits=POSITIVE)
    grid_m: float = parameter(1.0, "Spacing of the maximum-likelihood search, before refinement", limits=POSITIVE)

    def start(self, scene: Scene) -> None:
        check_client_mode(scene)
        super().start(scene)
        clocks = 2 * len(scene.anchor_ids)
        self._in_x, self._in_P = position_indices(clocks + 3, clocks)
        self._first_fix = FirstFix(scene, self, self.grid_m)
        self._filter = None if scene.start_m is None else self._filter_at(scene.start_m)

    def step(self, epoch: BeaconEpoch) -> Fix | None:
        running = self._filter
        if running is None:
            return self._acquire(epoch)
        running.take(epoch)
        return Fix(running.x[self._in_x], running.P.ravel()[self._in_P])

    def diagnostics(self) -> Mapping[str, Mapping[str, ArrayLike]]:
        return self._filter.tables() if self._filter else {}

    def _acquire(self, epoch: BeaconEpoch) -> Fix | None:
        """Start from the first fix (whitepaper, algorithm 1), and learn the clocks from the beacons that gave it."""
        fix = self._first_fix.add(epoch)
        if fix is not None:
            self._filter = self._filter_at(fix.position_m)
            for earlier in self._first_fix.epochs:
                self._filter.take(earlier)
        return fix

    def _filter_at(self, position_m: FloatArray) -> BeaconFilter:
        scene = self.scene
        x_m, y_m, z_m = position_m
        if scene.height_m is not None:
            z_m, z_sigma_m = scene.height_m, HELD_VARIANCE_M2**0.5
        elif scene.start_m is None and scene.held_height_m is None:
            z_sigma_m = self.start_sigma_m
        else:
            z_sigma_m = HEIGHT_SIGMA_M
        sigmas_m = (self.start_sigma_m, self.start_sigma_m, z_sigma_m)
        return BeaconFilter(scene, self, POSITION, (x_m, y_m, z_m), sigmas_m, track_clocks=self.track_clocks)
