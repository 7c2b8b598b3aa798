"""The smoother: Bryson and Frazier's backward pass over the filter's linear models, which inverts no matrix."""

from collections.abc import Sequence

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.estimator import Fix
from algorithms.gnss.belief import Record, Rows
from algorithms.gnss.ellipses import widened
from algorithms.gnss.mixture import judge
from algorithms.gnss.model import CLOCK, predict, transform
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project, scalar_update, workspace

BLUR_M = 15.0
"""The second pass judges the pseudoranges as if the track were this uncertain, and the last as it is."""


class Stage:
    """One epoch's linear model, and what the latest forward pass made of it."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._empty = Rows(np.empty((0, len(record.transition.shift))), np.empty(0), np.empty(0))

    def reset(self) -> None:
        """Back to the filter's own weights."""
        self._rows = Rows(*map(np.concatenate, zip(self._empty, *self._record.rows, strict=True)))

    def forward(self, x: FloatArray, P: FloatArray) -> None:
        predict(x, P, *self._record.transition)
        self._gains = update_with_gains(x, P, *self._rows)
        self._position_m, self._P = x[:3].copy(), P[:3].copy()

    def fix(self, r: FloatArray, N: FloatArray) -> Fix:
        """x + P·r and P − P·N·P, where r and N sum up the later epochs."""
        covariance_m2 = self._P[:, :3] - self._P @ N @ self._P.T
        return widened(self._position_m + self._P @ r, (covariance_m2 + covariance_m2.T) / 2.0, self._record.misfit_m)

    def backward(self, r: FloatArray, N: FloatArray, blur_m: float | None) -> None:
        """With a blur, also weighs the measurements anew for the next pass."""
        (H, z, R), transition = self._rows, self._record.transition
        predictions, variances = retrace(r, N, H, z, R, self._gains)
        transform(transition.F.T.copy(), transition.decay, r, N)
        if blur_m is None:
            return
        first = 0
        for evidence in self._record.evidence:
            own, reflected, mixture, _ = evidence
            rows = slice(first, first := first + len(own.z))
            blur_m2 = blur_m**2 * own.H[0, CLOCK]  # only pseudoranges measure the clock
            verdicts = judge_each(own.z - predictions[rows], variances[rows] + blur_m2, own.R, reflected, mixture)
            _, z[rows], R[rows] = evidence.weighed(verdicts)


def smooth(start_x: FloatArray, start_P: FloatArray, stages: Sequence[Stage], passes: int) -> list[Fix]:
    """The fixes after some passes forward and back, with graduated non-convexity."""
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
            stage.backward(r, N, BLUR_M * (left - 1) / max(passes - 2, 1) if left else None)
    return fixes[::-1]


@kernel
def judge_each(
    errors: FloatArray, variances: FloatArray, nominal: FloatArray, reflected: FloatArray, mixture: FloatArray
) -> FloatArray:
    verdicts = np.empty((len(errors), 5))
    for i in range(len(errors)):
        judge(errors[i], max(variances[i], 1e-3 * nominal[i]), nominal[i], reflected[i], mixture, verdicts[i])
    return verdicts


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
    r: FloatArray, N: FloatArray, H: FloatArray, z: FloatArray, R: FloatArray, gains: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Carry r and N back over an epoch's measurements. Returns what all others predict for each, and its variance."""
    size = len(r)
    NK, predictions, variances = np.empty(size), np.empty(len(z)), np.empty(len(z))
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
        predictions[row], variances[row] = z[row] - u / D, 1.0 / D - R[row]
    return predictions, variances
