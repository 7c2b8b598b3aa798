"""Ranges beside their true distances: what a range estimator can learn a venue from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from algorithms.core.arrays import FloatArray
from algorithms.core.epochs import RangeEpoch
from algorithms.core.trace import Trace

FEWEST_FOR_AN_OFFSET = 5


@dataclass(frozen=True, eq=False)
class Survey:
    """One row per range."""

    anchor_ids: NDArray[np.object_]
    ranges_m: FloatArray
    distances_m: FloatArray
    rssi_dbm: FloatArray

    @classmethod
    def of(cls, traces: Sequence[Trace]) -> Self:
        """From the range epochs that have truth."""
        ids: list[str] = []
        rows = [np.empty((3, 0))]
        for trace in traces:
            for epoch, truth_m in zip(trace.epochs, trace.truth_m, strict=True):
                if isinstance(epoch, RangeEpoch):
                    ids += epoch.anchor_ids
                    distances_m = np.linalg.norm(epoch.anchors_m - truth_m, axis=1)
                    rows.append(np.array([epoch.ranges_m, distances_m, epoch.rssi_dbm]))
        columns = np.hstack(rows)
        known = np.isfinite(columns[:2]).all(axis=0)
        return cls(np.array(ids, dtype=object)[known], *columns[:, known])

    def __len__(self) -> int:
        return len(self.ranges_m)

    def offsets_m(self) -> dict[str, float]:
        """Each anchor's median error."""
        errors_m: dict[str, list[float]] = {}
        for anchor, error_m in zip(self.anchor_ids, (self.ranges_m - self.distances_m).tolist(), strict=True):
            errors_m.setdefault(anchor, []).append(error_m)
        return {
            anchor: float(np.median(values))
            for anchor, values in sorted(errors_m.items())
            if len(values) >= FEWEST_FOR_AN_OFFSET
        }

    def without(self, offsets_m: Mapping[str, float]) -> Self:
        return replace(self, ranges_m=self.ranges_m - [offsets_m.get(anchor, 0.0) for anchor in self.anchor_ids])
