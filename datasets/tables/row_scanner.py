"""Which lines of a table are rows, and their cells as text."""

import re
from collections.abc import Iterator, Sequence

from algorithms import Skipped
from datasets.files.skipped import LISTED_PLACES
from datasets.files.source import Source
from datasets.tables.columns import Column
from datasets.tables.layout import HeaderFinder, Layout, could_be_a_row, is_comment, is_wordy, split

_COMMENTED_BY_HAND = 20
"""More rows than this are comments by accident, as when an anchor is named #5."""


class RowScanner:
    def __init__(
        self, source: Source, layout: Layout, columns: Sequence[Column], footer: re.Pattern[str] | None
    ) -> None:
        self.source, self.layout, self.footer = source, layout, footer
        self.columns = [column for column in columns if column.name in layout.places]
        self.headers = HeaderFinder(source, columns)
        self.faults: dict[int, str] = {}
        """What is wrong with each bad row, by line."""
        self.commented: list[int] = []

    def skipped(self) -> Iterator[Skipped]:
        if places := tuple(f"line {line:,}: {self.faults[line]}" for line in sorted(self.faults)[:LISTED_PLACES]):
            yield Skipped(self.source.name, "unreadable", len(self.faults), places=places)
        if places := tuple(f"line {line:,}" for line in self.commented[:LISTED_PLACES]):
            count, reason = len(self.commented), "it starts with #, % or //, and so is a comment"
            yield Skipped(self.source.name, reason, count, places=places, routine=count <= _COMMENTED_BY_HAND)

    def blocks(self) -> Iterator[tuple[list[int], list[list[str]]]]:
        """Line numbers and cells. All the rows of a block have the layout that is current when it is yielded."""
        number = 0
        for block in self.source.blocks():
            lines: list[int] = []
            rows: list[list[str]] = []
            for line in block.replace("\x1a", "").replace("\ufeff", "").removesuffix("\n").split("\n"):
                number += 1
                if number >= self.layout.first_line and (found := self.headers.layout_at(number, line)):
                    yield lines, rows
                    lines, rows = [], []
                    self._change_layout(found)
                elif cells := self._cells(number, line):
                    lines.append(number)
                    rows.append(cells)
            if not block.endswith("\n") and lines and lines[-1] == number:
                self._check_whole(line, number)
            yield lines, rows

    def _change_layout(self, layout: Layout) -> None:
        """Where files were joined, a later part may have its columns in another order or unit."""
        if changed := sorted(layout.places.keys() ^ self.layout.places.keys()):
            cause = f"only one part of the table has {changed[0]}; give all parts the same columns"
            raise self.source.error(cause, layout.first_line - 1)
        self.layout = layout

    def _cells(self, number: int, line: str) -> list[str] | None:
        """None for a line that is no row."""
        layout = self.layout
        if not line or (self.footer and self.footer.match(line)):
            return None
        cells = split(line, layout.delimiter)
        if is_comment(cells):
            if could_be_a_row(cells, layout):
                self.commented.append(number)
        elif number < layout.first_line:
            if layout.header and could_be_a_row(cells, layout):
                self.faults[number] = "the row stands above the header; put the header first"
        elif layout.header and len(cells) > layout.width:
            self.faults[number] = self._too_many(cells)
        elif layout.header or not is_wordy(cells):
            return cells + [""] * (layout.width - len(cells))
        return None

    def _too_many(self, cells: list[str]) -> str:
        hint = "; decimal commas need semicolons between the cells" if self.layout.delimiter == "," else ""
        return f"the row has {len(cells)} cells and the header {self.layout.width}{hint}"

    def _check_whole(self, line: str, number: int) -> None:
        delimiter = self.layout.delimiter
        needed = 1 + max(self.layout.places[column.name] for column in self.columns if column.required)
        count = len(line.split(None if delimiter == " " else delimiter))
        last_must_be_filled = all(not c.may_be_empty for c in self.columns if self.layout.places[c.name] == needed - 1)
        if count < needed or (last_must_be_filled and len(split(line, delimiter)) < needed):
            raise self.source.error(
                "the file is cut off in the middle of this row; copy it again, or delete the row", number
            )
