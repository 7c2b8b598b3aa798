"""A sample of a trace's ranges as padded arrays, and the positions that fit them best.

It is plain numpy, so that reading a recording never waits for the compiler.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from algorithms import FloatArray, IntArray

MOST_ROWS = 12
ITERATIONS = 15
_BEARINGS = np.array([[0.8, 0.6, 0.0], [-0.6, 0.8, 0.0], [-0.8, -0.6, 0.0], [0.6, -0.8, 0.0]])


@dataclass(frozen=True, eq=False)
class Sample:
    """Indexed [epoch, row]. An epoch with fewer rows than the others is padded with ranges of NaN."""

    anchors_m: FloatArray
    ranges_m: FloatArray
    anchors: IntArray
    """Each row's place in `ids`."""
    ids: tuple[str, ...]

    @classmethod
    def of(cls, epochs: Sequence[Any]) -> Self:
        """The nearest anchors of each epoch. Pseudoranges are those of its commonest signal, and so share a clock."""
        anchors_m, ranges_m = np.zeros((len(epochs), MOST_ROWS, 3)), np.full((len(epochs), MOST_ROWS), np.nan)
        anchors = np.zeros(ranges_m.shape, np.int64)
        ids: dict[str, int] = {}
        width = 1
        for index, epoch in enumerate(epochs):
            rows = np.argsort(epoch.ranges_m)
            if len(signals := getattr(epoch, "signal_indices", ())):
                rows = rows[np.take(signals, rows) == np.bincount(signals).argmax()]
            rows = np.array([*{epoch.anchor_ids[row]: row for row in rows}.values()][:MOST_ROWS], dtype=np.int64)
            anchors_m[index, : len(rows)], ranges_m[index, : len(rows)] = epoch.anchors_m[rows], epoch.ranges_m[rows]
            anchors[index, : len(rows)] = [ids.setdefault(epoch.anchor_ids[row], len(ids)) for row in rows]
            width = max(width, len(rows))
        return cls(anchors_m[:, :width], ranges_m[:, :width], anchors[:, :width], tuple(ids))

    @property
    def counts(self) -> IntArray:
        return np.isfinite(self.ranges_m).sum(axis=1)

    def take(self, epochs: Any) -> Self:
        return replace(
            self, anchors_m=self.anchors_m[epochs], ranges_m=self.ranges_m[epochs], anchors=self.anchors[epochs]
        )

    def residuals_m(self, positions_m: FloatArray) -> FloatArray:
        """At positions [..., epoch, 3]."""
        return self.ranges_m - np.linalg.norm(positions_m[..., None, :] - self.anchors_m, axis=-1)


@dataclass(frozen=True, eq=False)
class Fit:
    """A row for each epoch."""

    positions_m: FloatArray
    offsets_m: FloatArray
    misfits_m: FloatArray
    """The residuals' standard deviation, by their degrees of freedom."""


def fit(sample: Sample, height_m: float | None, *, offset: bool = False, start_m: FloatArray | None = None) -> Fit:
    """Levenberg-Marquardt, from several starts if none is given. With `offset`, an epoch's ranges share an unknown."""
    starts = _starts(sample, height_m, offset) if start_m is None else np.pad(start_m, ((0, 0), (0, 1)))[None]
    free = np.flatnonzero([True, True, height_m is None, offset])
    # From here on the arrays end in [row, start, epoch], since numpy is slow along a short last axis.
    x, anchors_m = np.moveaxis(starts, -1, 0)[:, None].copy(), np.ascontiguousarray(sample.anchors_m.T[:, :, None])
    used, ranges_m = np.isfinite(sample.ranges_m.T[:, None]), np.nan_to_num(sample.ranges_m.T[:, None])

    def linearised(x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        rays_m = x[:3] - anchors_m
        distances_m = np.sqrt(np.einsum("i...,i...->...", rays_m, rays_m))
        residuals_m = used * (ranges_m - distances_m - x[3])
        weights = used / (distances_m + 1e-9)
        J = np.array([rays_m[axis] * weights if axis < 3 else np.broadcast_to(used, weights.shape) for axis in free])
        normal, gradient = np.einsum("irse,jrse->ijse", J, J), np.einsum("irse,rse->ise", J, residuals_m)
        return normal, gradient, np.einsum("rse,rse->se", residuals_m, residuals_m)

    state, damping, diagonal = linearised(x), np.full(x.shape[2:], 1e-3), np.eye(len(free))[..., None, None]
    for _ in range(ITERATIONS):
        trial = x.copy()
        trial[free, 0] += _solved(state[0] + damping * diagonal, state[1].copy())
        tried = linearised(trial)
        better = tried[2] < state[2]
        for kept, new in zip((x, *state), (trial, *tried), strict=True):
            np.copyto(kept, new, where=better)
        damping = np.where(better, np.maximum(damping / 5.0, 1e-9), damping * 10.0 + 1e-3)
    costs = state[2]
    best = x[:, 0, costs.argmin(axis=0), np.arange(costs.shape[1])].T
    return Fit(best[:, :3], best[:, 3], np.sqrt(costs.min(axis=0) / np.maximum(sample.counts - len(free), 1)))


def _solved(A: FloatArray, b: FloatArray) -> FloatArray:
    """Gauss-Jordan, in place, for many small positive definite systems. Their own axes come first."""
    for pivot in range(len(b)):
        factors = A[:, pivot] / A[pivot, pivot]
        factors[pivot] = 0.0
        b -= factors * b[pivot]
        A -= factors[:, None] * A[pivot]
    return b / np.einsum("ii...->i...", A)


def _starts(sample: Sample, height_m: float | None, offset: bool) -> FloatArray:
    """Indexed [start, epoch, unknown]: the anchors' middle, and five points at the mean range from it.

    One lies in the direction that the differences of the squared ranges give, which is right however far the device is.
    """
    used = np.isfinite(sample.ranges_m)
    middle_m = (sample.anchors_m * used[..., None]).sum(axis=1) / sample.counts[:, None]
    spokes_m = (sample.anchors_m - middle_m[:, None]) * used[..., None]
    A, b = spokes_m[..., :2], np.nan_to_num((spokes_m**2).sum(axis=-1) - sample.ranges_m**2)
    towards = np.linalg.solve(A.swapaxes(1, 2) @ A + 1e-6 * np.eye(2), A.swapaxes(1, 2) @ b[..., None])[..., 0]
    towards = np.pad(towards, ((0, 0), (0, 1))) / (np.linalg.norm(towards, axis=1, keepdims=True) + 1e-12)
    bearings = np.concatenate([np.broadcast_to(_BEARINGS[:, None], (4, *towards.shape)), towards[None]])
    around_m = middle_m + np.abs(np.nanmean(sample.ranges_m, axis=1))[:, None] * bearings
    x = np.pad(np.concatenate([middle_m[None], around_m]), ((0, 0), (0, 0), (0, 1)))
    x[..., 2] = x[..., 2] + np.array([-1.0, 1.0, -1.0, 1.0, -1.0, -1.0])[:, None] if height_m is None else height_m
    if offset:
        x[..., 3] = np.nanmean(sample.residuals_m(x[..., :3]), axis=-1)
    return x


def spread(count: int, most: int) -> IntArray:
    """At most so many indices, evenly spaced."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(np.int64))
