"""What a user can say about a recording that its files do not."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from algorithms import MOTIONS, TRACKS, Motion, Track
from algorithms.core.errors import suggestion
from datasets.errors import InputError, quoted

Pairs = tuple[tuple[str, str], ...]
Points = tuple[tuple[str, tuple[float, ...]], ...]

OF_ONE_RECORDING = ("truth", "start_m", "from_s", "to_s", "segments", "truth_offset_s", "defects")
"""The options that do not carry over from a recording to the training recordings of its venue."""
DEFECTS = ("misfit", "truth-time", "truth-coverage", "ephemerides", "other")
"""A declared defect takes the place of one warning: that the measurements do not fit, that the truth fits at another
time, that it covers few epochs, or that the navigation files lack many satellites."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `datasets.load`. Each is the command-line option of the same name, without its unit."""

    format: str | None = None
    track: Track | None = None
    """The technology of a ranging log. Left out, it is the format's."""
    sigma_m: float | None = None
    """The nominal noise of one range. Left out, it is the track's."""
    columns: Pairs = ()
    """Our name for a column, with its unit, and its heading or its number from 1. Text or a mapping serves too."""
    rate_hz: float | None = None
    """Sweeps per second, for a log with no times."""
    anchors: Path | None = None
    anchor_columns: Pairs = ()
    anchors_m: Points = ()
    """Each anchor's id and position, in place of a file. A mapping serves too."""
    relabel: Pairs = ()
    """An anchor's id in the log, and its id among the anchors."""
    truth: Path | tuple[float, ...] | None = None
    """A file, or the one position of a static device."""
    truth_columns: Pairs = ()
    lever_arm_m: Points = ()
    """From the truth's point to the antenna, in the frame of the truth's quaternion: x, y, z, or those by target."""
    truth_offset_s: float | None = None
    """Added to the truth's times."""
    defects: tuple[tuple[str, str], ...] = ()
    """Known faults of the recording, each a kind of `DEFECTS` with its statement. A mapping serves too."""
    calibration: Path | None = None
    height_m: float | None = None
    """The text "free" becomes None, and sets `free_height`."""
    free_height: bool = False
    start_m: tuple[float, ...] | Literal["none"] | None = None
    """The text "none" takes away the start position of a catalog entry."""
    drop_anchors: tuple[str, ...] = ()
    motion: Motion = "unknown"
    bounds_m: tuple[float, ...] | None = None
    """x from, x to, y from, y to, and optionally z from, z to. A floor plan image covers exactly these."""
    floor_plan: Path | None = None
    floors_m: tuple[float, ...] = ()
    from_s: float | None = None
    """Seconds after the first epoch, like `to_s`."""
    to_s: float | None = None
    segments: tuple[str, ...] = ()
    """The segments or targets to keep. Left out, all are."""
    sensors: tuple[tuple[str, Pairs], ...] = ()
    """Each sensor's name and its columns, which may name a `file` beside the recording's. A mapping serves too."""
    strict: bool = False
    """Stop at a bad row, instead of skipping it with a warning."""
    inspecting: bool = False
    """Read a range log even without its anchors, whose positions are then NaN. Only `inspect` sets it."""
    first_track: Track | None = None
    """The first `track` that was given, which forms the sweeps. A later one only relabels a data set."""

    # GPS
    systems: str = "G"
    bands: tuple[str, ...] = ("1",)
    reader: Literal["builtin", "georinex"] = "builtin"
    mask_deg: float = 15.0
    without: tuple[str, ...] = ()
    """Corrections to leave out."""

    # Echo
    samples: int = 20
    """N, the number of `t_MEAS` samples that make one range."""

    # FTM
    percentile: float = 50.0
    """Which percentile of a burst's round trips is its range, where a log has the timestamps of each frame."""
    grid_step_m: float | None = None
    """The metres in one step of X and Y, in Feng's layout."""

    def of_venue(self) -> "Options":
        """Without the options that are about this one recording."""
        cleared: dict[str, Any] = {name: getattr(Options, name) for name in OF_ONE_RECORDING}
        return replace(self, **cleared)

    def __post_init__(self) -> None:
        for name in ("anchors", "truth", "calibration", "floor_plan"):
            if isinstance(value := getattr(self, name), str):
                object.__setattr__(self, name, Path(value))
        for name, lengths in (("truth", (2, 3)), ("start_m", (3,)), ("bounds_m", (4, 6)), ("floors_m", range(1000))):
            value = getattr(self, name)
            if value is not None and not isinstance(value, Path) and not (isinstance(value, str) and value == "none"):
                object.__setattr__(self, name, _numbers(name, value, tuple(lengths)))
        if self.height_m is not None:
            object.__setattr__(self, "free_height", str(self.height_m).lower() == "free")
        if self.free_height:
            object.__setattr__(self, "height_m", None)
        for name in ("columns", "anchor_columns", "truth_columns", "relabel"):
            object.__setattr__(self, name, pairs(name, getattr(self, name)))
        sensors = tuple((name, pairs(name, columns)) for name, columns in _named("sensors", self.sensors))
        object.__setattr__(self, "sensors", sensors)
        object.__setattr__(self, "anchors_m", _points("anchors_m", self.anchors_m, (2, 3)))
        object.__setattr__(self, "lever_arm_m", _lever_arms(self.lever_arm_m))
        for name in ("rate_hz", "grid_step_m", "sigma_m", "truth_offset_s", "height_m", "from_s", "to_s", "mask_deg"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _numbers(name, [value], (1,))[0])
        for name in ("drop_anchors", "segments", "without", "bands"):
            value = getattr(self, name)
            items = value if isinstance(value, tuple | list | set | frozenset) else str(value).split(",")
            object.__setattr__(self, name, tuple(str(item).strip() for item in items if str(item).strip()))
        object.__setattr__(self, "defects", _defects(self.defects))
        object.__setattr__(self, "first_track", self.first_track or self.track)
        if self.track not in (None, *TRACKS):
            raise InputError(f'track is "{self.track}"; {suggestion(str(self.track), TRACKS)}')
        if self.sigma_m is not None and not 1e-6 <= self.sigma_m <= 1e6:
            raise InputError(f"sigma is {self.sigma_m:g}; expected a number of metres above 0")
        if self.rate_hz is not None and not 1e-6 <= self.rate_hz <= 1e6:
            raise InputError(f"rate is {self.rate_hz:g}; expected a number of sweeps per second above 0")
        if self.grid_step_m is not None and not 1e-6 <= self.grid_step_m <= 1e6:
            raise InputError(f"the grid step is {self.grid_step_m:g}; expected a number of metres above 0")
        if self.motion not in MOTIONS:
            raise InputError(f'motion is "{self.motion}"; expected one of {", ".join(MOTIONS)}')
        if not isinstance(self.samples, int) or self.samples < 1:
            raise InputError(f"samples is {self.samples}; expected a whole number of at least 1")
        if not isinstance(self.percentile, int | float) or not 0 <= self.percentile <= 100:
            raise InputError(f"percentile is {self.percentile}; expected a number from 0 to 100")
        if self.bounds_m and any(
            low >= high for low, high in zip(self.bounds_m[::2], self.bounds_m[1::2], strict=True)
        ):
            raise InputError("bounds must be XMIN,XMAX,YMIN,YMAX[,ZMIN,ZMAX], each minimum below its maximum")


def pairs(option: str, given: Any) -> Pairs:
    """From a mapping, or from text such as `time_ms=Stamp,range_mm=4`. A value in double quotes may hold commas."""
    if isinstance(given, str):
        items = [item.partition("=") for item in re.findall(r'(?:"[^"]*"|[^,])+', given)]
        given = [(key, value) for key, _, value in items]
    found = tuple((key.strip(), str(value).strip()) for key, value in _named(option, given))
    for key, value in found:
        if not (key and value):
            example = "A1=A2,A2=A1" if option == "relabel" else "time_ms=Stamp,anchor=Dev,range_mm=4"
            raise InputError(f"{option} has {quoted(key or value)} without its other half; expected such as {example}")
        if sum(key == other for other, _ in found) > 1:
            raise InputError(f"{option} gives {quoted(key)} twice")
    return found


def _named(option: str, given: Any) -> list[tuple[str, Any]]:
    try:
        return [(str(key), value) for key, value in (given.items() if isinstance(given, Mapping) else given or ())]
    except (TypeError, ValueError):
        raise InputError(f"{option} is {quoted(str(given))}; expected names, each with its value") from None


def _points(option: str, given: Any, lengths: tuple[int, ...]) -> Points:
    return tuple((key, _numbers(option, value, lengths)) for key, value in _named(option, given))


def _lever_arms(given: Any) -> Points:
    """One arm for all targets has the name ""."""
    is_named = isinstance(given, Mapping) or (
        isinstance(given, tuple | list) and all(isinstance(item, tuple | list) for item in given)
    )
    return _points("lever_arm_m", given if is_named or given is None else {"": given}, (3,))


def _defects(given: Any) -> tuple[tuple[str, str], ...]:
    try:
        defects = dict(given)
    except (TypeError, ValueError):
        raise InputError('defects needs a statement for each kind, such as truth-time = "It is 1 s late."') from None
    for kind, statement in defects.items():
        if kind not in DEFECTS:
            raise InputError(f'no kind of defect is named "{kind}"; {suggestion(str(kind), DEFECTS)}')
        if not isinstance(statement, str) or not statement.strip():
            raise InputError(f"the defect {kind} needs a statement, in quotes")
    return tuple(defects.items())


def _numbers(name: str, value: object, lengths: tuple[int, ...]) -> tuple[float, ...]:
    """Finite numbers, from a sequence or from text with commas."""
    try:
        numbers = tuple(float(item) for item in (value.split(",") if isinstance(value, str) else value))  # type: ignore[attr-defined]
    except (TypeError, ValueError):
        numbers = (math.nan,)
    if len(numbers) not in lengths or not all(map(math.isfinite, numbers)):
        count = " or ".join(map(str, lengths)) if len(lengths) <= 2 else "some"
        wanted = "a number" if lengths == (1,) else f"{count} numbers with commas between them"
        wanted += ', or "free"' if name == "height_m" else ""
        raise InputError(f'{re.sub("_(m|s|hz)$", "", name)} is "{value}"; expected {wanted}')
    return numbers
