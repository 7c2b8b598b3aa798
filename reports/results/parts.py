"""A Parquet table that is written and read one part at a time: a run's rows, or a recording's."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from reports.results.schema import RUN_KEYS


class PartWriter:
    """A row group of its own makes a part quick to read, but costs 30 kB of memory. So later parts share them."""

    OWN_GROUPS, SHARED_ROWS = 200, 8000

    def __init__(self, path: Path, schema: Any) -> None:
        counted = ("epoch", "row")
        repeating = [f.name for f in schema if not pa.types.is_floating(f.type) and f.name not in counted]
        self._writer = pq.ParquetWriter(
            path,
            schema,
            compression="lz4",  # measured values hardly compress, and zstd would take most of the time of writing
            use_dictionary=repeating,
            column_encoding={name: "DELTA_BINARY_PACKED" for name in counted if name in schema.names},
            write_statistics=[name for name in RUN_KEYS if name in schema.names],
        )
        self._waiting: list[Any] = []
        self._groups = self._rows = 0

    def append(self, table: Any) -> None:
        schema = self._writer.schema
        self._waiting.append(table if table.schema == schema else table.cast(schema))
        self._rows += len(table)
        if self._groups < self.OWN_GROUPS or self._rows >= self.SHARED_ROWS:
            self._flush()

    def close(self) -> None:
        with closing(self._writer):
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            table, self._waiting, self._rows = pa.concat_tables(self._waiting), [], 0
            self._writer.write_table(table, row_group_size=len(table))
            self._groups += 1


class PartReader:
    """Finds a part's row groups without looking through the others'."""

    def __init__(self, path: Path) -> None:
        self._file = pq.ParquetFile(path)
        self._names = self._file.schema_arrow.names
        self._keys = [key for key in RUN_KEYS if key in self._names]
        self._parts = [self._parts_in(index) for index in range(self._file.num_row_groups)]
        self._indices: dict[tuple[str, ...], dict[tuple[Any, ...], dict[int, None]]] = {}

    def close(self) -> None:
        self._file.close()

    def read(self, names: Sequence[str] | None, where: Mapping[str, Any]) -> Any:
        groups = list(self._index(tuple(where)).get(tuple(where.values()), ()))
        shared = any(len(self._parts[group]) > 1 for group in groups)
        wanted = list(dict.fromkeys([*names, *where])) if names and shared else names
        table = self._file.read_row_groups(groups, columns=wanted, use_threads=False)
        for key, value in where.items() if shared else ():
            if len(values := self._values(groups, key)) > 1 or value not in values:
                table = table.filter(pc.equal(table[key], value))
        return table

    def _values(self, groups: list[int], key: str) -> set[Any]:
        place = self._keys.index(key)
        return {part[place] for group in groups for part in self._parts[group]}

    def _index(self, keys: tuple[str, ...]) -> dict[tuple[Any, ...], dict[int, None]]:
        """The row groups, in order, for each combination of these keys' values."""
        if keys not in self._indices:
            places = [self._keys.index(key) for key in keys]
            index = self._indices[keys] = {}
            for group, parts in enumerate(self._parts):
                for part in parts:
                    index.setdefault(tuple(part[place] for place in places), {})[group] = None
        return self._indices[keys]

    def _parts_in(self, index: int) -> list[tuple[Any, ...]]:
        group = self._file.metadata.row_group(index)
        statistics = [group.column(self._names.index(key)).statistics for key in self._keys]
        if all(found and found.has_min_max and found.min == found.max for found in statistics):
            return [tuple(found.min for found in statistics)]
        table = self._file.read_row_group(index, columns=self._keys, use_threads=False)
        columns = [table[key].combine_chunks() for key in self._keys]
        changed = pc.not_equal(columns[0][1:], columns[0][:-1])
        for column in columns[1:]:
            changed = pc.or_(changed, pc.not_equal(column[1:], column[:-1]))
        starts = [0, *(place + 1 for place in pc.indices_nonzero(changed).to_pylist())]
        return list(zip(*(column.take(starts).to_pylist() for column in columns), strict=True))
