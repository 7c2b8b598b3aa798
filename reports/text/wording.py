"""Names and numbers as a reader sees them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

NONE = "–"


def origin(simulated: bool) -> str:
    return "simulated" if simulated else "recorded"


def class_of(row: Mapping[str, Any]) -> list[str]:
    """The words for what sets a run apart from the plain, causal ones."""
    return [name for name in ("survey", "sensors", "offline") if row[name]]


def figure(value: float, decimals: int = 2) -> str:
    """With these decimals below 10, one fewer below 100, and none above."""
    if math.isnan(value):
        return NONE
    if math.isinf(value):
        return "∞"
    if abs(value) >= 1e7:
        return f"{value:.1e}"
    size = abs(round(value, decimals))
    return f"{value:,.{decimals if size < 10 else decimals - 1 if size < 99.95 else 0}f}"


def share(value: float) -> str:
    """Never rounded up to 100%, which would hide a missing fix."""
    if math.isnan(value):
        return NONE
    return "100%" if value == 1 else f"{min(100 * value, 99.9):.1f}%"


def interval(low: float, high: float) -> str:
    if math.isnan(low) or low == high:
        return ""
    return f"≥ {figure(low)}" if math.isinf(high) else f"{figure(low)}–{figure(high)}"


def duration(microseconds: float) -> str:
    return f"{figure(microseconds, 1)} µs" if microseconds < 1000 else f"{figure(microseconds / 1000, 1)} ms"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 4) -> str:
    shown = list(names) if len(names) <= most else [*names[: most - 1], counted(len(names) - most + 1, "other")]
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"
