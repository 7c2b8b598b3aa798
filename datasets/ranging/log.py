"""The rows of a ranging log, from one file or several, in a layout that no longer depends on the device."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from algorithms import BoolArray, FloatArray, IntArray, Skipped
from datasets.errors import InputError
from datasets.files.skipped import LISTED_PLACES
from datasets.positions.anchors import ANCHOR_LIMIT, ANCHOR_NAMES
from datasets.tables.columns import ID, Column
from datasets.tables.reader import Table

ANCHOR_COLUMN = Column(
    "anchor",
    ID,
    aliases=("anchor_id", "ap", "ap_id", "bssid", "mac", "responder"),
    limit=ANCHOR_LIMIT,
    fallbacks=ANCHOR_NAMES,
)
RSSI_COLUMN = Column("rssi_dbm", required=False, aliases=("rss_dbm",))
TRUTH_COLUMNS = tuple(
    Column(f"{a}_m", required=False, fallbacks=(f"true_{a}_m", f"truth_{a}_m", f"gt_{a}_m")) for a in "xyz"
)


@dataclass(frozen=True)
class RangeLog:
    """Columns by name. `build_trace` needs time_s, anchor and range_m, which is NaN where a burst failed.

    A failed burst may lack its time too. The builder also uses sigma_m, rssi_dbm, epoch, segment, target,
    row (a number shared by the ranges of a row that is a sweep), and the truth in x_m, y_m and z_m. The columns
    `file` (an index into `files`) and `line` say where each row came from. The rows stand in the files' order.
    """

    files: tuple[str, ...]
    columns: dict[str, NDArray[Any]]
    skipped: tuple[Skipped, ...] = ()

    @classmethod
    def of(cls, tables: Sequence[Table]) -> Self:
        """The rows of all the files of a recording, in whatever order the files were named."""
        tables = sorted(tables, key=lambda table: table.source.name)
        kinds = {name: values.dtype for table in tables for name, values in table.columns.items()}
        columns = {
            name: np.concatenate([table.get(name, "" if kind.hasobject else np.nan) for table in tables])
            for name, kind in kinds.items()
        }
        columns["file"] = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        columns["line"] = np.concatenate([table.lines for table in tables])
        skipped = tuple(note for table in tables for note in table.skipped)
        return cls(tuple(table.source.name for table in tables), columns, skipped)

    def __len__(self) -> int:
        return len(self["line"])

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    @property
    def name(self) -> str:
        """The recording, for a message about all of it."""
        return self.files[0] + (f" and {len(self.files) - 1} more" if len(self.files) > 1 else "")

    def numbers(self, name: str) -> FloatArray:
        """The column, or NaN if the log lacks it."""
        return self[name] if name in self else np.full(len(self), np.nan)

    def codes(self, *names: str) -> IntArray:
        """A number per row, shared by the rows that agree in those of these columns that the log has."""
        codes = np.zeros(len(self), dtype=np.int64)
        for column in (self[name] for name in names if name in self):
            if column.dtype.hasobject:
                values = column.tolist()
                rank = {value: index for index, value in enumerate(sorted(set(values)))}
                ranks = np.fromiter(map(rank.__getitem__, values), np.int64, len(values))
            else:
                ranks = np.unique(column, return_inverse=True)[1]
            codes = (
                np.unique(codes * (ranks.max(initial=0) + 1) + ranks, return_inverse=True)[1] if codes.any() else ranks
            )
        return codes

    def with_columns(self, **columns: NDArray[Any]) -> Self:
        return replace(self, columns={**self.columns, **columns})

    def take(self, rows: BoolArray | IntArray) -> Self:
        return replace(self, columns={name: values[rows] for name, values in self.columns.items()})

    def noting(self, rows: BoolArray, reason: str, *, unit: str = "range", routine: bool = False) -> Self:
        """The same rows, with these counted as unused."""
        notes = []
        for file in np.unique(self["file"][rows]):
            lines = np.sort(self["line"][rows & (self["file"] == file)])
            places = tuple(f"line {line:,}" for line in lines[:LISTED_PLACES])
            notes.append(Skipped(self.files[file], reason, len(lines), unit, places, routine))
        return replace(self, skipped=(*self.skipped, *notes))

    def drop(self, rows: BoolArray, reason: str, *, unit: str = "range", routine: bool = False) -> Self:
        return self.noting(rows, reason, unit=unit, routine=routine).take(~rows) if rows.any() else self

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.files[self['file'][row]]} line {self['line'][row]:,}: {cause}")
