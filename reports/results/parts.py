"""A Parquet table that is written and read one part at a time: a run's rows, or a recording's."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import lru_cache, reduce
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from reports.results.schema import RUN_KEYS


class PartWriter:
    """A row group costs a millisecond and 30 kB of memory, so short parts share one."""

    GROUP_ROWS = 12_000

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
        self._rows = 0

    def append(self, table: Any) -> None:
        schema = self._writer.schema
        self._waiting.append(table if table.schema == schema else table.cast(schema))
        self._rows += len(table)
        if self._rows >= self.GROUP_ROWS:
            self._flush()

    def close(self) -> None:
        with closing(self._writer):
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            table, self._waiting, self._rows = pa.concat_tables(self._waiting), [], 0
            self._writer.write_table(table, row_group_size=len(table))


class _Stretch(NamedTuple):
    group: int
    start: int
    stop: int


class PartReader:
    """Finds a part's rows without looking through the others'."""

    KEPT_GROUPS = 8
    """Neighbouring parts share row groups, and are mostly read in turn."""

    def __init__(self, path: Path) -> None:
        self._file = pq.ParquetFile(path)
        self._schema = self._file.schema_arrow
        self._keys = [key for key in RUN_KEYS if key in self._schema.names]
        self._parts = [part for group in range(self._file.num_row_groups) for part in self._parts_in(group)]
        self._indices: dict[tuple[str, ...], dict[tuple[Any, ...], list[_Stretch]]] = {}
        self._group = lru_cache(self.KEPT_GROUPS)(self._read_group)

    def close(self) -> None:
        self._file.close()

    def read(self, names: Sequence[str] | None, where: Mapping[str, Any]) -> Any:
        """The named columns, or else all, of the rows whose keys have these values."""
        columns = tuple(names or self._schema.names)
        stretches = self._index(tuple(where)).get(tuple(where.values()), ())
        pieces = [self._group(group, columns)[start:stop] for group, start, stop in stretches]
        return pa.concat_tables(pieces) if pieces else self._schema.empty_table().select(columns)

    def _read_group(self, group: int, columns: tuple[str, ...]) -> Any:
        return self._file.read_row_group(group, columns=list(columns), use_threads=False)

    def _index(self, keys: tuple[str, ...]) -> dict[tuple[Any, ...], list[_Stretch]]:
        """The rows, in order, for each combination of these keys' values."""
        if keys not in self._indices:
            places = [self._keys.index(key) for key in keys]
            index = self._indices[keys] = {}
            for values, stretch in self._parts:
                own = index.setdefault(tuple(values[place] for place in places), [])
                if own and (own[-1].group, own[-1].stop) == stretch[:2]:
                    stretch = stretch._replace(start=own.pop().start)
                own.append(stretch)
        return self._indices[keys]

    def _parts_in(self, group: int) -> list[tuple[tuple[Any, ...], _Stretch]]:
        facts = self._file.metadata.row_group(group)
        statistics = [facts.column(self._schema.get_field_index(key)).statistics for key in self._keys]
        if all(found and found.has_min_max and found.min == found.max for found in statistics):
            return [(tuple(found.min for found in statistics), _Stretch(group, 0, facts.num_rows))]
        if not facts.num_rows:
            return []
        import pyarrow.compute as pc

        columns = [column.combine_chunks() for column in self._read_group(group, tuple(self._keys)).columns]
        changed = reduce(pc.or_, (pc.not_equal(column[1:], column[:-1]) for column in columns))
        starts = [0, *(place + 1 for place in pc.indices_nonzero(changed).to_pylist())]
        values = zip(*(column.take(starts).to_pylist() for column in columns), strict=True)
        return list(zip(values, (_Stretch(group, *ends) for ends in pairwise([*starts, facts.num_rows])), strict=True))
