"""What is installed, as tables. `list` prints them, and the manual's tables are the same ones."""

from collections.abc import Callable, Iterable, Sequence
from statistics import mode

import algorithms
from algorithms import Parameter
from algorithms.core import registry
from algorithms.core.plugins import summary_of
from benchmarks.runner.spec import shown
from datasets import adapters, catalog
from datasets.catalog.entry import Entry
from datasets.catalog.public import is_present, size_of, sources
from reports.text.escaping import for_markdown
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
        training = f"first {entry.training_s:g} s training" if entry.training_s else "training"
        marks = {training: entry.training or entry.training_s, "heavy": entry.heavy, "not fetched": absent}
        return ", ".join(["simulated" if entry.simulated else "recorded", *(m for m, holds in marks.items() if holds)])

    rows = [(e.name, e.track or "", kind(e), e.description) for e in catalog.entries().values()]
    return _table("Data sets", ("Name", "Track", "Kind", "Content"), rows)


def venue_table() -> Table:
    """The recorded data sets, by the unit that counts once in a ranking."""
    venues: dict[tuple[str, str], list[Entry]] = {}
    for entry in catalog.entries().values():
        if not entry.simulated:
            venues.setdefault((entry.track or "", entry.venue), []).append(entry)
    rows = [
        (venue, track, str(len(sets)), mode(entry.truth_quality for entry in sets))
        for (track, venue), sets in venues.items()
    ]
    return _table("Venues", ("Venue", "Track", "Sets", "Truth"), rows)


def defect_table() -> Table:
    """What the descriptions declare, and nothing corrects."""
    sets: dict[str, list[str]] = {}
    for entry in catalog.entries().values():
        for _, statement in entry.recording.options.defects if entry.recording else ():
            sets.setdefault(statement, []).append(entry.name)
    return _table("Defects", ("Data sets", "Defect"), [(", ".join(names), text) for text, names in sets.items()])


def credits_markdown() -> str:
    rows = [
        f"| [{for_markdown(s.name)}]({s.url}) | {size_of(s.files)} | {for_markdown(s.credit)} "
        f"| {for_markdown(s.licence)} |\n"
        for s in sources().values()
    ]
    total = size_of(file for source in sources().values() for file in source.files)
    return "".join([f"| Download | {total} in all | Credit | Licence |\n", "| --- | ---: | --- | --- |\n", *rows])


def catalog_blocks() -> dict[str, str]:
    """The generated parts of the manual's page on data sets."""
    return {
        "datasets": dataset_table(on_this_machine=False).markdown(),
        "venues": venue_table().markdown(),
        "defects": defect_table().markdown(),
        "credits": credits_markdown(),
    }


def format_table() -> Table:
    rows = [(name, summary_of(cls)) for name, cls in sorted(adapters.installed().classes.items())]
    return _table("Formats", ("Name", "Content"), rows)


TABLES: dict[str, Callable[[], Table]] = {
    "algorithms": algorithm_table,
    "parameters": parameter_table,
    "datasets": dataset_table,
    "venues": venue_table,
    "formats": format_table,
}


def plugin_problems() -> list[str]:
    return [
        text
        for found in (registry.installed(), adapters.installed())
        for text in (*found.failures, *found.clashes.values())
    ]
