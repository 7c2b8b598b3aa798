"""A named data set."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from algorithms import Track
from datasets.catalog.public import sources
from datasets.errors import encodable
from datasets.recording import Recording


@dataclass(frozen=True)
class Entry:
    name: str
    track: Track | None
    """None for a user's files, until they are read."""
    description: str
    build: Callable[[Path, int], Recording]
    """From a folder and a seed. A simulator writes its files there; a public set finds its files there."""
    source: str | None = None
    """The public download that holds the files."""
    origin: Literal["simulator", "public", "files"] = "simulator"
    """Set to "public" for an entry with a source."""
    simulated: bool = False
    """True for our simulators, and for public files that someone else simulated."""
    heavy: bool = False
    """Left out of `run all` and `run TRACK` without `--full`."""
    training: bool = False
    """Defaults may be chosen on all of it. Reports say so, and keep it out of the overall ranking."""
    training_s: float | None = None
    """Defaults may be chosen on this many seconds at its start. `tune` splits it there."""
    credit: str = ""
    """Who made it. A public set takes this, and its licence, from its source."""
    licence: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", encodable(self.name))
        if self.source:
            object.__setattr__(self, "origin", "public")
            object.__setattr__(self, "credit", sources()[self.source].credit)
            object.__setattr__(self, "licence", sources()[self.source].licence)
        if self.origin == "simulator":
            object.__setattr__(self, "simulated", True)
