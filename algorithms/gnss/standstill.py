"""Whether the receiver stands still. While it does, the position is averaged instead of tracked."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.gnss.belief import Belief, Rows
from algorithms.gnss.model import MOVE, VELOCITY
from algorithms.kernels.cholesky import factorise, substitute
from algorithms.kernels.compiler import kernel

KNOWN_MPS = 0.3
"""A speed less certain than this proves nothing."""
CREEP_MPS, TREMOR_MPS = 0.005, 0.03
"""What errors in the models make of a standing receiver's mean and momentary speed."""
GATE = 16.0
"""χ² with three degrees of freedom, at 99.9%."""
QUIET_EPOCHS = 3
HELD_M2 = 1e-10


class Standstill:
    def __init__(self, size: int) -> None:
        self._H = np.eye(size)[MOVE : MOVE + 3].copy()
        self._quiet = 0

    @property
    def standing(self) -> bool:
        return self._quiet >= QUIET_EPOCHS

    def hold(self, belief: Belief, dt: float) -> Rows | None:
        """After an epoch's update: the measurement that the receiver has not moved, if it stands."""
        if not is_quiet(belief.x, belief.P, dt):
            self._quiet = max(self._quiet - QUIET_EPOCHS, 0)
            return None
        # One loud epoch in a long rest does not start the count again.
        self._quiet = min(self._quiet + 1, 2 * QUIET_EPOCHS)
        if not self.standing:
            return None
        return Rows(self._H, np.zeros(3), np.full(3, HELD_M2 + 1e-9 * belief.P[MOVE, MOVE]))


@kernel
def chi_square(x: FloatArray, P: FloatArray, first: int, slack: float) -> float:
    """Of three states against zero, with `slack` added to their sigmas."""
    L, solved = np.empty((3, 3)), np.empty(3)
    for i in range(3):
        solved[i] = x[first + i]
        for j in range(3):
            L[i, j] = P[first + i, first + j]
        L[i, i] += slack**2
    if not factorise(L):
        return math.inf
    substitute(L, solved)
    return solved[0] * x[first] + solved[1] * x[first + 1] + solved[2] * x[first + 2]


@kernel
def is_quiet(x: FloatArray, P: FloatArray, dt: float) -> bool:
    move_m2 = speed_m2ps2 = 0.0
    for axis in range(3):
        move_m2 += P[MOVE + axis, MOVE + axis]
        speed_m2ps2 += P[VELOCITY + axis, VELOCITY + axis]
    if not min(move_m2 / dt**2, speed_m2ps2) < KNOWN_MPS**2:
        return False
    worst = 0.0
    for first, slack in ((MOVE, CREEP_MPS * dt), (VELOCITY, TREMOR_MPS)):
        worst = max(worst, chi_square(x, P, first, slack))
    return worst < GATE
