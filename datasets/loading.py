"""`load`: a trace from a catalog name, a description, or files."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from algorithms import Trace
from algorithms.core.errors import suggestion
from datasets import catalog
from datasets.catalog.description import FILE_NAME, OPTION_NAMES, read_description
from datasets.catalog.entry import Entry, Reference
from datasets.catalog.public import folder_of
from datasets.errors import InputError
from datasets.options import OF_ONE_RECORDING
from datasets.positions.reader import Positions, read_positions
from datasets.recording import Recording

PathLike = str | os.PathLike[str]


def load(*what: PathLike | Sequence[PathLike], seed: int = 0, **options: Any) -> Trace:
    """Read a catalog entry, a data set's TOML file, or the files of one recording in any order.

    The keywords are the fields of `Options`, and override a data set's own. `seed` picks a simulation, and becomes
    the scene's seed.
    """
    entry = resolve(*what)
    with opened(entry, seed, **options) as recording:
        return recording.read(entry.name, seed)


def load_training(
    *what: PathLike | Sequence[PathLike], seed: int = 0, train: Sequence[PathLike] = (), **options: Any
) -> list[Trace]:
    """The traces that `fit` may learn from before it is tested on this data set: `train`, or else its own."""
    with opened(resolve(*what), seed, train, **options) as recording:
        return recording.read_training(seed)


def read_references(entry: Entry, trace: Trace) -> list[tuple[Reference, Positions]]:
    """The tracks that came with the data set, in the frame and on the time scale of its trace."""
    near_s = float(np.median(trace.times_s))
    return [
        (track, read_positions(track.file, trace.scene, near_s=near_s, columns=track.columns))
        for track in entry.references
    ]


def resolve(*what: PathLike | Sequence[PathLike]) -> Entry:
    """The catalog entry of this name, or an entry for this description or these files."""
    items = [item for group in what for item in ([group] if isinstance(group, str | os.PathLike) else group)]
    if not items:
        raise InputError("name a data set or the files of a recording; `tofbench list` shows the data sets")
    if len(items) == 1:
        name, path, entries = items[0], Path(items[0]), catalog.entries()
        if isinstance(name, str) and name in entries:
            return entries[name]
        if description := description_at(path):
            return read_description(description)
        if isinstance(name, str) and not path.exists() and not path.suffix and path.name == name:
            raise InputError(f'no file or data set is named "{name}"; {suggestion(name, entries)}')
    files = tuple(dict.fromkeys(Path(item) for item in items))
    return Entry(files[0].name, None, "", Recording(files))


def description_at(path: Path) -> Path | None:
    """The path itself if it is a TOML file; or the description inside a folder that has one."""
    if path.suffix.lower() == ".toml":
        return path
    return path / FILE_NAME if (path / FILE_NAME).is_file() else None


@contextmanager
def opened(entry: Entry, seed: int = 0, train: Sequence[PathLike] = (), **options: Any) -> Iterator[Recording]:
    """The entry's recording with these options. A simulator's files last until the block ends.

    Each item of `train` is a training recording in place of the entry's own: a data set, or a log that shares the
    recording's anchors and other options, and has its truth inside or in the recording's truth file.
    """
    for key in options:
        if key not in (*OPTION_NAMES, "inspecting"):
            raise InputError(f'no option is named "{key}"; {suggestion(key, OPTION_NAMES)}')
    if seed < 0:
        raise InputError(f"the seed is {seed}; expected a whole number of at least 0")
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="tofbench-"))
        built = entry.build(folder_of(entry.source) if entry.source else Path(scratch), seed)
        own = replace(built.options, **options)
        venue = {key: value for key, value in options.items() if key not in OF_ONE_RECORDING}
        training = [replace(part, options=replace(part.options, **venue)) for part in built.training if not train]
        for item in train:
            other = resolve(item)
            if other.origin == "files" and not description_at(Path(item)):
                layout = options.get("format") if entry.origin == "simulator" else own.format
                training.append(Recording((Path(item),), replace(own.of_venue(), format=layout)))
            else:
                training.append(stack.enter_context(opened(other, seed, **venue)))
        yield Recording(built.files, own, tuple(training))
