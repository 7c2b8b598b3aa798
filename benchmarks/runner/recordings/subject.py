"""A recording of a study: what names it, and what reading it left in the cache."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from datasets.catalog.entry import Entry
from datasets.loading import resolve


@dataclass(frozen=True)
class Subject:
    """One recording to run on."""

    what: tuple[str, ...]
    """A catalog name, a description, or the files of a recording."""
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    train: tuple[str, ...] = ()
    seed: int = 0
    training_part: int | None = None
    """Set to run on one of the training recordings instead, as `tune` does."""
    fold: int | None = None
    """Set to run on one fold of that part, with the rest as training data."""

    def entry(self) -> Entry:
        return resolve(self.what)

    def is_as_catalogued(self) -> bool:
        """If so, it gets no warnings: a catalog entry's blemishes are known, and `inspect` lists them."""
        return self.entry().origin != "files" and not self.train and "truth" not in self.options

    def track(self) -> str | None:
        """None for a user's files, until they are read."""
        return self.options.get("track") or self.entry().track


Part = Literal["training", "raw files"]
"""What is prepared only if some estimator wants it."""
Request = tuple[Subject, Path, set[Part]]


@dataclass(frozen=True)
class Prepared:
    subject: Subject
    path: Path
    """An archive of the facts below and of the venue's tables, truth among them."""
    facts: dict[str, Any]

    @property
    def track(self) -> str:
        return self.facts["dataset"]["track"]

    @property
    def has_survey(self) -> bool:
        return len(self.facts["files"]) > 1

    @property
    def inputs(self) -> list[Path]:
        """The file of the epochs, then those of the training traces. Each is named after its content."""
        return [self.path.with_name(name) for name in self.facts["files"]]

    @property
    def raw_files(self) -> Path | None:
        return self.path.with_name(name) if (name := self.facts["raw_files"]) else None
