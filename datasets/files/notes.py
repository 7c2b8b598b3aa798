"""What a reader assumed. It is stated with the option that changes it, and is no warning."""

from collections.abc import Iterable
from dataclasses import replace

from algorithms import Trace

ASSUMED = "assumed"
"""The label of an assumption among a trace's details."""


def with_notes(trace: Trace, assumptions: Iterable[str] = (), warnings: Iterable[str] = ()) -> Trace:
    details = (*trace.details, *((ASSUMED, text) for text in assumptions))
    return replace(trace, details=details, warnings=(*trace.warnings, *warnings))


def assumptions(trace: Trace) -> list[str]:
    """What was taken for granted, each with the option that changes it."""
    scene, found = trace.scene, [text for label, text in trace.details if label == ASSUMED]
    if scene.height_m is None and (height_m := scene.held_height_m) is not None:
        advice = "set it with --height, or estimate it with --height free"
        found.append(f"the anchors share a level, so the height is assumed to be {height_m:.2f} m; {advice}")
    elif scene.held_height_m is None:
        ends = zip(("above", "below"), scene.search_limits_m[:, 2], scene.limits_m[:, 2], strict=True)
        found += [
            f"the anchors lie in one plane, so the device is assumed to be {side} them (z = {ours_m:.2f} m); "
            "for the other side, give --bounds with ZMIN,ZMAX"
            for side, ours_m, given_m in ends
            if ours_m != given_m
        ]
    return found
