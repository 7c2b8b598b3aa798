"""A recording, ready to run."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from algorithms.core.arrays import NOTHING, FloatArray, freeze_rows
from algorithms.core.floor_plan import FloorPlan
from algorithms.core.scene import Scene
from algorithms.core.sensors import Sensors, between_epochs

if TYPE_CHECKING:
    import pandas as pd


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


@dataclass(frozen=True, slots=True, eq=False, kw_only=True, repr=False)
class Trace:
    scene: Scene
    """What an estimator is handed at its start."""
    epochs: tuple[Any, ...]
    """All of one of the `Epoch` classes, in the order in which the device got them."""
    truth_m: FloatArray = field(default_factory=lambda: NOTHING)
    """The true position at each epoch (n × 3); NaN where it is not known."""
    segment_ids: tuple[str, ...] = ()
    """The segment of each epoch; empty if there is only one. A segment's epochs stand together."""
    name: str = ""
    """The data set's, or the first file's."""
    floor_plan: FloorPlan | None = None
    """Also the scene's."""
    details: tuple[tuple[str, str], ...] = ()
    """Labelled facts about the files, for `inspect`."""
    skipped: tuple[Skipped, ...] = ()
    """What the reader left out, and why."""
    warnings: tuple[str, ...] = ()
    """What the commands print about it."""
    defects: tuple[tuple[str, str], ...] = ()
    """The kind and the statement of each defect that the data set declares."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "epochs", tuple(self.epochs))
        freeze_rows(self, "truth_m", (len(self.epochs), 3))
        if self.floor_plan is None:
            object.__setattr__(self, "floor_plan", self.scene.floor_plan)
        elif self.floor_plan is not self.scene.floor_plan:
            object.__setattr__(self, "scene", replace(self.scene, floor_plan=self.floor_plan))

    def __repr__(self) -> str:
        segments = self.segments
        duration_s = sum(part.epochs[-1].time_s - part.epochs[0].time_s for part in segments if part.epochs)
        known = int(np.isfinite(self.truth_m).all(axis=1).sum())
        facts = [
            f"{len(self.epochs):,} epochs over {duration_s:,.1f} s",
            *[f"{len(segments):,} segments"] * (len(segments) > 1),
            f"truth at {known:,}" if known else "no truth",
        ]
        return f"<{f'Trace {self.name}'.strip()}: {', '.join(facts)}; {self.scene.summary}>"

    def to_frame(self) -> "pd.DataFrame":
        """A row for each measurement, with its epoch's number, time and truth."""
        from algorithms.core.frames import measurement_frame

        return measurement_frame(self.epochs, self.truth_m, self.segment_ids)

    def with_sensors(self, streams: Mapping[str, FloatArray]) -> Self:
        """The same recording with these sensors. Each has rows of a time, on the epochs' clock, and the values."""
        return self._with(tuple(streams), between_epochs(streams, self.times_s))

    def using(self, sensors: Collection[str]) -> Self:
        """The same recording as an estimator may see it that lists these sensors."""
        kept = tuple(name for name in self.scene.sensors if name in sensors)
        if kept == self.scene.sensors:
            return self
        return self._with(kept, [Sensors({name: epoch.sensors[name] for name in kept}) for epoch in self.epochs])

    def _with(self, names: tuple[str, ...], sensors: Sequence[Sensors]) -> Self:
        epochs = tuple(replace(epoch, sensors=rows) for epoch, rows in zip(self.epochs, sensors, strict=True))
        return replace(self, scene=replace(self.scene, sensors=names), epochs=epochs)

    @property
    def times_s(self) -> FloatArray:
        """The time of each epoch."""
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
