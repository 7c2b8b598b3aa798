"""Which lines of a table are rows, and their cells as text."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import takewhile

from algorithms import Skipped
from datasets.errors import quoted
from datasets.files.skipped import LISTED_PLACES
from datasets.files.source import Source, lines_of
from datasets.tables.columns import Column, plain_name
from datasets.tables.headings import Matcher
from datasets.tables.layout import HeaderFinder, Layout, could_be_a_row, is_comment, is_wordy, split

_COMMENTED_BY_HAND = 20
"""More rows than this are comments by accident, as when an anchor is named #5."""


@cache
def _plain_row(delimiter: str, width: int, is_padded: bool) -> re.Pattern[str]:
    letter, mark, pad = r"[0-9a-z.:+\-\w]", re.escape(delimiter), " *" if is_padded else ""
    cell = f"{letter}+" if delimiter == " " else f"(?:{letter}+ *)?" if is_padded else f"{letter}*"
    return re.compile(rf"(?={pad}-?[0-9])(?:{pad}{cell}{mark}){{{width - 1}}}{pad}{letter}+{pad}")


class RowScanner:
    def __init__(
        self,
        source: Source,
        layout: Layout,
        columns: Sequence[Column],
        footer: re.Pattern[str] | None,
        extra_cells: bool,
    ) -> None:
        self.source, self.layout, self.footer, self.extra_cells = source, layout, footer, extra_cells
        self.columns = [column for column in columns if column.name in layout.places]
        self.headers = HeaderFinder(source, columns)
        self.faults: dict[int, str] = {}
        """What is wrong with each bad row, by line."""
        self.commented: list[int] = []
        self._under_header = bool(layout.header)
        self._listed = [column.name for column in self.columns if column.listed]

    def skipped(self) -> Iterator[Skipped]:
        if places := tuple(f"line {line:,}: {self.faults[line]}" for line in sorted(self.faults)[:LISTED_PLACES]):
            yield Skipped(self.source.name, "unreadable", len(self.faults), places=places)
        if places := tuple(f"line {line:,}" for line in self.commented[:LISTED_PLACES]):
            count, reason = len(self.commented), "it starts with #, % or //, and so is a comment"
            yield Skipped(self.source.name, reason, count, places=places, routine=count <= _COMMENTED_BY_HAND)

    def blocks(self) -> Iterator[tuple[list[int], list[str]]]:
        """Line numbers, and the cells of those rows end to end. All have the layout that is current at the time."""
        first = 1
        for block in self.source.blocks():
            texts = lines_of(block.replace("\ufeff", ""))
            lines: list[int] = []
            cells: list[str] = []
            number, end = first, first + len(texts)
            while number < end:
                if lines and (plain := self._plain_rows(texts, number - first)):
                    lines += range(number, number := number + len(plain))
                    mark = self.layout.delimiter
                    cells += " ".join(plain).split() if mark == " " else mark.join(plain).replace(" ", "").split(mark)
                    continue
                text = texts[number - first]
                if number >= self.layout.first_line and (found := self.headers.layout_at(number, text)):
                    yield lines, cells
                    lines, cells = [], []
                    self._change_layout(found)
                else:
                    for row in self._rows(number, text):
                        lines.append(number)
                        cells += row[: self.layout.width]
                number += 1
            if not block.endswith("\n") and lines and lines[-1] == end - 1:
                self._check_whole(texts[-1], end - 1)
            yield lines, cells
            first = end

    def _plain_rows(self, texts: list[str], start: int) -> list[str]:
        """The quick way: the whole rows from here on that start with a number, and hold only plain words."""
        is_plain = _plain_row(self.layout.delimiter, self.layout.width, " " in texts[start]).fullmatch
        if not is_plain(texts[start]):
            return []
        rows = takewhile(is_plain, map(texts.__getitem__, range(start, len(texts))))
        if (footer := self.footer) is None:
            return list(rows)
        return list(takewhile(lambda row: not footer.match(row), rows))

    def _rows(self, number: int, line: str) -> list[list[str]]:
        if not (cells := self._cells(number, line)) or (self._under_header and self._units(number, cells)):
            return []
        return self._unlisted(number, cells) if self._listed and "[" in line else [cells]

    def _change_layout(self, layout: Layout) -> None:
        """Where files were joined, a later part may have its columns in another order or unit."""
        if changed := sorted(layout.places.keys() ^ self.layout.places.keys()):
            cause = f"only one part of the table has {changed[0]}; give all parts the same columns"
            raise self.source.error(cause, layout.first_line - 1)
        self.layout, self._under_header = layout, True

    def _units(self, number: int, cells: list[str]) -> bool:
        """Whether the row under the header is one of units. They count where the heading names none."""
        self._under_header, layout = False, self.layout
        written = {column: plain_name(cells[layout.places[column.name]]) for column in self.columns}
        units = {column.name: column.units[unit] for column, unit in written.items() if unit in column.units}
        if not units or not is_wordy(cells) or any(c.units and re.search("[0-9]", u) for c, u in written.items()):
            return False
        given = Matcher(self.source, self.columns).given
        for name, scale in units.items():
            if name not in layout.unitless and name not in given and scale != layout.scales[name]:
                place = layout.places[name]
                cause = f"{quoted(cells[place])} stands under {quoted(layout.header[place])}; name one unit"
                raise self.source.error(cause, number)
        scales = layout.scales | {name: scale for name, scale in units.items() if name in layout.unitless}
        self.layout = replace(layout, scales=scales, unitless=layout.unitless - units.keys())
        return True

    def _unlisted(self, number: int, cells: list[str]) -> list[list[str]]:
        """A row for each item of the lists in the cells."""
        lists = {
            place: re.findall(r"""[^\s,;'"]+""", cells[place][1:-1])
            for place in map(self.layout.places.__getitem__, self._listed)
            if cells[place].startswith("[") and cells[place].endswith("]")
        }
        if len(lengths := set(map(len, lists.values()))) > 1:
            self.faults[number] = "the lists in the row differ in length"
            return []
        count = lengths.pop() if lists else 1
        return [[lists[place][n] if place in lists else cell for place, cell in enumerate(cells)] for n in range(count)]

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
            if layout.header and number != layout.first_line - 1 and could_be_a_row(cells, layout):
                self.faults[number] = "the row stands above the header; put the header first"
        elif layout.header and len(cells) > layout.width and not self.extra_cells:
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
