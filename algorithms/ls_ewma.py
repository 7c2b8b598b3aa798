import math

from algorithms import Fix, FloatArray, PseudorangeEpoch, RangeEpoch, Scene, parameter, with_clock_front_end
from algorithms.core.parameters import POSITIVE
from algorithms.ls import Ls

TIME_CONSTANT_S = {"static": 60.0, "walk": 0.7, "drive": 0.3}
"""The average lags by speed × time constant. For a moving device these keep the lag near the error of a fix."""


@with_clock_front_end
class LsEwma(Ls):
    """Least squares, then an exponentially weighted moving average."""

    name = "ls-ewma"
    time_constant_s: float | None = parameter(
        None,
        "A new fix has the weight 1 − exp(−Δt / this). By default 60 static, 0.7 walking, 0.3 driving",
        search=(0.05, 100.0),
        limits=POSITIVE,
    )

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._time_constant_s = self.time_constant_s or TIME_CONSTANT_S[scene.assumed_motion]
        self._average_m: FloatArray | None = None
        self._time_s = -math.inf
        self._count = 0

    def step(self, epoch: RangeEpoch | PseudorangeEpoch) -> Fix | None:
        if (fix := super().step(epoch)) is not None:
            self._count += 1
            elapsed_s, self._time_s = max(epoch.time_s - self._time_s, 0.0), epoch.time_s
            # A plain mean at first, or the very first fix would outweigh all others for a long time.
            weight = max(-math.expm1(-elapsed_s / self._time_constant_s), 1.0 / self._count)
            before_m = fix.position_m if self._average_m is None else self._average_m
            self._average_m = before_m + weight * (fix.position_m - before_m)
        return None if self._average_m is None else Fix(self._average_m.copy())
