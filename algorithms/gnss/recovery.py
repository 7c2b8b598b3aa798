"""The first fix, and the way back from a wrong one."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.core.epochs import PseudorangeEpoch
from algorithms.core.scene import Scene
from algorithms.gnss.belief import Belief, Evidence
from algorithms.gnss.mixture import absorb, innovations, weigh
from algorithms.gnss.model import CLOCK, OFFSET, POSITION
from algorithms.kernels.compiler import kernel
from algorithms.kernels.least_squares import LeastSquares

LONGEST_DETOUR_M = 300.0
"""One chip: a longer reflection no longer disturbs the correlator."""
DETOUR_COST, FAULT_COST = 2.5, 8.0
"""The most that a range counts against a position, in nats: if a reflection can explain it, and if none can."""
HANDICAP, ALARM = 5.0, 30.0
"""What a free fit gains in an epoch by its four unknowns alone, and the lead at which it wins."""
SNAPSHOT = [POSITION, POSITION + 1, POSITION + 2, CLOCK]
MOST_FAULTS = 3
ASTRAY_EPOCHS = 3


class FirstFix:
    """Least squares, without the satellites that are grossly wrong."""

    def __init__(self, scene: Scene) -> None:
        self._solver = LeastSquares(scene)

    def solve(self, epoch: PseudorangeEpoch, x: FloatArray) -> bool:
        """Write the position, the clock and the signals' offsets into x."""
        rows = np.flatnonzero(np.isfinite(epoch.ranges_m + epoch.anchors_m.sum(axis=1)))
        for _ in range(MOST_FAULTS):
            spare = len(rows) - 3 - len(set(epoch.signal_indices[rows].tolist()))
            if spare < 2 or self._misfit_m(epoch, rows) < LONGEST_DETOUR_M:
                break
            rows = min((rows[rows != row] for row in rows), key=lambda rest: self._misfit_m(epoch, rest))
        if not self._misfit_m(epoch, rows) < math.inf:
            return False
        signals = epoch.signal_indices[rows]
        clocks_m = self._clocks_m(signals)
        x[:3], x[CLOCK] = self._solver.x[:3], clocks_m[0]
        x[OFFSET + self._solver.slots[signals]] = clocks_m - clocks_m[0]
        return True

    def _misfit_m(self, epoch: PseudorangeEpoch, rows: IntArray) -> float:
        arrays = satellites_m, ranges_m, signals = (
            epoch.anchors_m[rows],
            epoch.ranges_m[rows],
            epoch.signal_indices[rows],
        )
        for array in arrays:
            array.setflags(write=False)  # as in an epoch, so that the solver is compiled only once
        if self._solver.solve(satellites_m, ranges_m, signals) is None:
            return math.inf
        distances_m = np.linalg.norm(satellites_m - self._solver.x[:3], axis=1)
        return float(np.linalg.norm(ranges_m - distances_m - self._clocks_m(signals)))

    def _clocks_m(self, signals: IntArray) -> FloatArray:
        return self._solver.x[3 + self._solver.slots[signals]]


class Watchdog:
    """Compares the filter's position with one that is fitted freely to each epoch."""

    def __init__(self) -> None:
        self._lead = 0.0
        self._astray = 0

    @property
    def lost(self) -> bool:
        """Whether most ranges have been too far off for the linear model to find its way back."""
        return self._astray >= ASTRAY_EPOCHS

    def inflation_m2(self, belief: Belief, evidence: Evidence, residuals_m: FloatArray, dt: float) -> float:
        """The variance to add to position and clock: zero, unless the free fit has been better for long enough."""
        code = evidence.rows
        cost, gross = misfit(residuals_m, code.R)
        self._astray = self._astray + 1 if 2 * gross >= len(code.z) else 0
        if len(code.z) <= len(SNAPSHOT):
            return 0.0
        if cost < len(code.z):
            self._lead /= 2.0
            return 0.0
        x, P = belief.x.copy(), belief.P.copy()
        P[SNAPSHOT, SNAPSHOT] += 1e4 + min(float(residuals_m @ residuals_m), 1e8)
        absorb(x, P, *evidence.weighed(weigh(x, P, *code, evidence.reflected, evidence.mixture)))
        gain = cost - misfit(innovations(x, code.H, code.z), code.R)[0] - HANDICAP
        self._lead = max(self._lead + min(dt, 1.0) * gain, 0.0)  # epochs within a second share their errors
        if self._lead < ALARM:
            return 0.0
        self._lead = 0.0
        return float(np.sum((x - belief.x)[SNAPSHOT] ** 2))


@kernel
def misfit(residuals_m: FloatArray, variances_m2: FloatArray) -> tuple[float, int]:
    """The cost of the residuals, and the number of gross ones."""
    cost, gross = 0.0, 0
    for row in range(len(residuals_m)):
        residual_m = residuals_m[row]
        most = DETOUR_COST if 0.0 < residual_m < LONGEST_DETOUR_M else FAULT_COST
        cost += min(0.5 * residual_m**2 / (variances_m2[row] + 1.0), most)
        if abs(residual_m) > LONGEST_DETOUR_M:
            gross += 1
    return cost, gross
