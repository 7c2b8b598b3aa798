"""The results folder: its Parquet tables and floor plans, read and written one run at a time.

pandas is loaded only when a DataFrame is asked for, since printing a leaderboard needs none.
"""

from __future__ import annotations

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from reports.results import format_1
from reports.results.errors import ResultsError
from reports.results.manifest import FILE_NAME, Manifest
from reports.results.parts import PartReader, PartWriter
from reports.results.schema import RUN_KEYS, SUMMARY_TABLES
from reports.results.staging import not_ours
from reports.results.summaries import records, table_of, with_columns
from reports.text.escaping import for_csv, slug

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Record = Mapping[str, Any]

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


class TableWriter:
    """Writes the runs as they come, so that memory does not grow with their number."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._files: dict[str, PartWriter] = {}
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
            self._files[name] = PartWriter(_table_path(self.folder, name), table.schema)
        self._files[name].append(table)

    def floor_plan(self, dataset: str, png: bytes) -> None:
        path = self.folder / floor_plan_file(dataset)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(png)


def write_summary_table(folder: Path, name: str, rows: Sequence[Record]) -> None:
    table = table_of(rows, SUMMARY_TABLES[name])
    pq.write_table(table, _table_path(folder, name), write_statistics=False)
    if name == "runs":
        write_summary_csv(folder, rows)


def write_summary_csv(folder: Path, runs: Sequence[Record]) -> None:
    with (folder / "summary.csv").open("w", encoding="utf-8", newline="") as file:
        writer, names = csv.writer(file, lineterminator="\n"), SUMMARY_TABLES["runs"]
        writer.writerow(names)
        writer.writerows([_csv_cell(run.get(name, "")) for name in names] for run in runs)


def _csv_cell(value: Any) -> Any:
    return ("" if math.isnan(value) else float(value)) if isinstance(value, float) else for_csv(value)


class Results:
    """A results folder. Its tables come as DataFrames."""

    def __init__(self, folder: str | Path, manifest: Manifest | None = None) -> None:
        self.folder = Path(folder)
        self.manifest = manifest or Manifest.read(self.folder)
        self._files: dict[str, PartReader] = {}
        self._summaries: dict[str, Any] = {}
        self._grouped: dict[tuple[str, ...], dict[tuple[Any, ...], list[Record]]] = {}

    def __repr__(self) -> str:
        return _above("reports.tables.digest").digest(self)

    def plot(self, kind: str, dataset: str | None = None, algorithms: str | Sequence[str] | None = None) -> Figure:
        """A figure fit for print: `cdf`, `track` or `time` of a data set; `cost` or `ranking` of that, or of a track.

        It shows your own algorithms and the strongest baselines, unless `algorithms` names others.
        """
        return _above("reports.charts.plotting").plot(self, kind, dataset, algorithms)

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

    @cached_property
    def venue_ratios(self) -> pd.DataFrame:
        """The ratio at each venue, of which the ranking's is the geometric mean."""
        return self._summary_table("venue_ratios")

    def rows(self, table: str, **where: Any) -> list[Record]:
        """Those rows of `summary`, `leaderboard`, `ranking` or `venue_ratios` that have these values."""
        if (key := (table, *where)) not in self._grouped:
            groups = self._grouped[key] = {}
            for row in self.rows(table) if where else records(self._stored("runs" if table == "summary" else table)):
                groups.setdefault(tuple(row[name] for name in where), []).append(row)
        return self._grouped[key].get(tuple(where.values()), [])

    @property
    def fixes(self) -> pd.DataFrame:
        """A row per run and epoch. `table("fixes", dataset=…)` reads less."""
        return self.table("fixes")

    def table(self, name: str, **where: Any) -> pd.DataFrame:
        """The rows of a table, optionally of one `dataset`, `seed` or `algorithm`. Empty if there is no such table."""
        import pandas as pd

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
        import pandas as pd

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
        while self._files:
            self._files.popitem()[1].close()

    def moved_to(self, folder: Path) -> Results:
        """The same results elsewhere. The summaries stay these, even if another command then writes there."""
        moved = Results(folder, self.manifest)
        moved._summaries, moved._grouped = {name: self._stored(name) for name in SUMMARY_TABLES}, self._grouped
        return moved

    def _summary_table(self, name: str) -> pd.DataFrame:
        return self._stored(name).to_pandas(use_threads=False)

    def _stored(self, name: str) -> Any:
        """A summary table in Arrow's form, with today's columns whatever the folder's format."""
        if name not in self._summaries:
            self._summaries[name] = self._load(name)
        return self._summaries[name]

    def _load(self, name: str) -> Any:
        is_old, path = self.manifest.format_version == 1, _table_path(self.folder, name)
        if is_old and name not in format_1.SUMMARY_TABLES:
            return with_columns(pa.table({}), SUMMARY_TABLES[name])
        with self._reading(name), pq.ParquetFile(path) as file:
            table = file.read(use_threads=False)
            for column, known in (("dataset", self.manifest.datasets), ("algorithm", self.manifest.algorithms)):
                if column in SUMMARY_TABLES[name] and (unknown := set(table[column].to_pylist()) - set(known)):
                    raise ResultsError(f'{path}: {column} "{min(map(str, unknown))}" is not in the manifest')
            if is_old and name != "comparisons":
                runs = records(table) if name == "runs" else self.rows("summary")
                table = format_1.completed(table, runs, self.manifest.algorithms)
        return with_columns(table, SUMMARY_TABLES[name])

    def _read(self, name: str, names: Sequence[str] | None, where: Mapping[str, Any]) -> Any:
        with self._reading(name):
            if name not in self._files:
                path = _table_path(self.folder, name)
                if not path.exists() and path.relative_to(self.folder).as_posix() not in self.manifest.files:
                    return None
                self._files[name] = PartReader(path)
            return self._files[name].read(names, where)

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except (OSError, KeyError, pa.ArrowException) as error:
            cause = "is missing" if isinstance(error, FileNotFoundError) else "is damaged"
            raise ResultsError(f"{_table_path(self.folder, name)}: the table {cause}; run the study again") from None


def _above(module: str) -> Any:
    """Tables and figures build on `Results`, and load slowly, so its two conveniences fetch them when called."""
    return import_module(module)
