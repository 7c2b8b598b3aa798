"""The smoother: Bryson and Frazier's backward pass over the filter's linear models, which inverts no matrix."""

from collections.abc import Sequence

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.estimator import Fix
from algorithms.gnss.belief import Record, Rows
from algorithms.gnss.mixture import judge
from algorithms.gnss.model import predict, transform
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project, scalar_update, workspace

NO_CODE = np.empty(0)


class Stage:
    """One epoch's linear model, and what the latest forward pass made of it."""

    def __init__(self, record: Record) -> None:
        self._transition = record.transition
        empty = Rows(np.empty((0, len(record.transition.shift))), NO_CODE, NO_CODE)
        self._rows = Rows(*map(np.concatenate, zip(empty, *record.rows, strict=True)))
        self._nominal = NO_CODE if record.code is None else record.code.R
        self._repeats = record.repeats

    def reset(self) -> None:
        """Back to the filter's own weights."""
        self._R = self._rows.R.copy()

    def forward(self, x: FloatArray, P: FloatArray) -> None:
        predict(x, P, *self._transition)
        self._gains = update_with_gains(x, P, self._rows.H, self._rows.z, self._R)
        self._position_m, self._P = x[:3].copy(), P[:3].copy()

    def fix(self, r: FloatArray, N: FloatArray) -> Fix:
        """x + P·r and P − P·N·P, where r and N sum up the later epochs."""
        covariance_m2 = self._P[:, :3] - self._P @ N @ self._P.T
        return Fix(self._position_m + self._P @ r, (covariance_m2 + covariance_m2.T) / 2.0)

    def backward(self, r: FloatArray, N: FloatArray, skew: float) -> None:
        retrace(r, N, self._rows.H, self._gains, self._R, self._nominal, self._repeats, skew)
        transform(self._transition.F.T.copy(), self._transition.decay, r, N)


def smooth(start_x: FloatArray, start_P: FloatArray, stages: Sequence[Stage], skew: float, passes: int) -> list[Fix]:
    """The fixes after some passes forward and back. Each pass weighs the pseudoranges anew for the next."""
    for stage in stages:
        stage.reset()
    fixes = []
    for left in reversed(range(passes)):
        x, P = start_x.copy(), start_P.copy()
        for stage in stages:
            stage.forward(x, P)
        r, N = np.zeros_like(x), np.zeros_like(P)
        for stage in reversed(stages):
            if not left:
                fixes.append(stage.fix(r, N))
            stage.backward(r, N, skew)
    return fixes[::-1]


@kernel
def update_with_gains(x: FloatArray, P: FloatArray, H: FloatArray, z: FloatArray, R: FloatArray) -> FloatArray:
    """The Kalman update. Returns a row per measurement: its gain K, its innovation, and that one's variance S."""
    size = len(x)
    work, gains = workspace(size), np.empty((len(z), size + 2))
    for row in range(len(z)):
        innovation = z[row]
        for i in range(size):
            innovation -= H[row, i] * x[i]
        scalar_update(x, P, H[row], innovation, R[row], work)
        S = R[row]
        for i in range(size):
            gains[row, i] = work[1, i]
            S += H[row, i] * work[0, i]
        gains[row, size], gains[row, size + 1] = innovation, S
    return gains


@kernel
def retrace(
    r: FloatArray,
    N: FloatArray,
    H: FloatArray,
    gains: FloatArray,
    R: FloatArray,
    nominal: FloatArray,
    repeats: float,
    skew: float,
) -> None:
    """Carry r and N back over an epoch's measurements. The last ones are code, and get a new R for the next pass."""
    size, first_code = len(r), len(R) - len(nominal)
    NK = np.empty(size)
    for row in range(len(R) - 1, -1, -1):
        K, innovation, S = gains[row, :size], gains[row, size], gains[row, size + 1]
        # All other measurements of the recording miss this one by u/D, with variance 1/D − R.
        u, D = innovation / S, 1.0 / S + project(N, K, NK)
        for i in range(size):
            u -= K[i] * r[i]
        for j in range(size):
            h = H[row, j]
            if h != 0.0:
                r[j] += h * u
                for i in range(size):
                    change = h * (0.5 * D * H[row, i] - NK[i])
                    N[j, i] += change
                    N[i, j] += change
        if row >= first_code:
            own = nominal[row - first_code]
            R[row] = repeats * judge(u / D, max(1.0 / D - R[row], 1e-3 * own), own, skew)[0]
