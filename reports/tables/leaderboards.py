"""The leaderboards: of a data set, of a track, and of an algorithm."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from reports.folder import Record, Results
from reports.results.schema import CLASSES, FIGURES
from reports.tables.cells import ALGORITHM, class_note, name_cell, rank_cell, ratio_cell
from reports.text import wording
from reports.text.escaping import slug
from reports.text.table import Cell, Heading, Row, Table

_APART = {"survey": "a survey", "sensors": "other sensors", "offline": "later epochs (offline)"}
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
        return Heading(
            self.text, key=self.key if self.key in FIGURES else "", meaning=self.meaning, essential=self.essential
        )

    def cell(self, row: Record) -> Cell:
        if self.key == "to_leader":
            return ratio_cell(row, self.key)
        ends = [row.get(f"{self.key.removesuffix('_m')}_{end}_m", math.nan) for end in ("low", "high")]
        best = self.key in ("h_median_m", "held_out_m") and row["rank"] == 1
        return Cell(self.shown(row[self.key]), row[self.key], wording.interval(*ends), best)


_STEP = _Figure("step_median_us", "Step (µs)", "Median time of one step", _ONE_DECIMAL, True)
_PER_EPOCH = _Figure("epoch_mean_us", "µs/epoch", "All of start, step and finish, over the epochs", _ONE_DECIMAL, True)
_ACCURACY = (
    _Figure("to_leader", "÷ leader", "Geometric mean, over the epochs, of its error over the leader's", essential=True),
    _Figure("held_out_m", "Held out (m)", "Median misfit of the ranges of an anchor that was left out", essential=True),
    _Figure("h_median_m", "Median (m)", "Median horizontal error of the fixes", essential=True),
    _Figure("h_p95_m", "95th pct (m)", "95th percentile of the horizontal error", essential=True),
    _Figure("h_rmse_m", "RMSE (m)", "Root mean square of the horizontal error", essential=True),
    _Figure("availability", "Fixes", "Share of the epochs with truth that have a fix", wording.share, True),
    _Figure("ranked_median_m", "Ranked by (m)", "The median with each missing fix counted as an infinite error"),
    _Figure("right_floor", "Right floor", "Share of the fixes on the true storey", wording.share, True),
    _Figure("ellipse_coverage", "In ellipse", "How often its own 95% ellipse holds the truth", wording.share),
    _Figure("log_score", "Log score", "Mean negative log density of the error under its covariance; lower is better"),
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
    group = "reference" if row["reference"] else " ".join(wording.class_of(row))
    return Row((*first, *(figure.cell(row) for figure in figures)), group=group)


def dataset_board(results: Results, dataset: str) -> Table:
    rows = results.rows("leaderboard", dataset=dataset)
    figures, info = _main_figures(rows), results.manifest.datasets[dataset]
    return Table(
        f"leaderboard-{slug(dataset)}",
        f"{dataset} ({wording.origin(info.simulated)}{', training data' if info.training else ''})",
        " ".join([*_method(rows), *caveats(results, dataset)]),
        (_RANK, ALGORITHM, *(figure.heading for figure in figures)),
        tuple(_row((rank_cell(row), name_cell(row)), row, figures) for row in rows),
    )


def _method(rows: list[Record]) -> Iterator[str]:
    ok = [row for row in rows if row["status"] == "ok"]
    if epochs := max(row["scored_epochs"] for row in ok or rows):
        seeds = max(row["seeds"] for row in rows)
        yield (
            f"Horizontal error over {wording.counted(epochs, 'epoch')} with truth"
            f"{f' from {seeds} seeds' if seeds > 1 else ''}, with 95% intervals where the recording is long enough. "
            "Ranks follow the paired ratio of errors to the leader, and are shared where it may be chance."
        )
    if len({(*wording.class_of(row),) for row in ok if not row["reference"]}) > 1:
        apart = [text for name, text in _APART.items() if any(row[name] for row in ok)]
        yield f"Runs that use {' or '.join(apart)} are ranked apart."
    if len({row["machine"] for row in ok} - {""}) > 1:
        yield "The times come from different machines, and cannot be compared."


def caveats(results: Results, dataset: str) -> list[str]:
    """What a reader has to know beside this data set's leaderboard."""
    info, rows = results.manifest.datasets[dataset], results.rows("leaderboard", dataset=dataset, status="ok")
    found = []
    if not any(row["scored_epochs"] for row in rows) and any(row["held_out_m"] >= 0 for row in rows):
        found.append(
            "There is no truth, so the ranks follow how well the fixes predict the ranges of an anchor that was left "
            "out. This measures consistency, and not accuracy"
        )
    if info.training_s:
        found.append(f"The first {info.training_s:g} s are training data: they are run, and not scored")
    if info.truth_quality and not info.simulated:
        found.append(f"Truth: {info.truth_quality}")
    found += [f"Known defect ({kind}): {statement}" for kind, statement in info.defects.items()]
    for row in (row for row in rows if row["reference"]):
        note = row["reason"] or "It may have used more than the recording's measurements"
        found.append(f"{row['algorithm']} came with the recording, and is not ranked. {note}")
    return [f"{text.rstrip('.')}." for text in found]


def dataset_details(results: Results, dataset: str) -> list[Table]:
    rows = results.rows("leaderboard", dataset=dataset, status="ok")
    details, cost = _applying(_DETAILS, rows), _applying(_COST, rows)
    several = len({row["machine"] for row in rows} - {""}) > 1
    facts = [Heading("Compiled", False), *([Heading("Machine", False)] if several else [])]
    grids = [
        Table(
            f"details-{slug(dataset)}",
            "Errors in detail",
            "The bound is for one epoch at the nominal noise, so a filter, or quieter data, can be below 1.",
            (ALGORITHM, *(figure.heading for figure in details)),
            tuple(_row((name_cell(row),), row, details) for row in rows if details),
        ),
        Table(
            f"cost-{slug(dataset)}",
            "Time and memory",
            "On one thread, after a warm-up. Time compares implementations, not methods.",
            (ALGORITHM, *facts, *(figure.heading for figure in cost)),
            tuple(
                _row(
                    (name_cell(row), Cell("yes" if row["compiled"] else "no"), Cell(row["machine"]))[: 1 + len(facts)],
                    row,
                    cost,
                )
                for row in rows
            ),
        ),
    ]
    return [table for table in grids if table.rows]


def algorithm_board(results: Results, labels: list[str]) -> Table:
    order = {name: place for place, name in enumerate(results.manifest.datasets)}
    rows = [row for label in labels for row in results.rows("leaderboard", algorithm=label)]
    rows.sort(
        key=lambda row: (order[row["dataset"]], *(row[name] for name in CLASSES), not row["rank"] > 0, row["rank"])
    )
    figures = _main_figures(rows)
    named = [ALGORITHM] if len(labels) > 1 else []

    def first(row: Record) -> tuple[Cell, ...]:
        note = ", ".join(filter(None, (wording.origin(row["simulated"]), "" if named else class_note(row))))
        dataset = Cell(row["dataset"], aside=note, dataset=row["dataset"])
        return (dataset, *([Cell(row["algorithm"], aside=class_note(row))] if named else []), rank_cell(row))

    headings = (Heading("Data set", False), *named, _RANK, *(figure.heading for figure in figures))
    return Table("results", "Results", "", headings, tuple(_row(first(row), row, figures) for row in rows))
