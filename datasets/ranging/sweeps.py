"""Which ranges of a log make one epoch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from algorithms import BoolArray, FloatArray, IntArray
from datasets.errors import InputError, quoted
from datasets.ranging.groups import places_in_run, rows_by_code, starts_of
from datasets.ranging.log import RangeLog

SHORTEST_GAP_S = 0.2
GAP_STEPS = 3.0
"""On a slow device a gap is this many times the usual step from one range to the next."""
PAUSE_STEPS = 10.0
"""Where sweeps wait for enough anchors, so many usual steps part two bursts of ranges."""
SHORTEST_SILENCE_S = 1.0


@dataclass(frozen=True)
class SweepRule:
    gap_s: float | None = None
    """A longer pause ends a sweep. None: taken from the pace of the log."""
    ends_at_repeat: bool = True
    is_enough: Callable[[frozenset[str]], bool] | None = None
    """Where ranges come one at a time: whether the anchors that were heard give a fix. A sweep waits until they do."""


def in_sweeps(log: RangeLog, rule: SweepRule) -> RangeLog:
    """The log sorted by segment, target and time, with the columns `walk` (one of those pairs) and `sweep`."""
    log = in_time_order(log)
    return log.with_columns(sweep=_sweeps(log, rule))


def at_rate(log: RangeLog, rate_hz: float, rule: SweepRule) -> RangeLog:
    """The log with times, from the order of its rows. Each target's sweeps follow each other at this rate."""
    log = log.take(np.argsort(log.codes("target"), kind="stable"))
    targets = starts_of(log.codes("target"))
    walks = np.cumsum(starts_of(log.codes("target", "segment")))
    sweeps = _sweeps(log.with_columns(walk=walks, time_s=np.zeros(len(log))), rule)
    counts = np.cumsum(starts_of(sweeps))
    firsts = np.maximum.accumulate(np.where(targets, counts, 0))
    return log.with_columns(time_s=np.divide(counts - firsts, rate_hz), row=counts)


def _sweeps(log: RangeLog, rule: SweepRule) -> IntArray:
    if "row" in log:
        return log["row"]
    if "epoch" in log and (log["epoch"] != "").all():
        return _numbered_sweeps(log)
    if rule.is_enough:
        return np.cumsum(_waiting_starts(log, cache(rule.is_enough)))
    return np.cumsum(sweep_starts(log["walk"], log["time_s"], log.codes("anchor"), rule))


def _waiting_starts(log: RangeLog, is_enough: Callable[[frozenset[str]], bool]) -> BoolArray:
    """A sweep with enough anchors ends at a repeat or a pause. Any ends at a silence, or after the time of two."""
    starts, times_s = starts_of(log["walk"]), log["time_s"]
    steps_s = np.diff(times_s, prepend=times_s[:1])
    within_s = steps_s[~starts & np.isfinite(steps_s)]
    usual_s, long_s = np.percentile(within_s, [50, 90], method="lower") if len(within_s) else (0.0, 0.0)
    silence_s = max(SHORTEST_SILENCE_S, GAP_STEPS * float(long_s))
    starts |= steps_s > silence_s + 1e-6
    pauses = steps_s > PAUSE_STEPS * usual_s + 1e-6
    tried: set[str] = set()
    heard: frozenset[str] = frozenset()
    is_whole, begun_s = False, 0.0
    columns = (starts, pauses, times_s, log["anchor"], np.isfinite(log["range_m"]))
    for row, (start, pause, time_s, anchor, answered) in enumerate(zip(*(c.tolist() for c in columns), strict=True)):
        if start or ((pause or anchor in tried) and (is_whole or time_s - begun_s > 2 * silence_s)):
            starts[row], tried, heard, is_whole, begun_s = True, set(), frozenset(), False, time_s
        elif pause:  # the sweep takes in all of the next burst, so that those after it are not split
            tried = set()
        tried.add(anchor)
        if answered and not is_whole:
            is_whole = is_enough(heard := heard | {anchor})
    return starts


def _numbered_sweeps(log: RangeLog) -> IntArray:
    """By the `epoch` column. If an anchor comes back to a number, the counter wraps, and only neighbours share one."""
    numbers = log.codes("walk", "epoch")
    log = log.with_columns(number=numbers, run=np.cumsum(starts_of(numbers)))
    wraps = log.codes("run", "anchor").max() > log.codes("number", "anchor").max()
    return log["run"] if wraps else numbers


def in_time_order(log: RangeLog) -> RangeLog:
    """The order of the rows counts only where one anchor has several at the same time, as under a coarse clock."""
    walks, anchors, times_s = log.codes("segment", "target"), log.codes("anchor"), log["time_s"]
    _check_one_recording(log)
    by_anchor = np.lexsort((anchors, times_s, walks))
    turns = np.empty(len(log), dtype=np.int64)
    turns[by_anchor] = places_in_run(starts_of(walks[by_anchor], times_s[by_anchor], anchors[by_anchor]))
    begins_s = np.full(len(log), np.inf)
    np.fmin.at(begins_s, walks, times_s)
    boots = log["boot"] if "boot" in log else np.zeros(len(log))
    order = np.lexsort((anchors, turns, times_s, walks, begins_s[walks], boots))
    return log.take(order).with_columns(walk=np.cumsum(starts_of(walks[order])))


def _check_one_recording(log: RangeLog) -> None:
    """The files of one recording hold different anchors, or different times."""
    if len(log.files) == 1:
        return
    log = log.take(np.isfinite(log["time_s"]))
    for rows in rows_by_code(log.codes("segment", "target", "anchor")):
        files, times_s = log["file"][rows], log["time_s"][rows]
        spans = sorted((times_s[own].min(), times_s[own].max(), files[own[0]]) for own in rows_by_code(files))
        for (_, end_s, first), (from_s, to_s, second) in pairwise(spans):
            if min(end_s, to_s) - from_s > (to_s - from_s) / 2:
                anchor = quoted(log["anchor"][rows[0]])
                raise InputError(
                    f"{log.files[second]}: this and {log.files[first]} both have anchor {anchor} "
                    "at the same times, so they are two recordings; give one at a time, or a TOML file for each"
                )


def sweep_starts(walks: IntArray, times_s: FloatArray, anchors: IntArray, rule: SweepRule) -> BoolArray:
    starts = starts_of(walks)
    steps_s = np.diff(times_s, prepend=times_s[:1])
    gap_s = rule.gap_s
    if gap_s is None:
        within_s = steps_s[~starts & np.isfinite(steps_s)]
        usual_s = np.percentile(within_s, 50, method="lower") if len(within_s) else 0.0
        gap_s = max(SHORTEST_GAP_S, GAP_STEPS * float(usual_s))
    # A step of exactly the gap is no gap, however its two times round.
    starts |= steps_s > gap_s + 1e-6
    if rule.ends_at_repeat:
        heard: set[int] = set()
        for row, (start, anchor) in enumerate(zip(starts.tolist(), anchors.tolist(), strict=True)):
            if start or anchor in heard:
                starts[row], heard = True, set()
            heard.add(anchor)
    return starts
