"""Where there is no truth: how well the fixes predict the ranges to an anchor that the estimator never got."""

from collections import Counter
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from algorithms import FloatArray, RangeEpoch, Trace

MOST_ANCHORS = 8
FEWEST_RANGES = 10


def obstacle(trace: Trace) -> str:
    """Why it cannot be measured on this recording; empty if it can."""
    if "range" not in trace.scene.measurements:
        return "only two-way ranges can be held out"
    if not held_out_anchors(trace):
        needed = _needed(trace)
        return (
            f"with one anchor left out, {needed} must remain to fix a position, "
            f"and no anchor is heard {FEWEST_RANGES} times in epochs with {needed + 1} or more"
        )
    return ""


def held_out_anchors(trace: Trace) -> list[str]:
    """Those heard most often in the epochs that can spare one."""
    counts = Counter(anchor for index in _with_a_spare(trace) for anchor in trace.epochs[index].anchor_ids)
    return [anchor for anchor, count in counts.most_common(MOST_ANCHORS) if count >= FEWEST_RANGES]


def held_out_m(trace: Trace, locate: Callable[[Trace], FloatArray]) -> float:
    """The median size of the held-out ranges' residuals, less each anchor's median. A missing fix is infinite."""
    usable, sizes_m = _with_a_spare(trace), []
    for anchor in held_out_anchors(trace):
        positions_m = locate(replace(trace, epochs=tuple(_without(epoch, anchor) for epoch in trace.epochs)))
        rows = [(i, row) for i in usable for row, heard in enumerate(trace.epochs[i].anchor_ids) if heard == anchor]
        ranges_m = np.array([trace.epochs[index].ranges_m[row] for index, row in rows])
        offsets_m = np.array([trace.epochs[index].anchors_m[row] - positions_m[index] for index, row in rows])
        with np.errstate(over="ignore"):
            residuals_m = ranges_m - np.linalg.norm(offsets_m, axis=1)
        fixed = np.isfinite(residuals_m)
        median_m = np.median(residuals_m[fixed]) if fixed.any() else 0.0
        sizes_m.append(np.where(fixed, np.abs(residuals_m - median_m), np.inf))
    return float(np.median(np.concatenate(sizes_m)))


def _needed(trace: Trace) -> int:
    return 4 if trace.scene.held_height_m is None else 3


def _with_a_spare(trace: Trace) -> list[int]:
    needed = _needed(trace)
    return [index for index, epoch in enumerate(trace.epochs) if len(set(epoch.anchor_ids)) > needed]


def _without(epoch: RangeEpoch, anchor: str) -> RangeEpoch:
    """The scene keeps the anchor, so that its bounds and its assumed height stay as they are."""
    kept = [row for row, heard in enumerate(epoch.anchor_ids) if heard != anchor]
    if len(kept) == len(epoch.anchor_ids):
        return epoch
    values = {field.name: getattr(epoch, field.name) for field in fields(epoch)}
    arrays: dict[str, Any] = {name: value[kept] for name, value in values.items() if isinstance(value, np.ndarray)}
    return replace(epoch, anchor_ids=tuple(epoch.anchor_ids[row] for row in kept), **arrays)
