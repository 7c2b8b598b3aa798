"""Noise levels that the filter learns from its own errors."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.gnss.measurements import VARIANCE_SCALE
from algorithms.gnss.mixture import SLOPE, WEIGHT
from algorithms.kernels.compiler import kernel

MEMORY = 50
"""Epochs over which a level is averaged."""
LONGEST_ECHO_S = 60.0
"""Errors that last longer than this belong to the satellites' bias states."""
FIRST_SIGMAS = np.array([0.05, 0.01, 2.0])
SIGMA_LIMITS = np.array([(0.005, 2.0), (0.001, 0.1), (0.15, 30.0)])
"""Of Doppler, carrier and code at 40 dB-Hz."""


class Level:
    """A variance that follows the slope of the likelihood, quickly at first."""

    def __init__(self, sigma: float, lowest: float, highest: float) -> None:
        self.variance = sigma**2
        self._limits = lowest**2, highest**2
        self._count = 3

    def learn(self, slope: float) -> None:
        """`slope` is about the squared error over its expected value, less one."""
        self._count = min(self._count + 1, MEMORY)
        variance = self.variance * math.exp(min(slope, 8.0) / self._count)
        self.variance = min(max(variance, self._limits[0]), self._limits[1])

    def learn_from_update(self, prior: float, before: float, posterior: float, after: float) -> None:
        """For process noise: a state's squared correction should equal the fall of its variance."""
        if before - after > 0.05 * before:
            self.learn((posterior - prior) ** 2 / (before - after) - 1.0)


class Persistence:
    """How many successive pseudoranges of a satellite are worth one independent one."""

    def __init__(self) -> None:
        self._change, self._power = 5.0, 10.0

    def learn(self, now_m: FloatArray, before_m: FloatArray, variances_m2: FloatArray) -> None:
        """From two successive residuals of each satellite."""
        change, power = change_and_power(now_m, before_m, variances_m2)
        self._change += change - self._change / (2 * MEMORY)
        self._power += power - self._power / (2 * MEMORY)

    def epochs(self, dt: float) -> float:
        """(1 + ρ)/(1 − ρ), for the correlation ρ of successive residuals."""
        return max(min(self._power / (self._change + 1e-9), LONGEST_ECHO_S / max(dt, 0.01)), 1.0)


class SignalLevels:
    """The variance at 40 dB-Hz, by kind of measurement and signal."""

    def __init__(self) -> None:
        self.variances = FIRST_SIGMAS[:, None] ** 2 * VARIANCE_SCALE
        self._counts = [3, 3, 3]

    def learn(self, kind: int, signals: IntArray, verdicts: FloatArray) -> None:
        """All signals move together, quickly at first, and each by itself as far as it differs."""
        self._counts[kind] = min(self._counts[kind] + 1, MEMORY)
        follow_slopes(self.variances[kind], signals, verdicts, self._counts[kind], SIGMA_LIMITS[kind])


class ReceiverNoise:
    """Each level starts near a phone's, and may reach a geodetic receiver's."""

    def __init__(self) -> None:
        self.signals = SignalLevels()
        self.drift, self.tick = Level(0.5, 0.01, 30.0), Level(0.3, 0.02, 30.0)
        """The clock's drift and offset, per √s."""
        self.persistence = {False: Persistence(), True: Persistence()}
        """By whether the receiver stands."""


@kernel
def follow_slopes(
    variances: FloatArray, signals: IntArray, verdicts: FloatArray, count: int, limits: FloatArray
) -> None:
    slopes, weights = np.zeros(len(variances)), np.zeros(len(variances))
    slope = weight = 0.0
    for row in range(len(signals)):
        slopes[signals[row]] += verdicts[row, SLOPE]
        weights[signals[row]] += verdicts[row, WEIGHT]
        slope, weight = slope + verdicts[row, SLOPE], weight + verdicts[row, WEIGHT]
    for signal in range(len(variances)):
        own = (slopes[signal] - weights[signal] * slope / max(weight, 1e-9)) / max(weights[signal], 2.0)
        step = min(slope / max(weight, 2.0), 8.0) / count + min(own, 8.0) / MEMORY
        variances[signal] = min(max(variances[signal] * math.exp(step), limits[0] ** 2), limits[1] ** 2)


@kernel
def change_and_power(now_m: FloatArray, before_m: FloatArray, variances_m2: FloatArray) -> tuple[float, float]:
    """The squared differences and the squared sums, in a form where no outlier counts for more than one."""
    changes = powers = 0.0
    for row in range(len(now_m)):
        if math.isfinite(before_m[row]):
            change, power = (now_m[row] - before_m[row]) ** 2, (now_m[row] + before_m[row]) ** 2
            changes += change / (4.0 * variances_m2[row] + change + power)
            powers += power / (4.0 * variances_m2[row] + change + power)
    return changes, powers
