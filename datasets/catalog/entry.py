"""A named data set."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from algorithms import Track
from algorithms.core.papers import Paper
from datasets.errors import encodable
from datasets.recording import Recording


@dataclass(frozen=True)
class Reference:
    """A track that came with the recording: a device's own fix, or the authors' own track."""

    name: str
    file: Path
    note: str = ""
    """What it may have used besides the recording's measurements."""
    columns: str = ""
    """As the option of that name, where the file's headings are not ours."""


@dataclass(frozen=True)
class Entry:
    name: str
    track: Track | None
    """None for a user's files that do not state it, until they are read."""
    description: str
    recording: Recording | None
    """None for a simulator."""
    source: str | None = None
    """The public download that holds the files."""
    origin: Literal["simulator", "public", "files"] = "files"
    simulated: bool = False
    """True for our simulators, and for files that someone else simulated."""
    heavy: bool = False
    """Left out of `run all` and `run TRACK` without `--full`."""
    first: bool = False
    """Listed before the track's other simulations, so that `check` runs on it."""
    training: bool = False
    """Defaults may be chosen on all of it. Reports say so, and keep it out of the overall ranking."""
    training_s: float | None = None
    """Defaults may be chosen on this many seconds at its start. `tune` splits it there."""
    credit: str = ""
    licence: str = ""
    citation: Paper | None = None
    venue: str = ""
    """The sets that share it count once in a ranking. Left out, it is the set's name."""
    truth_quality: str = ""
    references: tuple[Reference, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", encodable(self.name))
        object.__setattr__(self, "venue", self.venue or self.name)

    @property
    def build(self) -> Callable[[Path, int], Recording]:
        """The recording, from a folder and a seed. Only a simulator uses them: it writes its files there."""
        if recording := self.recording:
            return lambda folder, seed: recording
        from datasets.simulators.scenarios import SCENARIOS

        return SCENARIOS[self.name]
