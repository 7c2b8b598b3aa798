"""What a user can say about a recording that its files do not."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from algorithms import MOTIONS, TRACKS, Motion, Track
from algorithms.core.errors import suggestion
from datasets.errors import InputError

OF_ONE_RECORDING = ("truth", "start_m", "from_s", "to_s", "truth_offset_s", "defects")
"""The options that do not carry over from a recording to the training recordings of its venue."""
DEFECTS = ("misfit", "truth-time", "truth-coverage", "other")
"""A declared defect takes the place of one warning: that the measurements do not fit, that the truth fits at another
time, or that it covers few epochs."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `datasets.load`. Each is the command-line option of the same name, without its unit."""

    format: str | None = None
    track: Track | None = None
    """The technology of a ranging log. Left out, it is the format's."""
    sigma_m: float | None = None
    """The nominal noise of one range. Left out, it is the track's."""
    anchors: Path | None = None
    truth: Path | tuple[float, ...] | None = None
    """A file, or the one position of a static device."""
    truth_offset_s: float | None = None
    """Added to the truth's times."""
    defects: tuple[tuple[str, str], ...] = ()
    """Known faults of the recording, each a kind of `DEFECTS` with its statement. A mapping serves too."""
    calibration: Path | None = None
    height_m: float | None = None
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
    strict: bool = False
    """Stop at a bad row, instead of skipping it with a warning."""
    inspecting: bool = False
    """Read a range log even without its anchors, whose positions are then NaN. Only `inspect` sets it."""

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
        for name in ("sigma_m", "truth_offset_s", "height_m", "from_s", "to_s", "mask_deg"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _numbers(name, [value], (1,))[0])
        for name in ("drop_anchors", "without", "bands"):
            value = getattr(self, name)
            items = value if isinstance(value, tuple | list | set | frozenset) else str(value).split(",")
            object.__setattr__(self, name, tuple(str(item).strip() for item in items if str(item).strip()))
        object.__setattr__(self, "defects", _defects(self.defects))
        if self.track not in (None, *TRACKS):
            raise InputError(f'track is "{self.track}"; {suggestion(str(self.track), TRACKS)}')
        if self.sigma_m is not None and not 1e-6 <= self.sigma_m <= 1e6:
            raise InputError(f"sigma is {self.sigma_m:g}; expected a number of metres above 0")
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
        raise InputError(f'{name.removesuffix("_m").removesuffix("_s")} is "{value}"; expected {wanted}')
    return numbers
