"""Where a table's data begins, what separates its cells, and which cell is which column."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import starmap

from datasets.errors import quoted
from datasets.files.source import Source
from datasets.tables.columns import Column, plain_name

_SEARCHED_LINES = 200
_DELIMITERS = ("\t", ";", ",", "|", " ")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(VALUE|REF|NUM|NULL|DIV/0)!)")
_NUMBER = re.compile(r"[+−-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")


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
    return len(cells) == layout.width > 2 and 2 * sum(not is_wordy([cell]) for cell in cells) >= len(cells)


def is_wordy(cells: Sequence[str]) -> bool:
    """Whether no cell is a number, as in a title or a header."""
    return not any(_NUMBER.fullmatch(cell) for cell in cells)


def first_rows(source: Source, count: int = 20) -> list[list[str]]:
    """The first rows that are mostly numbers, with decimal points. For recognising a headerless layout."""
    lines = source.head_lines[:_SEARCHED_LINES]
    best: list[list[str]] = []
    for delimiter in _DELIMITERS:
        rows = [cells for line in lines if _is_data(cells := split(line, delimiter))][:count]
        if sum(map(len, rows)) > sum(map(len, best)) and not (best and delimiter == ","):
            best = rows
    return [[cell.replace(",", ".").replace("−", "-") for cell in cells] for cells in best]


def _is_data(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and not is_comment(cells) and 2 * sum(not is_wordy([cell]) for cell in cells) > len(cells)


class HeaderFinder:
    """Tells whether a line names every required column, and the layout of the rows below it if so."""

    def __init__(self, source: Source, columns: Sequence[Column]) -> None:
        self._source, self._columns = source, columns
        self._mentions = [_first_words(column) for column in columns if column.required]

    def layout_at(self, number: int, line: str) -> Layout | None:
        lowered = line.lower()
        for words in self._mentions:
            if not words.search(lowered):
                return None
        for delimiter in _DELIMITERS if re.search(r"[^\W\deE]", line) else ():
            cells = split(line, delimiter)
            if len(cells) < len(self._mentions):
                continue
            # Prose that mentions the columns is no header: a header is as wide as the rows below it.
            if delimiter == " " and any(mark in line for mark in _DELIMITERS[:-1]):
                continue
            matches = {column.name: _matches(column, cells) for column in self._columns}
            if all(matches[column.name] for column in self._columns if column.required) and any(matches.values()):
                return _named_layout(self._source, number, delimiter, cells, matches)
        return None


def find_header(source: Source, columns: Sequence[Column]) -> Layout | None:
    """The layout given by the first line that names every required column."""
    lines = enumerate(source.head_lines[:_SEARCHED_LINES], start=1)
    return next(filter(None, starmap(HeaderFinder(source, columns).layout_at, lines)), None)


def _matches(column: Column, cells: list[str]) -> list[tuple[int, float]]:
    """The index and scale of each heading that names the column. Beside its own name, an alias is another column."""
    own, any_name = (
        [(index, scale) for index, cell in enumerate(cells) if (scale := named.scale(cell)) is not None]
        for named in (replace(column, aliases=()), column)
    )
    return own or any_name


def _first_words(column: Column) -> re.Pattern[str]:
    """What a line must contain to name the column. Every adapter looks at every file, so a quick no matters."""
    return re.compile("|".join(plain_name(name).partition("_")[0] for name in (column.name, *column.aliases)))


def _named_layout(
    source: Source, number: int, delimiter: str, cells: list[str], matches: dict[str, list[tuple[int, float]]]
) -> Layout:
    for name, found in matches.items():
        if len(found) > 1:
            first, second = (quoted(cells[index]) for index, _ in found[:2])
            raise source.error(f"the columns {first} and {second} could both be {name}; remove or rename one", number)
    places = {name: found[0][0] for name, found in matches.items() if found}
    scales = {name: found[0][1] for name, found in matches.items() if found}
    return Layout(delimiter, number + 1, places, scales, tuple(cells), len(cells))


def find_positions(source: Source, columns: Sequence[Column]) -> Layout | None:
    """The layout of a headerless file, from its first line that holds the required columns in their order."""
    needed = sum(column.required for column in columns)
    for number, line in enumerate(source.head_lines[:_SEARCHED_LINES], start=1):
        for delimiter in _DELIMITERS:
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
