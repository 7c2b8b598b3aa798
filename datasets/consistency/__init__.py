"""Signs that a recording's measurements, its truth and its training parts do not belong together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from algorithms import BeaconEpoch, Trace
from datasets.consistency.misfit import misfit_warning
from datasets.consistency.truth import truth_place_warning, truth_time_warning

MANY_EPOCHS = 10


def inconsistencies(trace: Trace, truth_offset_s: float | None = None) -> Iterator[str]:
    """The warnings, but for those whose defect the data set declares."""
    declared = dict(trace.defects)
    count, known = len(trace.epochs), int(np.isfinite(trace.truth_m).all(axis=1).sum())
    if count > MANY_EPOCHS and not np.ptp(trace.times_s):
        yield f"{trace.name}: all {count:,} epochs have the same time; has a spreadsheet rounded the times?"
    if 0 < known < count / 2 and "truth-coverage" not in declared:
        yield (
            f"{trace.name}: only {known:,} of {count:,} epochs have truth, and errors cover only those; "
            "if that is not meant, check that the truth has the log's clock and unit"
        )
    if "misfit" not in declared and (warning := misfit_warning(trace)):
        yield warning
    elif known:
        late = None if "truth-time" in declared else truth_time_warning(trace, truth_offset_s or 0.0)
        if warning := late or truth_place_warning(trace):
            yield warning


def share_measurements(first: Trace, second: Trace) -> bool:
    return not set(_contents(first)).isdisjoint(_contents(second))


def share_times(first: Trace, second: Trace) -> bool:
    return bool(first.times_s.min() < second.times_s.max() and second.times_s.min() < first.times_s.max())


def _contents(trace: Trace) -> Iterator[tuple[Any, bytes]]:
    for epoch in trace.epochs:
        values = epoch.arrivals_s if isinstance(epoch, BeaconEpoch) else epoch.ranges_m
        if len(values) > 2:  # fewer can be equal by chance
            yield epoch.time_s, values.tobytes()
