"""What is installed, as tables. `list` prints them, and the manual's tables are the same ones."""

from collections.abc import Callable, Iterable, Sequence

import algorithms
from algorithms import Parameter
from algorithms.core import registry
from algorithms.core.plugins import summary_of
from benchmarks.runner.spec import shown
from datasets import adapters, catalog
from datasets.catalog.entry import Entry
from datasets.catalog.public import is_present
from reports.text.table import Cell, Heading, Row, Table


def _table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    cells = tuple(Row(tuple(map(Cell, row))) for row in rows)
    return Table(title.lower(), title, "", tuple(Heading(text, numeric=False) for text in headings), cells)


def algorithm_table() -> Table:
    rows = [
        (name, ", ".join(cls.tracks), "offline" if cls.is_offline() else "causal", summary_of(cls))
        for name, cls in algorithms.available().items()
    ]
    return _table("Algorithms", ("Name", "Tracks", "Kind", "Method"), rows)


def parameter_table() -> Table:
    """A parameter that several algorithms inherit stands once."""
    users: dict[tuple[str, ...], list[str]] = {}
    for name, cls in algorithms.available().items():
        for parameter in cls.parameters.values():
            row = parameter.name, shown(parameter.default), _search(parameter), parameter.meaning
            users.setdefault(row, []).append(name)
    rows = sorted(((", ".join(names), *row) for row, names in users.items()), key=lambda row: row[0])
    return _table("Parameters", ("Algorithms", "Parameter", "Default", "Search", "Meaning"), rows)


def _search(parameter: Parameter) -> str:
    is_range = parameter.kind in (int, float) and len(parameter.search or ()) == 2
    return (" to " if is_range else ", ").join(map(shown, parameter.search or ()))


def dataset_table(*, on_this_machine: bool = True) -> Table:
    def kind(entry: Entry) -> str:
        absent = on_this_machine and entry.source and not is_present(entry.source)
        marks = {"training": entry.training, "heavy": entry.heavy, "not fetched": absent}
        return ", ".join(["simulated" if entry.simulated else "recorded", *(m for m, holds in marks.items() if holds)])

    rows = [(e.name, e.track or "", kind(e), e.description) for e in catalog.entries().values()]
    return _table("Data sets", ("Name", "Track", "Kind", "Content"), rows)


def format_table() -> Table:
    rows = [(name, summary_of(cls)) for name, cls in sorted(adapters.installed().classes.items())]
    return _table("Formats", ("Name", "Content"), rows)


TABLES: dict[str, Callable[[], Table]] = {
    "algorithms": algorithm_table,
    "parameters": parameter_table,
    "datasets": dataset_table,
    "formats": format_table,
}


def plugin_problems() -> list[str]:
    return [
        text
        for found in (registry.installed(), adapters.installed())
        for text in (*found.failures, *found.clashes.values())
    ]
