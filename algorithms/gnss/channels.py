"""What the filter remembers of each signal of each satellite."""

import math
from collections.abc import Hashable

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray

SUSPICION_S = 3.0
"""How long a large residual counts against its satellite."""
SUSPICION_POWER = 0.75
LARGEST_SIGMAS = 20.0


class Channels:
    """A fixed number of slots. A new signal takes that of the one unseen for longest."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.carriers = np.full((count, 4), np.nan)
        """The satellite's position and its carrier, at the last epoch."""
        self.residuals_m = np.full(count, np.nan)
        """Of the pseudorange, at the last epoch."""
        self._suspicion = np.zeros(count)
        self._slots: dict[Hashable, int] = {}

    def assign(self, names: tuple[Hashable, ...]) -> tuple[IntArray, list[int]]:
        """The slot of each signal that there is room for, and those slots that have a new owner."""
        names = names[: self.count]
        new = []
        for name in names:
            slot = self._slots.pop(name, None)
            if slot is None:
                slot = len(self._slots)
                if slot == self.count:
                    slot = self._slots.pop(next(old for old in self._slots if old not in names))
                new.append(slot)
                self.forget(slot)
            self._slots[name] = slot
        return np.array([self._slots[name] for name in names], dtype=np.int64), new

    def forget(self, slots: int | slice = slice(None)) -> None:
        self.carriers[slots] = self.residuals_m[slots] = np.nan
        self._suspicion[slots] = 0.0

    def distrust(self, slots: IntArray) -> FloatArray:
        """The factor on the variances of Doppler and carrier: a reflection lasts, and spoils them too."""
        return np.exp(SUSPICION_POWER * self._suspicion[slots])

    def remember(self, slots: IntArray, residuals_m: FloatArray, nominal_m2: FloatArray, dt: float) -> None:
        self.residuals_m[slots] = residuals_m
        excess = np.log(np.minimum(np.maximum(residuals_m**2 / nominal_m2, 1.0), LARGEST_SIGMAS**2))
        share = 1.0 - math.exp(-min(dt, 1.0) / SUSPICION_S)
        self._suspicion[slots] += share * (excess - self._suspicion[slots])
