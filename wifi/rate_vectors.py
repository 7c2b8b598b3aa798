"""Rate vectors: the likelihood of one reported range at every distance, ready to look up (Horn, section 5)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wifi.observation_model import ObservationModel

LEAST_RATE = 1e-6
"""As a share of the vector's peak. No range rules a place out for good."""
_STEPS_PER_SIGMA = 5.0
_STEP_LIMITS_M = (0.02, 0.25)
_MOST_STEPS = 100_000
_CACHED_RATES = 8_000_000
_BLOCK = 16
"""The vectors of this many neighbouring ranges are computed at once."""


class RateVectors:
    """Ranges and distances are rounded to `step_m`, a fifth of the noise, so that most vectors are reused."""

    def __init__(self, model: ObservationModel, furthest_m: float, power: float = 1.0) -> None:
        self.model, self.furthest_m, self.power = model, furthest_m, power
        self.step_m = max(float(np.clip(model.sigma_m / _STEPS_PER_SIGMA, *_STEP_LIMITS_M)), furthest_m / _MOST_STEPS)
        self.distances_m = np.arange(int(furthest_m / self.step_m) + 2) * self.step_m
        self._block = lru_cache(_CACHED_RATES // (_BLOCK * len(self.distances_m)))(self._computed)

    def __call__(self, ranges_m: NDArray[np.float64]) -> NDArray[np.float32]:
        """A row for each range, scaled to a peak of 1. A range that is not a number says nothing."""
        rates = np.empty((len(ranges_m), len(self.distances_m)), dtype=np.float32)
        for row, range_m in enumerate(ranges_m.tolist()):
            if abs(range_m) < 1e30:
                block, place = divmod(round(range_m / self.step_m), _BLOCK)
                rates[row] = self._block(block)[place]
            else:
                rates[row] = 1.0
        return rates

    def _computed(self, block: int) -> NDArray[np.float32]:
        ranges_m = (float(block) * _BLOCK + np.arange(_BLOCK)) * self.step_m
        density = self.model.density(ranges_m[:, None], self.distances_m) + 1e-300
        return np.maximum((density / density.max(axis=1, keepdims=True)) ** self.power, LEAST_RATE).astype(np.float32)
