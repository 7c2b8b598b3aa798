"""The true position at each epoch."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from algorithms import FloatArray, IntArray, Trace
from datasets.errors import InputError
from datasets.positions.reader import Positions

GAP_INTERVALS = 2.5
"""Truth has a gap where samples are this many times further apart than they usually are."""
SAME_TIME_S = 0.02
"""An epoch this close to a sample takes its position, even beside a gap: receivers tag epochs a few ms off."""
SAME_PLACE_M = {"local": 3.0, "ecef": 50.0}
"""Under a clock of whole seconds, the samples of one time are up to this far apart."""


def with_truth(trace: Trace, truth: Positions) -> Trace:
    """The trace with this truth, interpolated to its epochs and never across a gap."""
    times_s = trace.times_s
    if truth.times_s is None:
        truth_m = np.tile(truth.positions_m[0], (len(times_s), 1))
    else:
        truth_m = np.full((len(times_s), 3), np.nan)
        for epochs, rows in matching_groups(trace, truth):
            _check_one_track(truth, rows, SAME_PLACE_M[trace.scene.frame])
            truth_m[epochs] = interpolate(truth.times_s[rows], truth.positions_m[rows], times_s[epochs])
        if np.isnan(truth_m[:, 0]).all():
            raise no_overlap(trace, truth)
    truth_m[np.isnan(truth_m[:, 2]) & np.isfinite(truth_m[:, 0]), 2] = trace.scene.held_height_m or 0.0
    return replace(
        trace, truth_m=truth_m, skipped=trace.skipped + truth.skipped, warnings=trace.warnings + truth.warnings
    )


def _check_one_track(truth: Positions, rows: IntArray, same_place_m: float) -> None:
    assert truth.times_s is not None and truth.lines is not None
    rows = rows[np.argsort(truth.times_s[rows], kind="stable")]
    moves_m = np.linalg.norm(np.nan_to_num(np.diff(truth.positions_m[rows], axis=0)), axis=1)
    for index in np.flatnonzero((np.diff(truth.times_s[rows]) == 0) & (moves_m > same_place_m))[:1]:
        first, second = truth.lines[rows[index : index + 2]]
        raise InputError(
            f"{truth.file} line {second:,}: line {first:,} has the same time and a position {moves_m[index]:,.1f} m "
            "away; keep one track in the file, or tell them apart by a segment or target column in the log too"
        )


def no_overlap(trace: Trace, positions: Positions) -> InputError:
    assert positions.times_s is not None
    times_s = trace.times_s
    return InputError(
        f"{positions.file}: its times ({positions.times_s.min():.3f} to {positions.times_s.max():.3f} s) meet no "
        f"epoch of {trace.name} ({times_s.min():.3f} to {times_s.max():.3f} s); both need the same clock and unit, "
        "and the same segment and target names"
    )


def matching_groups(trace: Trace, positions: Positions) -> Iterator[tuple[IntArray, IntArray]]:
    """For each segment and target: the indices of its epochs, and of its rows in the file."""
    epoch_keys, row_keys = [[""] * len(trace.epochs)], [[""] * len(positions.positions_m)]
    if positions.segments is not None and trace.segment_ids:
        epoch_keys.append(_plain_segments(trace.segment_ids, [epoch.target for epoch in trace.epochs]))
        row_keys.append(_plain_segments(positions.segments, positions.targets))
    if positions.targets is not None and any(epoch.target for epoch in trace.epochs):
        epoch_keys.append([epoch.target for epoch in trace.epochs])
        row_keys.append(positions.targets.tolist())
    groups: dict[tuple[str, ...], tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, keys in enumerate((epoch_keys, row_keys)):
        for index, key in enumerate(zip(*keys, strict=True)):
            groups[key][side].append(index)
    return ((np.array(epochs), np.array(rows)) for epochs, rows in groups.values() if epochs and rows)


def _plain_segments(segments: Iterable[str], targets: Iterable[str] | None) -> list[str]:
    """In a range log each target is a segment of its own, named "segment/target"."""
    if targets is None:
        return list(segments)
    return [segment.removesuffix(f"/{target}") for segment, target in zip(segments, targets, strict=True)]


def nearest(sorted_s: FloatArray, at_s: FloatArray) -> IntArray:
    """The index of the closest of the sorted times."""
    after = np.searchsorted(sorted_s, at_s).clip(0, len(sorted_s) - 1)
    before = (after - 1).clip(0)
    return np.where(np.abs(sorted_s[before] - at_s) <= np.abs(sorted_s[after] - at_s), before, after)


def interpolate(times_s: FloatArray, positions_m: FloatArray, at_s: FloatArray) -> FloatArray:
    """Linear between neighbouring samples; NaN before the first, after the last, and inside a gap."""
    times_s, first = np.unique(times_s, return_index=True)
    positions_m = positions_m[first]
    result_m = np.full((len(at_s), 3), np.nan)
    if len(times_s) > 1:
        spans_s = np.diff(times_s)
        span = (np.searchsorted(times_s, at_s, side="right") - 1).clip(0, len(spans_s) - 1)
        share = (at_s - times_s[span]) / spans_s[span]
        usual_s = np.percentile(spans_s, 50, method="lower")
        inside = (share >= 0) & (share <= 1) & (spans_s[span] <= GAP_INTERVALS * usual_s)
        between_m = positions_m[span] + share[:, None] * (positions_m[span + 1] - positions_m[span])
        result_m[inside] = between_m[inside]
    closest = nearest(times_s, at_s)
    beside = np.isnan(result_m[:, 0]) & (np.abs(times_s[closest] - at_s) <= SAME_TIME_S)
    result_m[beside] = positions_m[closest[beside]]
    return result_m
