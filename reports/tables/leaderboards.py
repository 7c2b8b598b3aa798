"""The leaderboards: of a data set, of a track, and of an algorithm."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from reports.folder import Results
from reports.results.manifest import FIRST_TRACKS
from reports.text import wording
from reports.text.escaping import slug
from reports.text.table import Cell, Heading, Row, Table

Record = Mapping[str, Any]
_ONE_DECIMAL = partial(wording.figure, decimals=1)


@dataclass(frozen=True)
class _Figure:
    key: str
    text: str
    meaning: str
    shown: Callable[[float], str] = wording.figure
    essential: bool = False

    @property
    def heading(self) -> Heading:
        return Heading(self.text, key=self.key, meaning=self.meaning, essential=self.essential)

    def cell(self, row: Record) -> Cell:
        ends = [row.get(f"{self.key.removesuffix('_m')}_{end}_m", math.nan) for end in ("low", "high")]
        best = self.key == "h_median_m" and row["rank"] == 1
        return Cell(self.shown(row[self.key]), row[self.key], wording.interval(*ends), best)


_STEP = _Figure("step_median_us", "Step (µs)", "Median time of one step", _ONE_DECIMAL, True)
_PER_EPOCH = _Figure("epoch_mean_us", "µs/epoch", "All of start, step and finish, over the epochs", _ONE_DECIMAL, True)
_ACCURACY = (
    _Figure("h_median_m", "Median (m)", "Median horizontal error of the fixes", essential=True),
    _Figure("h_p95_m", "95th pct (m)", "95th percentile of the horizontal error", essential=True),
    _Figure("h_rmse_m", "RMSE (m)", "Root mean square of the horizontal error", essential=True),
    _Figure("availability", "Fixes", "Share of the epochs with truth that have a fix", wording.share, True),
    _Figure("ranked_median_m", "Ranked by (m)", "The median with each missing fix counted as an infinite error"),
    _Figure("right_floor", "Right floor", "Share of the fixes on the true storey", wording.share, True),
    _Figure("ellipse_coverage", "In ellipse", "How often its own 95% ellipse holds the truth", wording.share),
)
_DETAILS = (
    _Figure("xyz_median_m", "3-D median (m)", "Median error in three dimensions"),
    _Figure("xyz_p95_m", "3-D 95th (m)", "95th percentile of the error in three dimensions"),
    _Figure("xyz_rmse_m", "3-D RMSE (m)", "Root mean square of the error in three dimensions"),
    _Figure("v_median_m", "Vertical (m)", "Median size of the vertical error"),
    _Figure("east_bias_m", "Mean east (m)", "Mean error to the east, or along x"),
    _Figure("north_bias_m", "Mean north (m)", "Mean error to the north, or along y"),
    _Figure("up_bias_m", "Mean up (m)", "Mean error upwards"),
    _Figure("nees", "NEES", "Mean normalised squared horizontal error: 2 for an honest covariance", _ONE_DECIMAL),
    _Figure("error_to_bound", "÷ bound", "RMS of the error over the Cramér-Rao bound of one epoch at nominal noise"),
)
_COST = (
    _STEP,
    _Figure("step_p99_us", "Step 99th (µs)", "99th percentile of the time of one step", _ONE_DECIMAL),
    _PER_EPOCH,
    _Figure("real_time_factor", "× real time", "The recording's duration over the time taken", _ONE_DECIMAL),
    _Figure("first_fix_s", "First fix (s)", "Recorded time until the first fix"),
    _Figure("fit_s", "Fit (s)", "Time to learn from the training data"),
    _Figure("warm_up_s", "Warm-up (s)", "Untimed first calls, which compile kernels or load them"),
    _Figure("peak_memory_mb", "Peak (MB)", "Peak memory of the worker, Python and its libraries included"),
)
_RANK = Heading("Rank", meaning="Algorithms that cannot be told apart share a rank")
_ALGORITHM = Heading("Algorithm", numeric=False)


def records(table: pd.DataFrame, **where: Any) -> list[Record]:
    """The rows that have these values."""
    kept = np.ones(len(table), dtype=bool)
    for key, value in where.items():
        kept &= table[key].to_numpy() == value
    names = list(table.columns)
    return [dict(zip(names, row, strict=True)) for row in table[kept].to_numpy(object).tolist()]


def groups(results: Results, track: str | None = None) -> Iterator[tuple[str, bool]]:
    """Each track with recorded, and then with simulated, data sets."""
    found = {(info.track, info.simulated) for info in results.manifest.datasets.values() if track in (None, info.track)}
    order = list(FIRST_TRACKS)
    yield from sorted(found, key=lambda group: (order.index(group[0]) if group[0] in order else len(order), group))


def _name(row: Record) -> Cell:
    return Cell(row["algorithm"], aside="offline" if row["offline"] else "", algorithm=row["algorithm"])


def _rank(row: Record) -> Cell:
    rank = row.get("rank", math.nan)
    return Cell(wording.NONE, math.nan) if pd.isna(rank) else Cell(str(int(rank)), int(rank))


def _applying(figures: tuple[_Figure, ...], rows: list[Record]) -> list[_Figure]:
    """Without the columns that are empty, or that would only repeat the median."""
    ok = [row for row in rows if row["status"] == "ok"]
    repeats = all(row["availability"] == 1 for row in ok)
    return [
        figure
        for figure in figures
        if (figure.key == "availability" or any(not math.isnan(row[figure.key]) for row in ok))
        and not (figure.key == "ranked_median_m" and repeats)
    ]


def _main_figures(rows: list[Record]) -> list[_Figure]:
    """An offline estimator does its work after the last step, so the time of a step would flatter it."""
    return _applying((*_ACCURACY, _PER_EPOCH if any(row["offline"] for row in rows) else _STEP), rows)


def _row(first: tuple[Cell, ...], row: Record, figures: list[_Figure]) -> Row:
    if row["status"] != "ok":
        return Row(first, f"{row['status']}: {row['reason']}", "not run")
    return Row((*first, *(figure.cell(row) for figure in figures)), group="offline" if row["offline"] else "")


def dataset_board(results: Results, dataset: str) -> Table:
    rows = records(results.leaderboard, dataset=dataset)
    figures, info = _main_figures(rows), results.manifest.datasets[dataset]
    seeds = max(row["seeds"] for row in rows)
    caption = f"Horizontal error over {wording.counted(max(row['scored_epochs'] for row in rows), 'epoch')} with truth"
    caption += f" from {seeds} seeds" if seeds > 1 else ""
    caption += (
        ", with 95% intervals where the recording is long enough. Ranks are shared where the difference may be chance."
    )
    if any(row["offline"] for row in rows):
        caption += " Offline estimators see later epochs, and are ranked apart."
    if len({row["machine"] for row in rows if row["status"] == "ok"} - {""}) > 1:
        caption += " The times come from different machines, and cannot be compared."
    return Table(
        f"leaderboard-{slug(dataset)}",
        f"{dataset} ({wording.origin(info.simulated)}{', training data' if info.training else ''})",
        caption,
        (_RANK, _ALGORITHM, *(figure.heading for figure in figures)),
        tuple(_row((_rank(row), _name(row)), row, figures) for row in rows),
    )


def dataset_details(results: Results, dataset: str) -> list[Table]:
    rows = records(results.leaderboard, dataset=dataset, status="ok")
    details, cost = _applying(_DETAILS, rows), _applying(_COST, rows)
    several = len({row["machine"] for row in rows} - {""}) > 1
    facts = [Heading("Compiled", False), *([Heading("Machine", False)] if several else [])]
    grids = [
        Table(
            f"details-{slug(dataset)}",
            "Errors in detail",
            "The bound is for one epoch at the nominal noise, so a filter, or quieter data, can be below 1.",
            (_ALGORITHM, *(figure.heading for figure in details)),
            tuple(_row((_name(row),), row, details) for row in rows if details),
        ),
        Table(
            f"cost-{slug(dataset)}",
            "Time and memory",
            "On one thread, after a warm-up. Time compares implementations, not methods.",
            (_ALGORITHM, *facts, *(figure.heading for figure in cost)),
            tuple(
                _row(
                    (_name(row), Cell("yes" if row["compiled"] else "no"), Cell(row["machine"]))[: 1 + len(facts)],
                    row,
                    cost,
                )
                for row in rows
            ),
        ),
    ]
    return [table for table in grids if table.rows]


def track_board(results: Results, track: str, simulated: bool) -> Table:
    """The overall ranking, beside the median on each data set."""
    infos = {n: i for n, i in results.manifest.datasets.items() if (i.track, i.simulated) == (track, simulated)}
    board = {(r["algorithm"], r["dataset"]): r for r in records(results.leaderboard, track=track, simulated=simulated)}
    ranked = {row["algorithm"]: row for row in records(results.ranking, track=track, simulated=simulated)}
    others = {label: row for (label, _), row in board.items() if label not in ranked and row["status"] != "skipped"}
    prefix = _common_prefix(list(infos))
    rows = []
    for label, row in (ranked | others).items():
        overall = ranked.get(label, {})
        ratio, time_us = overall.get("ratio", math.nan), overall.get("epoch_mean_us", math.nan)
        medians = [_median_cell(board.get((label, name))) for name in infos]
        cells = (
            _rank(overall),
            _name(row),
            Cell(wording.figure(ratio), ratio),
            *medians,
            Cell(_ONE_DECIMAL(time_us), time_us),
        )
        rows.append(Row(cells, group="not ranked" if not overall else "offline" if row["offline"] else ""))
    first: Record = next(iter(ranked.values()), {})
    caption = "Median horizontal error in metres, with a missing fix counted as infinite."
    caption += " Bold is the best, and any that the set cannot tell from it."
    tests = sum(not info.training for info in infos.values())
    left_out = bool(first) and first["datasets"] < tests
    if first:
        caption += (
            f" The ratio is the geometric mean of the error over that of {first['baseline']}, on the"
            f" {wording.counted(first['datasets'], 'set')} that all ranked algorithms support."
        )
    if any(info.training for info in infos.values()):
        caption += " † marks training data" + (
            ", which is left out of it." if not all(i.training for i in infos.values()) else "."
        )
    if len({row["machine"] for row in ranked.values()} - {""}) > 1:
        caption += " The times come from different machines, and cannot be compared."
    headings = (
        Heading("Rank", meaning="By the ratio; shared where no data set tells two apart"),
        _ALGORITHM,
        Heading(
            f"Ratio on {first['datasets']} of {tests}" if left_out else "Ratio",
            meaning="Error relative to the baseline; lower is better",
        ),
        *(Heading(name.removeprefix(prefix) + "†" * info.training, dataset=name) for name, info in infos.items()),
        Heading("µs/epoch", meaning="Geometric mean over the sets"),
    )
    title = f"{results.manifest.track_title(track)}, {wording.origin(simulated)}" + (f" ({prefix}…)" if prefix else "")
    return Table(f"{slug(track)}-{wording.origin(simulated)}", title, caption, headings, tuple(rows))


def _common_prefix(names: list[str]) -> str:
    """Whole words that all the names start with, which a heading can do without."""
    words = [name.split("-") for name in names]
    shared = 0
    while len(names) > 1 and all(len(own) > shared + 1 and own[shared] == words[0][shared] for own in words):
        shared += 1
    return "".join(f"{word}-" for word in words[0][:shared])


def _median_cell(row: Record | None) -> Cell:
    if row is None or row["status"] != "ok":
        return Cell(row["status"] if row else wording.NONE, math.nan)
    return Cell(wording.figure(row["ranked_median_m"]), row["ranked_median_m"], best=row["rank"] == 1)


def algorithm_board(results: Results, labels: list[str]) -> Table:
    rows = records(results.leaderboard[results.leaderboard["algorithm"].isin(labels)])
    figures = _main_figures(rows)
    named = [_ALGORITHM] if len(labels) > 1 else []

    def first(row: Record) -> tuple[Cell, ...]:
        dataset = Cell(row["dataset"], aside=wording.origin(row["simulated"]), dataset=row["dataset"])
        return (dataset, *([_name(row)] if named else []), _rank(row))

    headings = (Heading("Data set", False), *named, _RANK, *(figure.heading for figure in figures))
    return Table("results", "Results", "", headings, tuple(_row(first(row), row, figures) for row in rows))
