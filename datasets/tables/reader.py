"""The one reader of CSV input. It takes tables as people save them, and keeps line numbers for its messages."""

import math
import re
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from algorithms import BoolArray, IntArray, Skipped
from datasets.errors import InputError, quoted
from datasets.files.skipped import LISTED_PLACES
from datasets.files.source import Source
from datasets.tables.columns import DIGITS, LARGEST, NUMBER, TIME, Column, Limit
from datasets.tables.headings import Matcher
from datasets.tables.layout import find_header, find_positions
from datasets.tables.refusal import check_names, refusal
from datasets.tables.row_scanner import RowScanner

_MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-"))
_WITH_UNIT = re.compile(r"([+-]?(?:[0-9]{1,20}\.?[0-9]*|\.[0-9]+))\s*([^\W\d]+)")
_GIVE_UP_AFTER = 10_000
"""Bad rows, when they are also the majority: the rest of the file would only cost time."""
_LATEST_S = 1e11
"""The year 5138 as a Unix time; in milliseconds, 1973."""


@dataclass(frozen=True)
class Table:
    """Columns as arrays in SI units; text as object arrays."""

    source: Source
    columns: dict[str, NDArray[Any]]
    lines: IntArray
    """The line of the file that each row stands on."""
    skipped: tuple[Skipped, ...] = ()
    strict: bool = False
    dated: bool = False
    """Whether the times were written as dates, and so are UTC seconds since 1970."""
    warnings: tuple[str, ...] = ()
    unitless: Mapping[str, str] = field(default_factory=dict)
    """The columns that are taken to be in SI units because nobody named one, each with its heading or number."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def get(self, name: str, default: float | str = math.nan) -> NDArray[Any]:
        """The column, or one filled with the default if the file lacks it."""
        if name in self:
            return self[name]
        return np.full(len(self), default, dtype=object if isinstance(default, str) else float)

    def stack(self, *names: str) -> NDArray[np.float64]:
        return np.column_stack([self.get(name) for name in names])

    def with_columns(self, **columns: NDArray[Any]) -> Self:
        return replace(self, columns={**self.columns, **columns})

    def take(self, rows: BoolArray | IntArray) -> Self:
        return replace(self, columns={n: values[rows] for n, values in self.columns.items()}, lines=self.lines[rows])

    def drop(self, bad: BoolArray, reason: str, *, routine: bool = False) -> Self:
        """Leave out rows, and count them. If the table is strict, one that is not routine is an error."""
        if not bad.any():
            return self
        if self.strict and not routine:
            raise self.error(int(np.argmax(bad)), reason)
        places = tuple(f"line {line:,}" for line in self.lines[bad][:LISTED_PLACES])
        note = Skipped(self.source.name, reason, int(bad.sum()), places=places, routine=routine)
        return replace(self.take(~bad), skipped=(*self.skipped, note))

    def without_repeats(self, *, routine: bool = False) -> Self:
        """Leave out each row that equals an earlier one in every column."""
        keys = [np.unique(values, return_inverse=True)[1] for values in self.columns.values()]
        order = np.lexsort(keys)
        repeated = np.zeros(len(self), dtype=bool)
        repeated[order[1:]] = np.all([key[order[1:]] == key[order[:-1]] for key in keys], axis=0)
        return self.drop(repeated, "a repeat of an earlier row", routine=routine)

    def error(self, row: int, cause: str) -> InputError:
        return self.source.error(cause, int(self.lines[row]))


def has_columns(source: Source, columns: Sequence[Column]) -> bool:
    """Whether the file has a header that names every required column."""
    return find_header(source, columns) is not None


def read_table(
    source: Source,
    columns: Sequence[Column],
    *,
    headerless: bool = False,
    strict: bool = False,
    footer: re.Pattern[str] | None = None,
    extra_cells: bool = False,
    option: str = "--columns",
) -> Table:
    """Read these columns. With `headerless`, a file that does not name them has them in this order.

    A bad row is skipped and counted. It is an error if `strict`, if most rows are bad, or if it is a last row
    that was cut off. A line that starts with a match of `footer` is no row. With `extra_cells`, a row may be longer
    than the header. `option` is what gave the source its `columns`, for the messages.
    """
    check_names(source, columns, option)
    layout = find_header(source, columns)
    if layout is None and headerless and not source.columns:
        layout = find_positions(source, columns)
    if layout is None or Matcher(source, columns).given.keys() - layout.places.keys():
        raise refusal(source, columns, option)
    for first, second in combinations(Matcher(source, columns).given, 2):
        if (place := layout.places[first]) == layout.places[second]:
            raise source.error(f"{option} gives column {place + 1} both as {first} and as {second}")
    return _Reader(RowScanner(source, layout, columns, footer, extra_cells), strict, option).read()


class _Reader:
    def __init__(self, rows: RowScanner, strict: bool, option: str) -> None:
        self.rows, self.strict, self.option = rows, strict, option
        self.source, self.columns, self.faults = rows.source, rows.columns, rows.faults
        self.decimal_marks: dict[str, tuple[int, str]] = {}
        self.dated: dict[bool, int] = {}
        self.units_in_cells: set[str] = set()
        self.ids: defaultdict[Limit, set[Any]] = defaultdict(set)

    def read(self) -> Table:
        parts: dict[str, list[NDArray[Any]]] = {column.name: [] for column in self.columns}
        kept: list[IntArray] = []
        for lines, cells in self.rows.blocks():
            layout = self.rows.layout
            values = {
                c.name: self._convert(c, lines, cells[layout.places[c.name] :: layout.width]) for c in self.columns
            }
            good = ~np.fromiter(map(self.faults.__contains__, lines), bool, len(lines))
            for column in self.columns:
                parts[column.name].append(values[column.name][good])
                self._count(column.limit, parts[column.name][-1])
            kept.append(np.array(lines, dtype=np.int64)[good])
            if len(self.faults) > max(_GIVE_UP_AFTER, sum(map(len, kept))) or (self.strict and self.faults):
                break
        count = sum(map(len, kept))
        if self.faults and (self.strict or len(self.faults) >= count):
            line = min(self.faults)
            raise self.source.error(self.faults[line], line)
        if not count:
            raise self.source.error("the table has a header and no rows", self.rows.layout.first_line - 1)
        if len(self.dated) > 1:
            raise self.source.error("the times are partly dates and partly numbers", max(self.dated.values()))
        columns = {name: np.concatenate(blocks) for name, blocks in parts.items()}
        self._check_times(columns, next(int(lines[0]) for lines in kept if len(lines)))
        skipped = tuple(self.rows.skipped())
        layout, dated = self.rows.layout, True in self.dated
        unitless = {
            column.name: self._heading(column.name)
            for column in self.columns
            if column.name in layout.unitless - self.units_in_cells and not (dated and column.kind is TIME)
        }
        return Table(self.source, columns, np.concatenate(kept), skipped, self.strict, dated, unitless=unitless)

    def _check_times(self, columns: dict[str, NDArray[Any]], line: int) -> None:
        for name in (column.name for column in self.columns if column.kind is TIME):
            if (columns[name] > _LATEST_S).mean() > 0.5:
                unit = ("ms", "us", "ns")[min(2, int(np.log10(np.nanmedian(columns[name]) / _LATEST_S) / 3))]
                heading = shlex.quote(f"time_{unit}={self._heading(name)}")
                advice = f"name the unit in the header, or give it as in {self.option} {heading}"
                raise self.source.error(f"{name} is too large for seconds; {advice}", line)

    def _heading(self, name: str) -> str:
        header, place = self.rows.layout.header, self.rows.layout.places[name]
        return header[place] if header else str(place + 1)

    def _count(self, limit: Limit | None, ids: NDArray[Any]) -> None:
        """Block by block, so that a file over the limit is refused before the rest of it is read."""
        if limit:
            self.ids[limit].update(filter(limit.counts, set(ids.tolist())))
            if len(self.ids[limit]) > limit.most:
                raise self.source.error(limit.refusal)

    def _convert(self, column: Column, lines: list[int], cells: list[str]) -> NDArray[Any]:
        kind = column.kind
        if kind.numeric:
            cells = self._with_decimal_points(lines, cells)
        values = _plain_numbers(cells) if kind in (NUMBER, TIME, DIGITS) else None
        if values is None:
            known: dict[str, Any] = {}
            for line, cell in zip(lines, cells, strict=True):
                if known.get(cell) is None:
                    known[cell] = self._parse(column, line, cell)
            blank = {float: math.nan, object: ""}.get(kind.dtype, 0)
            values = np.array([blank if known[cell] is None else known[cell] for cell in cells], dtype=kind.dtype)
        elif kind is DIGITS:
            values = np.array(cells, dtype=object)
        elif kind is TIME and lines:
            self.dated.setdefault(False, lines[0])
        scale = self.rows.layout.scales[column.name]
        if scale == 1.0 or (kind is TIME and True in self.dated):
            return values
        # 1500 / 1000 is exactly 1.5, which 1500 × 0.001 need not be.
        return values / round(1 / scale) if math.isclose(1 / scale, round(1 / scale)) else values * scale

    def _parse(self, column: Column, line: int, cell: str) -> Any:
        """The cell's value; None if it is empty or bad."""
        may_be_empty = column.may_be_empty or not column.required
        if may_be_empty and (not cell or (column.kind.numeric and cell.lower() in _MISSING)):
            return None
        written = cell[-1:].isalpha() and _WITH_UNIT.fullmatch(cell)
        if written and (factor := column.units.get(written[2].lower())):
            self.units_in_cells.add(column.name)
            if column.kind is TIME:
                self.dated.setdefault(False, line)
            return float(written[1]) * factor / self.rows.layout.scales[column.name]
        try:
            if not cell:
                raise ValueError
            value = column.kind.parse(cell)
        except (ValueError, OverflowError):
            shown = quoted(cell) if cell else "empty"
            self.faults.setdefault(line, f"{column.name} is {shown}; expected {column.kind.expected}")
            return None
        if column.kind is TIME:
            self.dated.setdefault(_plain_numbers([cell]) is None, line)
        return value

    def _with_decimal_points(self, lines: list[int], cells: list[str]) -> list[str]:
        """Decimal commas become points. Beside decimal points, 1,234 could be either number: that is an error."""
        joined = "\n".join(cells)
        for mark, pattern in ((".", r"^[^,\n]*\.[^,\n]*$"), (",", r"^[+−-]?[1-9][0-9]{0,2},[0-9]{3}$")):
            if mark not in self.decimal_marks and mark in joined and (match := re.search(pattern, joined, re.M)):
                self.decimal_marks[mark] = (lines[joined.count("\n", 0, match.start())], match[0])
        if len(self.decimal_marks) == 2:
            (line, cell), (other_line, other) = self.decimal_marks[","], self.decimal_marks["."]
            raise self.source.error(
                f"{quoted(cell)} may have a decimal comma or a thousands separator, since line {other_line:,} has "
                f"{quoted(other)}; save the numbers with one decimal mark and no separators",
                line,
            )
        if "," not in joined and "−" not in joined:
            return cells
        return joined.replace(",", ".").replace("−", "-").split("\n")


def _plain_numbers(cells: list[str]) -> NDArray[np.float64] | None:
    """The quick way, for a column with nothing unusual in it."""
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return values if (np.abs(values) < LARGEST).all() and "_" not in "".join(cells) else None
