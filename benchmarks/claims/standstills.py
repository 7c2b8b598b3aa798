"""The stops of a drive, as recordings of a static receiver. No public recording is of a u-blox that never moves."""

from dataclasses import replace

import numpy as np

from algorithms import Trace
from datasets.errors import InputError

STILL_MPS = 0.2
SHORTEST_STOP_S = 20.0


def standstills(trace: Trace) -> Trace:
    """A segment for each stop, by the truth's speed. Estimators start afresh on each, and are told it is static."""
    if trace.scene.motion == "static":
        return trace
    known = np.flatnonzero(np.isfinite(trace.truth_m).all(axis=1))
    times_s = trace.times_s[known]
    still = np.linalg.norm(np.diff(trace.truth_m[known], axis=0), axis=1) < STILL_MPS * np.diff(times_s)
    ends = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    stops = [known[first : last + 1] for first, last in ends if times_s[last] - times_s[first] >= SHORTEST_STOP_S]
    if not stops:
        raise InputError(f"{trace.name}: the receiver never stands still for {SHORTEST_STOP_S:g} s")
    return replace(
        trace.select(np.concatenate(stops)),
        scene=replace(trace.scene, motion="static"),
        segment_ids=tuple(f"stop {number}" for number, stop in enumerate(stops, 1) for _ in stop),
    )
