"""What a reader assumed. It is stated with the option that changes it, and is no warning."""

from collections.abc import Iterable
from dataclasses import replace

from algorithms import Trace

ASSUMED = "assumed"
"""The label of an assumption among a trace's details."""


def with_notes(trace: Trace, assumptions: Iterable[str] = (), warnings: Iterable[str] = ()) -> Trace:
    details = (*trace.details, *((ASSUMED, text) for text in assumptions))
    return replace(trace, details=details, warnings=(*trace.warnings, *warnings))
