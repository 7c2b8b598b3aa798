"""One module per file format. Every `Adapter` in this folder is found."""

from collections.abc import Sequence
from functools import cache
from typing import ClassVar

from algorithms import Trace
from algorithms.core.errors import suggestion
from algorithms.core.plugins import Plugins, discover
from datasets.errors import InputError, quoted
from datasets.files.source import Source
from datasets.options import Options
from datasets.tables.layout import outline

ENTRY_POINT_GROUP = "tofbench.datasets"
ANY_TABLE = "ranges"
"""The format that reads a table which no other knows, or says what it lacks."""


class Adapter:
    """Subclass it, set `name`, and write `detect` and `read`. The docstring's first line describes the format."""

    name: ClassVar[str] = ""
    precedence: ClassVar[int] = 0
    """Of the formats that detect a file, the highest has it: 1 for an unmistakable mark, −1 for a mere guess."""
    companions: ClassVar[tuple[str, ...]] = ()
    """The formats of other files that belong to its recordings."""

    def detect(self, source: Source) -> bool:
        """Whether the file is of this format, judged by `source.head`."""
        raise NotImplementedError

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        """The recording in these files, which come in any order.

        The adapter applies the options that shape measurements, such as the anchors, the calibration and the
        anchors to drop. `load` applies those that describe the scene, the truth and the time span.
        """
        raise NotImplementedError


@cache
def installed() -> Plugins[Adapter]:
    return discover(Adapter, "datasets.adapters", ENTRY_POINT_GROUP)


def choose_adapter(sources: Sequence[Source], name: str | None) -> Adapter:
    """The adapter of this name, or else the one that recognises all the files."""
    plugins = installed()
    if name is None:
        names = [_detect(source) for source in sources]
        name = max(names, key=lambda found: len(_with_companions(found).intersection(names)))
        first = sources[names.index(name)]
        for source in sources if len(set(names)) > 1 else ():
            if not formats_of(source):
                raise _unknown(source)
        for source, other in zip(sources, names, strict=True):
            if other not in _with_companions(name):
                raise source.error(f"this is {other} and {first.name} is {name}; give the files of one recording")
    if name in plugins.clashes:
        raise InputError(plugins.clashes[name])
    if name not in plugins.classes:
        raise InputError(f'no format is named "{name}"; {suggestion(name, plugins.classes)}')
    return plugins.classes[name]()


def _with_companions(name: str) -> set[str]:
    return {name, *installed().classes.get(name, Adapter).companions}


def formats_of(source: Source) -> list[str]:
    classes = installed().classes
    for level in sorted({adapter.precedence for adapter in classes.values()}, reverse=True):
        if found := sorted(
            name for name, kind in classes.items() if kind.precedence == level and kind().detect(source)
        ):
            return found
    return []


def _detect(source: Source) -> str:
    names = formats_of(source)
    if source.columns and (not names or installed().classes[ANY_TABLE]().detect(source)):
        return ANY_TABLE
    if len(names) > 1:
        raise source.error(f"the content fits several formats; choose with --format {' or '.join(names)}")
    if names:
        return names[0]
    if installed().clashes:
        raise InputError(next(iter(installed().clashes.values())))
    if outline(source):
        return ANY_TABLE
    raise _unknown(source)


def _unknown(source: Source) -> InputError:
    number, line = next(((n, line) for n, line in enumerate(source.head.split("\n"), 1) if line.strip()), (1, ""))
    found = "binary data" if "\0" in source.head[:2000] else quoted(line.strip(), 60)
    return source.error(f"{found} starts no known kind of recording; `tofbench list formats` shows them", number)
