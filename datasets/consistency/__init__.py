"""Signs that a recording, its truth and its training parts do not belong together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from algorithms import BeaconEpoch, Trace

FAR_OUTSIDE_M = 100.0
MANY_EPOCHS = 10


def inconsistencies(trace: Trace) -> Iterator[str]:
    count, truth_m = len(trace.epochs), trace.truth_m[np.isfinite(trace.truth_m).all(axis=1)]
    if count > MANY_EPOCHS and not np.ptp(trace.times_s):
        yield f"{trace.name}: all {count:,} epochs have the same time; has a spreadsheet rounded the times?"
    if 0 < len(truth_m) < count / 2:
        yield (
            f"{trace.name}: only {len(truth_m):,} of {count:,} epochs have truth, and errors cover only those; "
            "if that is not meant, check that the truth has the log's clock and unit"
        )
    if len(truth_m) and (bounds_m := trace.scene.bounds_m) is not None:
        outside_m = np.median(np.linalg.norm(truth_m - truth_m.clip(*bounds_m), axis=1))
        if outside_m > FAR_OUTSIDE_M:
            yield f"{trace.name}: the truth lies {outside_m:,.0f} m outside the venue; check its unit and its frame"


def share_measurements(first: Trace, second: Trace) -> bool:
    return not set(_contents(first)).isdisjoint(_contents(second))


def share_times(first: Trace, second: Trace) -> bool:
    return bool(first.times_s.min() < second.times_s.max() and second.times_s.min() < first.times_s.max())


def _contents(trace: Trace) -> Iterator[tuple[Any, bytes]]:
    for epoch in trace.epochs:
        values = epoch.arrivals_s if isinstance(epoch, BeaconEpoch) else epoch.ranges_m
        if len(values) > 2:  # fewer can be equal by chance
            yield epoch.time_s, values.tobytes()
