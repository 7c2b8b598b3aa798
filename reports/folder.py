"""The results folder: its Parquet tables and floor plans, read and written one run at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from reports.results.errors import ResultsError
from reports.results.manifest import FILE_NAME, Manifest
from reports.results.schema import RUN_KEYS, SUMMARY_TABLES
from reports.results.staging import not_ours
from reports.text.escaping import for_csv, slug

VENUE_TABLES = ("truth", "anchors", "geometry", "satellites")
"""A part for each data set and seed."""
RUN_TABLES = ("fixes", "covariances", "diagnostics")
"""A part for each run."""


def own_files(folder: Path) -> list[str]:
    if not (folder / FILE_NAME).is_file():
        raise not_ours(folder, "results folder")
    try:
        return [FILE_NAME, *Manifest.read(folder).files]
    except ResultsError as error:
        raise ResultsError(f"{error}; the folder is left as it is, so choose a new or empty one") from None


def floor_plan_file(dataset: str) -> str:
    return f"floor-plans/{slug(dataset)}.png"


def _table_path(folder: Path, name: str) -> Path:
    return folder / "tables" / f"{name}.parquet"


class _TableFile:
    """A row group of its own makes a run quick to read, but costs 30 kB of memory. So later runs share them."""

    OWN_GROUPS, SHARED_ROWS = 200, 8000

    def __init__(self, path: Path, schema: Any) -> None:
        repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
        self._writer = pq.ParquetWriter(path, schema, compression="zstd", use_dictionary=repeating)
        self._waiting: list[Any] = []
        self._groups = 0

    def append(self, table: Any) -> None:
        self._waiting.append(table.cast(self._writer.schema))
        if self._groups < self.OWN_GROUPS or sum(map(len, self._waiting)) >= self.SHARED_ROWS:
            self._flush()

    def close(self) -> None:
        with closing(self._writer):
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            table, self._waiting = pa.concat_tables(self._waiting), []
            self._writer.write_table(table, row_group_size=len(table))
            self._groups += 1


class TableWriter:
    """Writes the runs as they come, so that memory does not grow with their number."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._files: dict[str, _TableFile] = {}
        (folder / "tables").mkdir(exist_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        for file in self._files.values():
            file.close()

    def append(self, name: str, keys: Mapping[str, Any], columns: Mapping[str, NDArray[Any]]) -> None:
        if not (length := len(next(iter(columns.values())))):
            return
        table = pa.table({key: pa.repeat(value, length) for key, value in keys.items()} | dict(columns))
        if name not in self._files:
            self._files[name] = _TableFile(_table_path(self.folder, name), table.schema)
        self._files[name].append(table)

    def floor_plan(self, dataset: str, png: bytes) -> None:
        path = self.folder / floor_plan_file(dataset)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(png)


def write_summary_table(folder: Path, name: str, rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(list(rows), columns=list(SUMMARY_TABLES[name]))
    table.to_parquet(_table_path(folder, name), index=False)
    if name == "runs":
        write_summary_csv(folder, table)
    return table


def write_summary_csv(folder: Path, runs: pd.DataFrame) -> None:
    runs.map(for_csv).to_csv(folder / "summary.csv", index=False, lineterminator="\n")


class Results:
    """A results folder. Its tables come as DataFrames."""

    def __init__(self, folder: str | Path, manifest: Manifest | None = None) -> None:
        self.folder = Path(folder)
        self.manifest = manifest or Manifest.read(self.folder)
        self._parts: dict[str, tuple[Any, dict[tuple[Any, ...], list[int]]]] = {}

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per run, as in `summary.csv`."""
        return self._summary_table("runs")

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        """A row per data set and algorithm, with intervals and ranks."""
        return self._summary_table("leaderboard")

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Each track's overall ranking."""
        return self._summary_table("ranking")

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """The paired tests behind the leaderboard's ranks."""
        return self._summary_table("comparisons")

    @property
    def fixes(self) -> pd.DataFrame:
        """A row per run and epoch. `table("fixes", dataset=…)` reads less."""
        return self.table("fixes")

    def table(self, name: str, **where: Any) -> pd.DataFrame:
        """The rows of a table, optionally of one `dataset`, `seed` or `algorithm`. Empty if there is no such table."""
        table = self._read(name, None, where)
        return pd.DataFrame() if table is None else table.to_pandas(use_threads=False)

    def columns(self, name: str, names: Sequence[str] | None = None, **where: Any) -> dict[str, NDArray[Any]]:
        """The same as arrays: the named columns, or else all but the keys."""
        table = self._read(name, names, where)
        if table is None:
            return {column: np.empty(0) for column in names or ()}
        wanted = names or [column for column in table.column_names if column not in RUN_KEYS]
        with self._reading(name):
            return {column: table[column].to_numpy() for column in wanted}

    def diagnostics(self, dataset: str, algorithm: str, seed: int = 0) -> dict[str, pd.DataFrame]:
        """The tables that one run's estimator kept, by name."""
        cells = self.table("diagnostics", dataset=dataset, seed=seed, algorithm=algorithm)
        tables: dict[str, dict[str, NDArray[Any]]] = {}
        for (table, column), own in cells.groupby(["table", "column"], sort=False) if len(cells) else ():
            tables.setdefault(table, {})[column] = own["text" if (own["text"] != "").any() else "number"].to_numpy()
        return {name: pd.DataFrame(columns) for name, columns in tables.items()}

    def floor_plan(self, dataset: str) -> bytes | None:
        path = self.folder / floor_plan_file(dataset)
        return path.read_bytes() if self.manifest.datasets[dataset].floor_plan_extent_m and path.is_file() else None

    def close(self) -> None:
        """Let go of the open tables, which on Windows would keep the folder from being replaced."""
        while self._parts:
            self._parts.popitem()[1][0].close()

    def moved_to(self, folder: Path) -> "Results":
        """The same results elsewhere. The summaries stay these, even if another command then writes there."""
        moved = Results(folder, self.manifest)
        moved.summary, moved.leaderboard = self.summary, self.leaderboard
        moved.ranking, moved.comparisons = self.ranking, self.comparisons
        return moved

    def _summary_table(self, name: str) -> pd.DataFrame:
        with self._reading(name):
            table = pq.ParquetFile(_table_path(self.folder, name)).read(use_threads=False).to_pandas(use_threads=False)
        for column, known in (("dataset", self.manifest.datasets), ("algorithm", self.manifest.algorithms)):
            if column in table and (unknown := set(table[column]) - set(known)):
                raise ResultsError(
                    f'{_table_path(self.folder, name)}: {column} "{min(unknown)}" is not in the manifest'
                )
        return table.reindex(columns=list(SUMMARY_TABLES[name]))

    def _read(self, name: str, names: Sequence[str] | None, where: Mapping[str, Any]) -> Any:
        path = _table_path(self.folder, name)
        if not path.exists() and path.relative_to(self.folder).as_posix() not in self.manifest.files:
            return None
        with self._reading(name):
            file, groups = self._indexed(name)
            places = [(RUN_KEYS.index(key), value) for key, value in where.items()]
            matching = {key for key in groups if all(key[i] == value for i, value in places)}
            chosen = {group for key in matching for group in groups[key]}
            mixed = any(not chosen.isdisjoint(found) for key, found in groups.items() if key not in matching)
            wanted = list(dict.fromkeys([*names, *where])) if names and mixed else names
            table = file.read_row_groups(sorted(chosen), columns=wanted, use_threads=False)
            for key, value in where.items() if mixed else ():
                table = table.filter(pc.equal(table[key], value))
            return table

    def _indexed(self, name: str) -> tuple[Any, dict[tuple[Any, ...], list[int]]]:
        """The file, and the row groups of each data set, seed and algorithm in it."""
        if name not in self._parts:
            file = pq.ParquetFile(_table_path(self.folder, name))
            keys = [key for key in RUN_KEYS if key in file.schema_arrow.names]
            groups: dict[tuple[Any, ...], list[int]] = {}
            for index in range(file.num_row_groups):
                for key in _keys_in(file, index, keys):
                    groups.setdefault(key, []).append(index)
            self._parts[name] = file, groups
        return self._parts[name]

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except (OSError, KeyError, pa.ArrowException) as error:
            cause = "is missing" if isinstance(error, FileNotFoundError) else "is damaged"
            raise ResultsError(f"{_table_path(self.folder, name)}: the table {cause}; run the study again") from None


def _keys_in(file: Any, index: int, keys: list[str]) -> set[tuple[Any, ...]]:
    group, names = file.metadata.row_group(index), file.schema_arrow.names
    statistics = [group.column(names.index(key)).statistics for key in keys]
    if all(found and found.has_min_max and found.min == found.max for found in statistics):
        return {tuple(found.min for found in statistics)}
    return set(zip(*file.read_row_group(index, columns=keys, use_threads=False).to_pydict().values(), strict=True))
