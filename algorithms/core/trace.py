"""A recording, ready to run."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from algorithms.core.arrays import NOTHING, FloatArray, freeze_rows
from algorithms.core.scene import Scene


@dataclass(frozen=True, slots=True)
class Skipped:
    """Input that a reader left out, for one reason."""

    file: str
    reason: str
    count: int = 1
    unit: str = "row"
    places: tuple[str, ...] = ()
    """Where, and what stood there: 'line 212: t_meas is "n/a"'. A long list is cut short."""
    routine: bool = False
    """True for what a healthy file has too, such as satellites below the mask: listed, but never a warning."""


@dataclass(frozen=True, slots=True, eq=False)
class FloorPlan:
    png: bytes
    extent_m: tuple[float, float, float, float]
    """Left, right, bottom and top edge of the image."""


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Trace:
    scene: Scene
    epochs: tuple[Any, ...]
    """All of one of the `Epoch` classes, in the order in which the device got them."""
    truth_m: FloatArray = field(default_factory=lambda: NOTHING)
    """The true position at each epoch (n × 3); NaN where it is not known."""
    segment_ids: tuple[str, ...] = ()
    """The segment of each epoch; empty if there is only one. A segment's epochs stand together."""
    name: str = ""
    floor_plan: FloorPlan | None = None
    details: tuple[tuple[str, str], ...] = ()
    """Labelled facts about the files, for `inspect`."""
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()
    defects: tuple[tuple[str, str], ...] = ()
    """The kind and the statement of each defect that the data set declares."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "epochs", tuple(self.epochs))
        freeze_rows(self, "truth_m", (len(self.epochs), 3))

    @property
    def times_s(self) -> FloatArray:
        return np.array([epoch.time_s for epoch in self.epochs], dtype=float)

    @property
    def has_truth(self) -> bool:
        return bool(np.isfinite(self.truth_m).all(axis=1).any())

    @property
    def segments(self) -> tuple[Self, ...]:
        """The survey points or separate walks, on each of which an estimator starts afresh."""
        if not (ids := self.segment_ids):
            return (self,)
        starts = [0, *(index for index in range(1, len(ids)) if ids[index] != ids[index - 1])]
        ends = [*starts[1:], len(self.epochs)]
        return tuple(self.select(range(start, end)) for start, end in zip(starts, ends, strict=True))

    def select(self, indices: Sequence[int] | np.ndarray[Any, Any]) -> Self:
        """The same recording with only these epochs."""
        return replace(
            self,
            epochs=tuple(self.epochs[index] for index in indices),
            truth_m=self.truth_m[np.asarray(indices, dtype=int)],
            segment_ids=tuple(self.segment_ids[index] for index in indices) if self.segment_ids else (),
        )
