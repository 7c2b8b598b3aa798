import numpy as np

from algorithms import (
    Fix,
    FloatArray,
    IntArray,
    PseudorangeEpoch,
    RangeEpoch,
    Scene,
    parameter,
    tracks_of,
    with_clock_front_end,
)
from algorithms.classic.ekf import RangeEkf
from algorithms.classic.huber import HuberBaseline, HuberLeastSquares, defaults
from algorithms.classic.kernels.ekf import CLOCK, DRIFT
from algorithms.classic.kernels.huber import advance
from algorithms.core.parameters import NOT_NEGATIVE, POSITIVE

NO_RATES = np.empty((0, 5))


@with_clock_front_end
class HuberEkf(RangeEkf, HuberBaseline):
    """Iterated constant-velocity EKF with Huber's loss. It uses Doppler, each range's own time, and a common offset."""

    name = "ekf-huber"
    tracks = tracks_of("pseudorange", "range")
    paper = None
    tuned = defaults(
        ("noise", "growth", "threshold", "widening", "agility", "offset", "rate_noise_hz"),
        satellites=(0.095, 1.1, 0.93, 12.0, 0.49, 0.0, 0.041),
        stations=(1.4, 0.0, 1.0, 1.5, 1.5, 0.0, 0.0),
        coarse=(0.58, 0.61, 1.8, 0.39, 0.46, 0.015, 0.0),
        wide=(0.12, 2.5, 0.42, 3.0, 1.8, 0.27, 0.0),
        fine=(0.27, 0.46, 1.3, 7.6, 0.4, 0.13, 0.0),
    )
    acceleration_mps2: float | None = parameter(
        None, "Process noise: change of speed per √s. By default `agility` times the other EKFs'", limits=POSITIVE
    )
    agility: float | None = parameter(None, "Factor on the usual process noise", search=(0.05, 10.0), limits=POSITIVE)
    offset: float | None = parameter(
        None, "σ of an offset that all ranges share, over the nominal noise", search=(0.001, 5.0), limits=NOT_NEGATIVE
    )
    rate_noise_hz: float | None = parameter(
        None, "σ of a range rate over that of its pseudorange", search=(0.003, 1.0), limits=POSITIVE
    )

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._threshold, self._rate_noise_hz = self.value("threshold"), self.value("rate_noise_hz")
        self._first_fix = self._solver = HuberLeastSquares(scene, self._threshold)
        if self.acceleration_mps2 is None:
            self._q[3:6] *= self.value("agility") ** 2
        if not len(self._slots):
            self._q[CLOCK:] = 0.0

    def step(self, epoch: RangeEpoch | PseudorangeEpoch) -> Fix | None:
        self._solver.sigmas_m = self.sigmas_m(epoch)
        return self.widened(super().step(epoch))

    def _states(self, clocks: int) -> int:
        """The offset of plain ranges is a clock term that does not drift."""
        return DRIFT + max(clocks, 1)

    def _restart(self, time_s: float) -> None:
        super()._restart(time_s)
        if not len(self._slots):
            self._P[CLOCK, CLOCK], self._P[DRIFT, DRIFT] = (self.value("offset") * self.scene.sigma_m) ** 2, 0.0

    def _advance(self, epoch: RangeEpoch | PseudorangeEpoch, signals: IntArray) -> float:
        dt, self._time_s = max(epoch.time_s - self._time_s, 0.0), epoch.time_s
        sigmas_m, count = self._solver.sigmas_m, len(epoch.ranges_m)
        if isinstance(epoch, RangeEpoch):
            order = np.argsort(epoch.times_s, kind="stable")
            ages_s, slots, rates = epoch.time_s - epoch.times_s[order], np.zeros(count, np.int64), NO_RATES
        else:
            order = np.arange(count)
            ages_s, slots, rates = np.zeros(count), self._slots[signals], self._rates(epoch, sigmas_m)
        rows = epoch.anchors_m[order], epoch.ranges_m[order], sigmas_m[order]
        own = self._x, self._P, self._q, self._axes, self._threshold
        return advance(*own, dt, ages_s, slots, *rows, rates)

    def _rates(self, epoch: PseudorangeEpoch, sigmas_m: FloatArray) -> FloatArray:
        if "doppler" not in self.scene.measurements:
            return NO_RATES
        return np.column_stack([epoch.anchor_velocities_mps, epoch.range_rates_mps, self._rate_noise_hz * sigmas_m])
