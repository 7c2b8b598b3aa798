"""The ranges of the training data beside their truth, anchor by anchor."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.core.epochs import RangeEpoch
from algorithms.core.trace import Trace
from algorithms.ranging.error_model import AnchorKey, anchor_key
from algorithms.ranging.lever import ComplexArray, fit_lever_m, path_headings, shifted

FEWEST_RANGES = 10
"""An anchor with fewer is a stranger."""
WILD_M = 60.0
"""A larger error says nothing about the place."""
PASSING_M = 2.0
"""Two passes through a cell of this size are taken to meet the same bias."""


@dataclass(frozen=True, eq=False)
class AnchorSurvey:
    """One row for each range."""

    anchors_m: FloatArray
    ranges_m: FloatArray
    positions_m: FloatArray
    headings: ComplexArray
    segments: FloatArray

    @property
    def distances_m(self) -> FloatArray:
        return np.linalg.norm(self.positions_m - self.anchors_m, axis=1)

    @property
    def errors_m(self) -> FloatArray:
        return self.ranges_m - self.distances_m

    @property
    def bearings(self) -> ComplexArray:
        """The direction from the anchor, relative to the heading."""
        away = (self.positions_m - self.anchors_m) / (self.distances_m[:, None] + 1e-9)
        return (away[:, 0] + 1j * away[:, 1]) * self.headings.conj()

    def at_antenna(self, lever_m: complex) -> Self:
        return replace(self, positions_m=shifted(self.positions_m, lever_m * self.headings))

    def cells(self, cell_m: float, by_segment: bool = False) -> IntArray:
        """The number of each range's cell. The cells are laid from the first position, so the origin plays no part."""
        cells = np.column_stack(
            [np.round((self.positions_m - self.positions_m[0]) / cell_m), by_segment * self.segments]
        )
        return np.unique(cells, axis=0, return_inverse=True)[1].ravel()


def anchor_surveys(training: Sequence[Trace]) -> dict[AnchorKey, AnchorSurvey]:
    rows = defaultdict(list)
    for number, segment in enumerate(_segments_with_truth(training)):
        headings = path_headings(segment.times_s, segment.truth_m).tolist()
        for epoch, truth_m, heading in zip(segment.epochs, segment.truth_m, headings, strict=True):
            errors_m = epoch.ranges_m - np.linalg.norm(epoch.anchors_m - truth_m, axis=1)
            for row in np.flatnonzero(np.abs(errors_m) < WILD_M):
                key = anchor_key(epoch.anchor_ids[row], epoch.anchors_m[row])
                rows[key].append((epoch.anchors_m[row], epoch.ranges_m[row], truth_m, heading, float(number)))
    return {
        key: AnchorSurvey(*map(np.array, zip(*found, strict=True)))
        for key, found in rows.items()
        if len(found) >= FEWEST_RANGES
    }


def surveyed_lever_m(surveys: Sequence[AnchorSurvey]) -> complex:
    groups = [survey.cells(PASSING_M) * len(surveys) + index for index, survey in enumerate(surveys)]
    return fit_lever_m(
        np.concatenate([survey.bearings for survey in surveys]),
        np.concatenate([survey.errors_m for survey in surveys]),
        np.unique(np.concatenate(groups), return_inverse=True)[1],
    )


def _segments_with_truth(training: Sequence[Trace]) -> Iterator[Trace]:
    for trace in training:
        for segment in trace.segments:
            if segment.has_truth and isinstance(segment.epochs[0], RangeEpoch):
                yield segment.select(np.flatnonzero(np.isfinite(segment.truth_m).all(axis=1)))
