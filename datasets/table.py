"""The one reader of CSV input. It takes tables as people save them, and keeps line numbers for its messages."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from algorithms import BoolArray, IntArray, Skipped
from datasets.columns import NUMBER, TIME, Column, Limit, parse_number
from datasets.errors import InputError, quoted
from datasets.layout import Layout, find_header, find_positions, is_comment, is_wordy, split
from datasets.source import Source

LISTED_PLACES = 1000
_MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-"))
_GIVE_UP_AFTER = 10_000
"""Bad rows, when they are also the majority: the rest of the file would only cost time."""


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

    def without_repeats(self) -> Self:
        """Leave out each row that equals an earlier one in every column."""
        keys = [np.unique(values, return_inverse=True)[1] for values in self.columns.values()]
        order = np.lexsort(keys)
        repeated = np.zeros(len(self), dtype=bool)
        repeated[order[1:]] = np.all([key[order[1:]] == key[order[:-1]] for key in keys], axis=0)
        return self.drop(repeated, "a repeat of an earlier row")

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
) -> Table:
    """Read these columns. With `headerless`, a file that does not name them has them in this order.

    A bad row is skipped and counted. It is an error if `strict`, if most rows are bad, or if it is a last row
    that was cut off. A line that starts with a match of `footer` is no row.
    """
    layout = find_header(source, columns) or (find_positions(source, columns) if headerless else None)
    if layout is None:
        names = ",".join(column.name for column in columns if column.required)
        number, line = next(((n, line) for n, line in enumerate(source.head_lines, 1) if line.strip()), (1, ""))
        raise source.error(f"found {quoted(line, 60)}; expected a table with the columns {names}", number)
    present = [column for column in columns if column.name in layout.places]
    return _Reader(source, layout, present, strict, footer).read()


class _Reader:
    def __init__(
        self, source: Source, layout: Layout, columns: list[Column], strict: bool, footer: re.Pattern[str] | None
    ) -> None:
        self.source, self.layout, self.columns, self.strict = source, layout, columns, strict
        self.footer = footer
        self.faults: dict[int, str] = {}
        self.decimal_marks: dict[str, tuple[int, str]] = {}
        self.dated: dict[bool, int] = {}
        self.ids: defaultdict[Limit, set[Any]] = defaultdict(set)

    def read(self) -> Table:
        parts: dict[str, list[NDArray[Any]]] = {column.name: [] for column in self.columns}
        kept: list[IntArray] = []
        for lines, rows in self._row_blocks():
            values = {column.name: self._convert(column, lines, rows) for column in self.columns}
            good = np.array([line not in self.faults for line in lines], dtype=bool)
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
            raise self.source.error("the table has a header and no rows", self.layout.first_line - 1)
        if len(self.dated) > 1:
            raise self.source.error("the times are partly dates and partly numbers", max(self.dated.values()))
        places = tuple(f"line {line:,}: {self.faults[line]}" for line in sorted(self.faults)[:LISTED_PLACES])
        skipped = (Skipped(self.source.name, "unreadable", len(self.faults), places=places),) if places else ()
        columns = {name: np.concatenate(blocks) for name, blocks in parts.items()}
        return Table(self.source, columns, np.concatenate(kept), skipped, self.strict, True in self.dated)

    def _count(self, limit: Limit | None, ids: NDArray[Any]) -> None:
        """Block by block, so that a file over the limit is refused before the rest of it is read."""
        if limit:
            self.ids[limit].update(filter(limit.counts, set(ids.tolist())))
            if len(self.ids[limit]) > limit.most:
                raise self.source.error(limit.refusal)

    def _row_blocks(self) -> Iterator[tuple[list[int], list[list[str]]]]:
        layout, number = self.layout, 0
        header = [cell.lower() for cell in layout.header]
        needed = 1 + max(layout.places[column.name] for column in self.columns if column.required)
        for block in self.source.blocks():
            lines, rows = [], []
            for line in block.removesuffix("\n").split("\n"):
                number += 1
                if number < layout.first_line or not line or (self.footer and self.footer.match(line)):
                    continue
                cells = split(line.replace("\x1a", "").replace("\ufeff", ""), layout.delimiter)
                if is_comment(cells) or (is_wordy(cells) if not header else [c.lower() for c in cells] == header):
                    continue
                if header and len(cells) > layout.width:
                    self.faults[number] = self._too_many(cells)
                    continue
                lines.append(number)
                rows.append(cells + [""] * (layout.width - len(cells)))
            if not block.endswith("\n") and lines and lines[-1] == number:
                self._check_whole(line, number, needed)
            yield lines, rows

    def _too_many(self, cells: list[str]) -> str:
        hint = "; decimal commas need semicolons between the cells" if self.layout.delimiter == "," else ""
        return f"the row has {len(cells)} cells and the header {self.layout.width}{hint}"

    def _check_whole(self, line: str, number: int, needed: int) -> None:
        delimiter = self.layout.delimiter
        count = len(line.split(None if delimiter == " " else delimiter))
        last_must_be_filled = all(not c.may_be_empty for c in self.columns if self.layout.places[c.name] == needed - 1)
        if count < needed or (last_must_be_filled and len(split(line, delimiter)) < needed):
            raise self.source.error(
                "the file is cut off in the middle of this row; copy it again, or delete the row", number
            )

    def _convert(self, column: Column, lines: list[int], rows: list[list[str]]) -> NDArray[Any]:
        place, kind = self.layout.places[column.name], column.kind
        cells = [row[place] for row in rows]
        if kind.numeric:
            cells = self._with_decimal_points(lines, cells)
        values = _plain_numbers(cells) if kind in (NUMBER, TIME) else None
        if values is None:
            known: dict[str, Any] = {}
            for line, cell in zip(lines, cells, strict=True):
                if known.get(cell) is None:
                    known[cell] = self._parse(column, line, cell)
            blank = {float: math.nan, object: ""}.get(kind.dtype, 0)
            values = np.array([blank if known[cell] is None else known[cell] for cell in cells], dtype=kind.dtype)
        elif kind is TIME and lines:
            self.dated.setdefault(False, lines[0])
        scale = self.layout.scales[column.name]
        if scale == 1.0 or (kind is TIME and True in self.dated):
            return values
        # 1500 / 1000 is exactly 1.5, which 1500 × 0.001 need not be.
        return values / round(1 / scale) if math.isclose(1 / scale, round(1 / scale)) else values * scale

    def _parse(self, column: Column, line: int, cell: str) -> Any:
        """The cell's value; None if it is empty or bad."""
        may_be_empty = column.may_be_empty or not column.required
        if may_be_empty and (not cell or (column.kind.numeric and cell.lower() in _MISSING)):
            return None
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
        return np.array([parse_number(cell) for cell in cells], dtype=float)
    except ValueError:
        return None
