"""Where a table's data begins, what separates its cells, and which cell is which column."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, starmap

from datasets.errors import quoted
from datasets.files.source import Source
from datasets.tables.columns import Column, is_unit_cell
from datasets.tables.headings import Match, Matcher

_SEARCHED_LINES = 200
_DECIMAL = re.compile(r"(^|[\t;,| ])[+-]?[0-9]+\.[0-9]+($|[\t;,| ])")
DELIMITERS = ("\t", ";", ",", "|", " ")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(VALUE|REF|NUM|NULL|DIV/0)!)")
_NUMBER = re.compile(r"[+−-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_VALUE = re.compile(rf"{_NUMBER.pattern}( ?[a-zµ]{{1,3}})?|[0-9][0-9:TZ .+/-]+|\[[^]]*[0-9][^]]*\]")
"""A number with or without its unit, a date, or a list."""


@dataclass(frozen=True)
class Layout:
    delimiter: str
    first_line: int
    """The number of the first line that can hold data."""
    places: dict[str, int]
    """The index of each column that the file has."""
    scales: dict[str, float]
    header: tuple[str, ...]
    """Empty in a headerless file."""
    width: int
    """The number of cells in a whole row."""
    unitless: frozenset[str] = frozenset()
    """The columns whose unit nobody named."""


def opening_lines(source: Source) -> list[tuple[int, str]]:
    """The first lines that are not blank, with their numbers."""
    return list(islice(((n, line) for n, line in enumerate(source.head_lines, start=1) if line), _SEARCHED_LINES))


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, trimmed, without the empty ones at its end. A row never spans lines."""
    if delimiter == " ":
        cells = line.split()
    elif '"' in line:
        cells = next(csv.reader([line.strip("\n")], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_comment(cells: Sequence[str]) -> bool:
    return not cells or (cells[0].startswith(("#", "//", "%")) and not _SPREADSHEET_ERROR.fullmatch(cells[0]))


def could_be_a_row(cells: Sequence[str], layout: Layout) -> bool:
    """Whether a title or a comment is as wide as a row, and at least half numbers."""
    return len(cells) == layout.width > 2 and 2 * _count_numbers(cells) >= len(cells)


def is_wordy(cells: Sequence[str]) -> bool:
    """Whether no cell is a number, as in a title or a header."""
    return not any(map(_NUMBER.fullmatch, cells))


def _count_numbers(cells: Sequence[str]) -> int:
    return sum(map(bool, map(_NUMBER.fullmatch, cells)))


def first_rows(source: Source, count: int = 20) -> list[list[str]]:
    """The first rows that are mostly numbers, with decimal points. For recognising a headerless layout."""
    return [list(cells) for cells in _first_rows(tuple(line for _, line in opening_lines(source)), count)]


@lru_cache(maxsize=8)
def _first_rows(lines: tuple[str, ...], count: int) -> list[list[str]]:
    """Kept, since several formats ask."""
    best: list[list[str]] = []
    for delimiter in DELIMITERS:
        found = (cells for line in lines if delimiter in line and _is_data(cells := split(line, delimiter)))
        rows = list(islice(found, count))
        if sum(map(len, rows)) > sum(map(len, best)) and not (best and delimiter == ","):
            best = rows
    return [[cell.replace(",", ".").replace("−", "-") for cell in cells] for cells in best]


def _is_data(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and not is_comment(cells) and 2 * _count_numbers(cells) > len(cells)


class HeaderFinder:
    """Tells whether a line names every required column, and the layout of the rows below it if so."""

    def __init__(self, source: Source, columns: Sequence[Column]) -> None:
        self._source, self._matcher = source, Matcher(source, columns)
        self._required = [column.name for column in columns if column.required]
        self._mentions = self._matcher.mentions()

    def is_mentioned(self, text: str) -> bool:
        """Whether the text has a word of each required column."""
        lowered = text.lower()
        for words in self._mentions:  # noqa: SIM110 (every row passes here)
            if not words.search(lowered):
                return False
        return True

    def layout_at(self, number: int, line: str) -> Layout | None:
        if not self.is_mentioned(line) or (not self._mentions and _DECIMAL.search(line)):
            return None
        for delimiter in DELIMITERS if re.search(r"[^\W\deE]", line) else ():
            cells = header_cells(line, delimiter)
            if len(cells) < len(self._required) or not is_wordy(self._matcher.numbered_cells(cells)):
                continue
            # Prose that mentions the columns is no header: a header is as wide as the rows below it.
            if delimiter == " " and any(mark in line for mark in DELIMITERS[:-1]):
                continue
            matches = self._matcher.matches(cells)
            if all(name in matches for name in self._required) and matches.keys() - self._matcher.numbered.keys():
                return _layout(self._source, number + 1, delimiter, cells, matches)
        return None


def header_cells(line: str, delimiter: str) -> list[str]:
    """Without the mark of a comment, where that is a word of its own."""
    cells = split(line, delimiter)
    return cells[1:] if delimiter == " " and cells[:1] in (["#"], ["%"], ["//"]) else cells


def find_header(source: Source, columns: Sequence[Column]) -> Layout | None:
    """The layout given by the first line that names every required column, or by the numbers that the user gave."""
    finder, lines = HeaderFinder(source, columns), opening_lines(source)
    is_possible = finder.is_mentioned("\n".join(line for _, line in lines))
    named = next(filter(None, starmap(finder.layout_at, lines)), None) if is_possible else None
    return named or (_find_numbered(source, columns) if source.columns else None)


def _layout(
    source: Source, first_line: int, delimiter: str, cells: list[str], matches: dict[str, list[Match]]
) -> Layout:
    for name, found in matches.items():
        if len(found) > 1:
            first, second = (quoted(cells[match.place]) for match in found[:2])
            cause = f"the columns {first} and {second} could both be {name}; remove one, or choose with --columns"
            raise source.error(cause, first_line - 1)
    places = {name: found[0].place for name, found in matches.items()}
    scales = {name: found[0].scale for name, found in matches.items()}
    unitless = frozenset(name for name, found in matches.items() if found[0].unitless)
    width = len(cells) or 1 + max(places.values())
    return Layout(delimiter, first_line, places, scales, tuple(cells), width, unitless)


def _find_numbered(source: Source, columns: Sequence[Column]) -> Layout | None:
    matcher, shape = Matcher(source, columns), outline(source)
    if not shape or not matcher.numbered or any(c.required and c.name not in matcher.numbered for c in columns):
        return None
    if matcher.given.keys() - matcher.numbered.keys() or max(matcher.numbered.values()) >= shape.width:
        return None
    matches = matcher.matches([*shape.header, *[""] * (shape.width - len(shape.header))])
    numbered = {name: matches[name] for name in matcher.numbered}
    return _layout(source, shape.first_line, shape.delimiter, [], numbered)


@dataclass(frozen=True)
class Outline:
    """What can be told of a table without knowing its columns."""

    delimiter: str
    header: list[str]
    """Empty if there seems to be none."""
    rows: list[list[str]]
    first_line: int

    @property
    def width(self) -> int:
        return max(map(len, [self.header, *self.rows]))


def outline(source: Source) -> Outline | None:
    """None unless most of the first lines are rows with a number in them."""
    lines = opening_lines(source)
    for delimiter in DELIMITERS if "\0" not in source.head[:2000] else ():
        split_lines = [(number, split(line, delimiter)) for number, line in lines]
        filled = [(number, cells) for number, cells in split_lines if not is_comment(cells)]
        rows = [(number, cells) for number, cells in filled if len(cells) > 1 and _has_values(cells)]
        if not rows or 2 * len(rows) < len(filled) - 2:
            continue
        usual = sorted(len(cells) for _, cells in rows)[len(rows) // 2]
        # A heading may be a number, as an anchor's id is; but a row has one where the rows below it do.
        if len(rows) > 1 and not _is_value(rows[0][1][0]) and all(_is_value(cells[0]) for _, cells in rows[1:]):
            rows = rows[1:]
        above = [header_cells(line, delimiter) for number, line in lines if number < rows[0][0]]
        wide = [cells for cells in above if len(cells) > 1 and 2 * len(cells) >= usual]
        headers = [cells for cells in wide if not all(map(is_unit_cell, cells))]
        return Outline(delimiter, headers[-1] if headers else [], [cells for _, cells in rows], rows[0][0])
    return None


def _has_values(cells: Sequence[str]) -> bool:
    return any(map(_is_value, cells))


def _is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell))


def find_positions(source: Source, columns: Sequence[Column]) -> Layout | None:
    """The layout of a headerless file, from its first line that holds the required columns in their order."""
    needed = sum(column.required for column in columns)
    for number, line in opening_lines(source):
        for delimiter in DELIMITERS:
            cells = split(line, delimiter)
            if len(cells) >= needed and _is_data(cells):
                places = {column.name: index for index, column in enumerate(columns[: len(cells)])}
                first = _first_damaged_line(source, number, delimiter)
                return Layout(delimiter, first, places, dict.fromkeys(places, 1.0), (), len(places))
    return None


def _first_damaged_line(source: Source, first_whole: int, delimiter: str) -> int:
    """Short rows above the first whole one are data too, to be counted as bad; titles are not."""
    above = source.head_lines[: first_whole - 1]
    return next((n for n, line in enumerate(above, start=1) if _is_data(split(line, delimiter))), first_whole)
