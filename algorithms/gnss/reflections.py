"""Which signals are reflected, and what that does to their measurements."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray

DELAYS = ((0.35, 6.0, 5.0), (0.35, 22.0, 14.0), (0.3, 70.0, 50.0))
"""Share, mean and sigma in metres of the detours of reflected signals."""
FAULTS = ((1e-3, 1e-3, 100.0, 0.0, 0.0), (1e-4, 1e-4, 1e4, 0.0, 0.0), (1e-4, 1e-4, 1e7, 0.0, 0.0))
RATES = np.array(
    [
        (0.8, 0.4, 1.0, 0.0, 0.0),
        (0.14, 0.1, 3.0, 0.0, 0.0),
        (0.05, 0.05, 10.0, 0.0, 0.0),
        (0.0, 0.25, 1.0, 0.0, 0.1),
        (0.0, 0.2, 1.0, 0.0, 0.3),
        (0.008, 0.008, 100.0, 0.0, 0.0),
        *FAULTS,
    ]
)
"""The mixture of Doppler errors at 1 m/s. A reflection comes from another direction, so its error grows with speed."""
PER_DB, PER_DEGREE = 0.25, 0.05
"""The log-odds of a reflection grow by this as a signal gets weaker and lower."""
USUAL_DB, USUAL_DEG = 5.0, 45.0
"""The signal whose log-odds are learned: this far below the strongest, at this elevation."""
FIRST_ODDS, LEARNING_RATE, ODDS_LIMITS = -0.5, 0.01, (-8.0, 3.0)
PEAK_FALL_DBPS = 0.02
REFLECTION_S = 3.0
"""How long a verdict on a signal holds."""


def code_mixture(skew: float) -> FloatArray:
    """In the columns of `mixture.py`. A `skew` of 1 makes every reflected range too long."""
    direct = [(0.85, 0.0, 1.0, 0.0, 0.0), (0.15, 0.0, 3.0, 0.0, 0.0)]
    reflected = [
        (0.0, share * (1.0 + side * skew) / 2.0, 1.0, side * mean_m, sigma_m)
        for side in (1.0, -1.0)
        for share, mean_m, sigma_m in DELAYS
    ]
    return np.array([*direct, *reflected, *FAULTS])


def rate_mixture(motion: float) -> FloatArray:
    """For Doppler at this speed, or for a carrier difference over this distance."""
    return RATES * (1.0, 1.0, 1.0, 1.0, motion)


class Reflections:
    """The probability that each signal is reflected, before its pseudorange is seen."""

    def __init__(self, channels: int) -> None:
        self._last = np.full(channels, np.nan)
        self._prior = np.zeros(channels)
        self._odds, self._peak_dbhz = FIRST_ODDS, 0.0

    def expect(self, slots: IntArray, cn0_dbhz: FloatArray, sines: FloatArray, dt: float) -> FloatArray:
        """From each signal's strength, its elevation, and the last verdict on it."""
        self._peak_dbhz = cn0_dbhz.max(initial=self._peak_dbhz - PEAK_FALL_DBPS * dt)
        weaker_db, lower_deg = self._peak_dbhz - USUAL_DB - cn0_dbhz, USUAL_DEG - np.degrees(np.arcsin(sines))
        self._prior[slots] = prior = 1.0 / (1.0 + np.exp(-self._odds - PER_DB * weaker_db - PER_DEGREE * lower_deg))
        last = self._last[slots]
        return np.where(np.isnan(last), prior, prior + math.exp(-dt / REFLECTION_S) * (last - prior))

    def learn(self, slots: IntArray, posterior: FloatArray, dt: float) -> None:
        """The odds follow the surroundings, by the slope of the likelihood."""
        self._last[:] = np.nan
        self._last[slots] = posterior
        odds = self._odds + LEARNING_RATE * min(dt, 1.0) * float((posterior - self._prior[slots]).sum())
        self._odds = min(max(odds, ODDS_LIMITS[0]), ODDS_LIMITS[1])
