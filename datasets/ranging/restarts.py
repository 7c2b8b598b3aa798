"""Clocks that start again, as a board's does when it is reset. Rows that are merely out of order are no restart."""

import numpy as np

from algorithms import BoolArray, FloatArray, IntArray
from datasets.ranging.groups import rows_by_code
from datasets.ranging.log import RangeLog

_UNORDERED_SHARE = 0.2
"""Where more of an anchor's steps than this lead back in time, the order of the rows has no meaning."""
_ADJACENT_SWEEPS = 3.0
_SAME_RANGE_M = 1.0


def with_restarts(log: RangeLog) -> tuple[RangeLog, list[str]]:
    """The log, whose rows are in the files' order, with a new segment at each restart; and a warning if it has any."""
    restarts = np.zeros(len(log), dtype=bool)
    runs, timed = np.ones(len(log), dtype=np.int64), np.isfinite(log["time_s"])
    if not (np.diff(log["time_s"][timed]) < 0).any():
        return log, []
    anchors = log.codes("anchor")
    for rows in rows_by_code(log.codes("file", "segment", "target")):
        known = rows[timed[rows]]
        restarts[known[_restarts(log["time_s"][known], anchors[known], log["range_m"][known])]] = True
        runs[rows] += np.cumsum(restarts[rows])
    if not restarts.any():
        return log, []
    numbers = runs.astype(str).astype(object)
    segments = log["segment"] + "." + numbers if "segment" in log else numbers
    more = f" and at {restarts.sum() - 1:,} more lines" if restarts.sum() > 1 else ""
    warning = log.error(int(np.argmax(restarts)), f"the clock restarts here{more}, and a new segment begins")
    return log.with_columns(segment=segments, boot=runs), [str(warning)]


def _restarts(times_s: FloatArray, anchors: IntArray, ranges_m: FloatArray) -> list[int]:
    by_anchor = np.argsort(anchors, kind="stable")
    steps_s = np.diff(times_s[by_anchor])[np.diff(anchors[by_anchor]) == 0]
    if not (steps_s < 0).any():
        return []
    sweep_s = float(np.percentile(np.abs(steps_s[steps_s != 0]), 50, method="lower"))
    backs = np.flatnonzero(np.diff(times_s) <= -sweep_s) + 1
    if len(backs) > 2 and (steps_s < 0).mean() > _UNORDERED_SHARE:
        return []
    found = [0]
    for row, end in zip(backs.tolist(), [*backs[1:].tolist(), len(times_s)], strict=False):
        rows = np.arange(found[-1], end)
        before = rows < row
        behind = ~before & (times_s[rows] <= times_s[row - 1])
        before &= np.isin(anchors[rows], anchors[rows[behind]])
        if before.any() and _is_another_run(times_s[rows], anchors[rows], ranges_m[rows], before, behind, sweep_s):
            found.append(row)
    return found[1:]


def _is_another_run(
    times_s: FloatArray, anchors: IntArray, ranges_m: FloatArray, before: BoolArray, behind: BoolArray, sweep_s: float
) -> bool:
    """Whether the rows `behind`, which come after those `before` and are no later, cannot be sorted in among them."""
    first_s, last_s = times_s[before].min(), times_s[before].max()
    from_s, to_s = times_s[behind].min(), times_s[behind].max()
    if behind.sum() < 3 or (not behind[-1] and to_s - from_s < sweep_s and to_s < last_s - _ADJACENT_SWEEPS * sweep_s):
        return False  # a stray row or sweep, after which the clock goes on
    if to_s < first_s:
        return bool(first_s - to_s > _ADJACENT_SWEEPS * sweep_s)
    if 2 * (before & (times_s >= from_s) & (times_s <= to_s)).sum() < min(behind.sum(), before.sum()):
        return False  # they fill a gap
    if from_s < (first_s + last_s) / 2:
        return True
    # A clock that is set back a little goes on with the same walk.
    apart_m, usual_m = [], []
    for anchor in np.unique(anchors[behind]):
        old, new = (rows & (anchors == anchor) & np.isfinite(ranges_m) for rows in (before, behind))
        if old.sum() > 1:
            order = np.argsort(times_s[old])
            apart_m += np.abs(
                ranges_m[new] - np.interp(times_s[new], times_s[old][order], ranges_m[old][order])
            ).tolist()
            usual_m += np.abs(np.diff(ranges_m[old])).tolist()
    return bool(apart_m and np.median(apart_m) > _SAME_RANGE_M + np.percentile(usual_m, 90))
