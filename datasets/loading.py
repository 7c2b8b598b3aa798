"""`load`: a trace from a catalog name or from files."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from algorithms import Trace
from algorithms.core.errors import suggestion
from datasets import catalog
from datasets.catalog.entry import Entry
from datasets.errors import InputError
from datasets.options import Options
from datasets.public import folder_of
from datasets.recording import Recording

PathLike = str | os.PathLike[str]


def load(*what: PathLike | Sequence[PathLike], seed: int = 0, **options: Any) -> Trace:
    """Read a catalog entry, or the files of one recording in any order.

    The keywords are the fields of `Options`, and override an entry's own. `seed` picks a simulation, and becomes
    the scene's seed.
    """
    entry = resolve(*what)
    with opened(entry, seed, **options) as recording:
        return recording.read(entry.name, seed)


def load_training(*what: PathLike | Sequence[PathLike], seed: int = 0, **options: Any) -> list[Trace]:
    """The traces that `fit` may learn from before it is tested on this data set; often none."""
    entry = resolve(*what)
    with opened(entry, seed, **options) as recording:
        return [part.read(seed=seed) for part in recording.training]


def resolve(*what: PathLike | Sequence[PathLike]) -> Entry:
    """The catalog entry of this name, or an entry for these files."""
    items = [item for group in what for item in ([group] if isinstance(group, str | os.PathLike) else group)]
    if not items:
        raise InputError("name a data set or the files of a recording; `tofbench list` shows the data sets")
    entries = catalog.entries()
    if len(items) == 1 and isinstance(name := items[0], str):
        if name in entries:
            return entries[name]
        if not Path(name).exists() and not Path(name).suffix and Path(name).name == name:
            raise InputError(f'no file or data set is named "{name}"; {suggestion(name, entries)}')
    files = tuple(dict.fromkeys(Path(item) for item in items))
    return Entry(files[0].name, None, "", lambda folder, seed: Recording(files), origin="files")


@contextmanager
def opened(entry: Entry, seed: int = 0, **options: Any) -> Iterator[Recording]:
    """The entry's recording with these options. A simulator's files last until the block ends."""
    known = [option.name for option in fields(Options)]
    for key in options:
        if key not in known:
            raise InputError(f'no option is named "{key}"; {suggestion(key, known)}')
    with tempfile.TemporaryDirectory(prefix="tofbench-") as scratch:
        recording = entry.build(folder_of(entry.source) if entry.source else Path(scratch), seed)
        venue = {key: value for key, value in options.items() if key not in _OF_ONE_RECORDING}
        training = tuple(replace(part, options=replace(part.options, **venue)) for part in recording.training)
        yield Recording(recording.files, replace(recording.options, **options), training)


_OF_ONE_RECORDING = ("truth", "start_m", "from_s", "to_s")
"""Options that say nothing about the training recordings."""
