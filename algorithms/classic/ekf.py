"""What the three EKFs share: everything but R."""

import math
from functools import partial
from typing import Any, ClassVar

import numpy as np

from algorithms.classic.kernels.ekf import CLOCK, DRIFT, advance
from algorithms.core import Estimator, Fix, FloatArray, IntArray, PseudorangeEpoch, RangeEpoch, Scene, parameter
from algorithms.core.arrays import NOTHING, frozen
from algorithms.core.papers import FAKHREDDINE, Paper
from algorithms.core.parameters import NOT_NEGATIVE
from algorithms.kernels.compiler import specialised
from algorithms.kernels.kalman import position_indices
from algorithms.kernels.least_squares import LeastSquares
from algorithms.kernels.range_model import DRIFT_SIGMA_MPS, HELD_VARIANCE_M2, NO_SIGNALS

ACCELERATION_MPS2 = {"static": 0.001, "walk": 0.5, "drive": 2.0}
"""The change of speed within a second that is ordinary for each kind of motion."""
SPEED_SIGMA_MPS = {"static": 0.01, "walk": 1.0, "drive": 20.0}
LOST_M = {"local": 20.0, "ecef": 3000.0}
"""A prediction less certain than this is no place to linearise, so the filter starts again from a first fix."""
FIRST_FIX_SIGMAS = 20.0
"""The prior around a first fix, in nominal sigmas: wide, since the same ranges then update it."""
SIGNAL_OFFSET_SIGMA_M = 10_000.0
SIGNAL_OFFSET_NOISE_M = 0.01


class RangeEkf(Estimator):
    """Constant-velocity EKF. A subclass gives the variance of each measurement."""

    paper: ClassVar[Paper | None] = FAKHREDDINE
    compiled = True
    acceleration_mps2: float | None = parameter(
        None,
        "Process noise: change of speed per √s. By default 0.001 static, 0.5 walking, 2 driving",
        search=(0.001, 10.0),
        limits=NOT_NEGATIVE,
    )
    clock_noise_m: float = parameter(3.0, "Noise of the receiver clock's offset per √s", limits=NOT_NEGATIVE)
    drift_noise_mps: float = parameter(1.0, "Noise of the receiver clock's drift per √s", limits=NOT_NEGATIVE)

    def variances_m2(self, epoch: Any) -> FloatArray:
        """The diagonal of R."""
        raise NotImplementedError

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._first_fix = LeastSquares(scene)
        self._slots = self._first_fix.slots
        self._axes = 3 if scene.held_height_m is None else 2
        self._lost_m = LOST_M[scene.frame]
        self._lost = True
        self._time_s = math.nan
        self._x = np.zeros(self._states(len(self._first_fix.x) - 3))
        self._P = np.zeros((len(self._x), len(self._x)))
        self._in_x, self._in_P = position_indices(len(self._x), 0)
        acceleration = self.acceleration_mps2
        if acceleration is None:
            acceleration = ACCELERATION_MPS2[scene.assumed_motion]
        self._q = self._per_state(0.0, acceleration, self.clock_noise_m, self.drift_noise_mps, SIGNAL_OFFSET_NOISE_M)
        own = self._x, self._P, self._q, self._axes, self._slots
        rows = frozen(np.empty((0, 3))), NOTHING, NO_SIGNALS, np.empty(0)
        self._kernel = partial(specialised(advance, *own, 0.0, *rows), *own)

    def step(self, epoch: RangeEpoch | PseudorangeEpoch) -> Fix | None:
        signals = epoch.signal_indices if isinstance(epoch, PseudorangeEpoch) else NO_SIGNALS
        if not math.isnan(self._time_s):
            self._lost |= not self._advance(epoch, signals) < self._lost_m
        if self._lost and self._first_fix.solve(epoch.anchors_m, epoch.ranges_m, signals):
            self._restart(epoch.time_s)
            self._advance(epoch, signals)
        if math.isnan(self._time_s):
            return None
        return Fix(self._x[self._in_x], self._P.ravel()[self._in_P])

    def _states(self, clocks: int) -> int:
        return DRIFT + clocks if clocks else CLOCK

    def _advance(self, epoch: RangeEpoch | PseudorangeEpoch, signals: IntArray) -> float:
        dt = epoch.time_s - self._time_s if epoch.time_s > self._time_s else 0.0
        self._time_s = epoch.time_s
        R = np.ascontiguousarray(self.variances_m2(epoch), float)
        return self._kernel(dt, epoch.anchors_m, epoch.ranges_m, signals, R)

    def _restart(self, time_s: float) -> None:
        position_m, clocks_m = np.split(self._first_fix.x, [3])
        self._x[:] = 0.0
        self._x[:3] = position_m
        sigma_m = FIRST_FIX_SIGMAS * self.scene.sigma_m
        clock_sigma_m = sigma_m
        if len(clocks_m):
            # A signal that the first fix did not see has a clock term of zero there.
            self._x[CLOCK] = clocks_m[np.argmax(clocks_m != 0.0)]
            self._x[DRIFT + 1 :] = np.where(clocks_m[1:] != 0.0, clocks_m[1:] - self._x[CLOCK], 0.0)
            clock_sigma_m = sigma_m if clocks_m[0] else SIGNAL_OFFSET_SIGMA_M
        speed_mps = SPEED_SIGMA_MPS[self.scene.assumed_motion]
        self._P[:] = np.diag(self._per_state(sigma_m, speed_mps, clock_sigma_m, DRIFT_SIGMA_MPS, SIGNAL_OFFSET_SIGMA_M))
        if self._axes == 2:
            self._P[2, 2] = HELD_VARIANCE_M2
        self._time_s, self._lost = time_s, False

    def _per_state(self, position: float, velocity: float, clock: float, drift: float, signal: float) -> FloatArray:
        """The square of each state's value."""
        values = [position] * 3 + [velocity] * 3 + [clock, drift] + [signal] * len(self._slots)
        return np.array(values[: len(self._x)]) ** 2
