"""The table of a log that is lines of text, and not CSV."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from algorithms import Skipped
from datasets.files.skipped import LISTED_PLACES
from datasets.files.source import Source
from datasets.tables.reader import Table


class TextLog:
    """Collects rows with their line numbers, and the lines that should have been rows."""

    def __init__(self, source: Source, strict: bool) -> None:
        self.source, self.strict = source, strict
        self.columns: dict[str, list[Any]] = {}
        self.lines: list[int] = []
        self.faults: list[str] = []
        self.fault_count = 0

    def numbered_lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.source.lines(), start=1)

    def add(self, line: int, row: Mapping[str, float | str]) -> None:
        self.lines.append(line)
        for name, value in row.items():
            self.columns.setdefault(name, []).append(value)

    def fault(self, line: int, cause: str) -> None:
        if self.strict:
            raise self.source.error(cause, line)
        self.fault_count += 1
        if len(self.faults) < LISTED_PLACES:
            self.faults.append(f"line {line:,}: {cause}")

    def table(self, expected: str) -> Table:
        if not self.lines:
            raise self.source.error(f"{self.faults[0] if self.faults else 'there is no measurement'}; {expected}")
        columns = {
            name: np.array(values, dtype=object if isinstance(values[0], str) else float)
            for name, values in self.columns.items()
        }
        note = Skipped(self.source.name, "unreadable", self.fault_count, "line", tuple(self.faults))
        return Table(self.source, columns, np.array(self.lines), (note,) if self.faults else (), self.strict)
