"""The leaderboard of one data set: its runs pooled over seeds, with intervals and ranks."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from algorithms import BoolArray, FloatArray, IntArray
from benchmarks.scoring.metrics import horizontal_figures
from benchmarks.scoring.paired import SIGNIFICANCE, Means, Noise, holm, tiers
from benchmarks.scoring.series import ErrorSeries
from benchmarks.scoring.statistics import quantile_intervals, quantile_of_sorted
from reports.folder import Results
from reports.results.schema import CLASSES, FIGURES

Row = dict[str, Any]

CEILING = 100.0
"""In ranks, no error counts for more than this many times the class's typical one. A missing fix counts for that."""
FLOOR_M = 1e-4
_KEPT_ERRORS = 300_000
"""So many are read once and kept. A larger study reads each series again, and its memory stays flat."""


def leaderboard(results: Results, runs: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    """A row per algorithm, class by class and best first; and a row for each comparison that decided a rank."""
    series = ErrorSeries(results, runs[0]["dataset"])
    errors_of = lru_cache(_KEPT_ERRORS // max(len(series.seeds), 1))(series.of)
    by_algorithm: dict[str, list[Row]] = {}
    for run in runs:
        by_algorithm.setdefault(run["algorithm"], []).append(run)
    classes: dict[tuple[bool, ...], list[Row]] = {}
    for row in (_row(own, errors_of, series.seeds) for own in by_algorithm.values()):
        unranked = row["status"] != "ok", row["reference"]
        classes.setdefault((*unranked, *(row[name] for name in CLASSES)), []).append(row)
    comparisons = []
    for rows in (rows for key, rows in classes.items() if not any(key[:2])):
        if len(series.seeds):
            comparisons += rank_by_errors(rows, errors_of, series.seeds)
        else:
            _rank_by_consistency(rows)
    return [row for key in sorted(classes) for row in classes[key]], comparisons


def _row(runs: list[Row], errors_of: Callable[[str], FloatArray], seeds: IntArray) -> Row:
    """If any seed's run went wrong, that is the row's status: the other seeds alone would flatter it."""
    first = next((run for run in runs if run["status"] != "ok"), runs[0])
    row: Row = {name: value for name, value in first.items() if name != "seed"} | {"seeds": len(runs)}
    if row["status"] != "ok":
        return row
    row |= {name: sum(run[name] for run in runs) / len(runs) for name in FIGURES}
    row |= {name: sum(run[name] for run in runs) for name in ("epochs", "scored_epochs")}
    if len({run["machine"] for run in runs}) > 1:
        row["machine"] = "several"
    errors_m = errors_of(row["algorithm"])
    if len(ran_m := errors_m[~np.isnan(errors_m)]):
        row["ranked_median_m"] = quantile_of_sorted(np.sort(ran_m), 0.5)
    if (fixed := np.isfinite(errors_m)).any():
        row |= horizontal_figures(errors_m[fixed])
        intervals = quantile_intervals(errors_m[fixed], (0.5, 0.95), seeds[fixed])
        for name, ends_m in zip(("h_median", "h_p95"), intervals, strict=True):
            row[f"{name}_low_m"], row[f"{name}_high_m"] = ends_m
    return row


def rank_by_errors(rows: list[Row], errors_of: Callable[[str], FloatArray], seeds: IntArray) -> list[Row]:
    """Sort the rows of one class, give each its rank and its ratio to the leader, and return the comparisons."""
    means = mean_log_errors(rows, errors_of, seeds)
    # Fixes at half of the epochs or fewer rank below the rest, however good they are.
    sparse = np.isinf([row["ranked_median_m"] for row in rows])
    order = np.lexsort((means.logs, sparse))
    rows[:], sparse = [rows[index] for index in order], sparse[order]
    means = Means(means.logs[order], means.terms[order], means.degrees)
    to_leader = means.ratios(range(len(rows)), 0)
    for row, *figures in zip(rows, to_leader.value, to_leader.low, to_leader.high, strict=True):
        row["to_leader"], row["to_leader_low"], row["to_leader_high"] = map(float, figures)
    tested: dict[int, tuple[float, float]] = {}

    def told_apart(leader: int, rivals: range) -> BoolArray:
        found = means.ratios(rivals, leader)
        p_values = np.where(sparse[rivals] != sparse[leader], 0.0, holm(found.p_value))
        tested.update(zip(rivals, zip(found.value.tolist(), p_values.tolist(), strict=True), strict=True))
        return p_values < SIGNIFICANCE

    comparisons = []
    for tier in tiers(len(rows), told_apart):
        for place in tier:
            rows[place]["rank"] = tier.start + 1
        names = {"dataset": rows[0]["dataset"], "against": rows[tier.start]["algorithm"]}
        for place in range(tier.start + 1, min(tier.stop + 1, len(rows)) if tier.start else len(rows)):
            ratio, p_value = tested[place]
            comparisons.append(names | {"algorithm": rows[place]["algorithm"], "ratio": ratio, "p_value": p_value})
    return comparisons


def mean_log_errors(rows: list[Row], errors_of: Callable[[str], FloatArray], seeds: IntArray) -> Means:
    """Over the seeds that all of them ran on.

    A missing fix raises the mean and adds nothing to its noise, or an outage would make a poor estimator harder to
    tell from a good one.
    """
    shared = np.ones(len(seeds), bool)
    all_seeds = len(np.unique(seeds))
    for row in (row for row in rows if row["seeds"] < all_seeds):
        shared &= ~np.isnan(errors_of(row["algorithm"]))
    shared |= not shared.any()
    medians_m = sorted(row["h_median_m"] for row in rows if math.isfinite(row["h_median_m"])) or [1.0]
    ceiling_m = CEILING * max(medians_m[len(medians_m) // 2], FLOOR_M)
    noise = Noise(np.unique(seeds[shared], return_inverse=True)[1])
    means, terms = [], []
    for row in rows:
        errors_m = errors_of(row["algorithm"])[shared]
        fixed = np.isfinite(errors_m)
        logs = np.log(np.where(fixed, errors_m, np.inf).clip(FLOOR_M, ceiling_m))
        means.append(logs.mean())
        terms.append(noise.terms(np.where(fixed, logs, logs[fixed].mean() if fixed.any() else 0.0)))
    return Means(np.array(means), np.array(terms), noise.degrees)


def _rank_by_consistency(rows: list[Row]) -> None:
    """Without truth there is one figure and no test, so only equal figures share a rank."""
    rows.sort(key=lambda row: math.inf if math.isnan(row["held_out_m"]) else row["held_out_m"])
    ranks: dict[float, int] = {}
    for place, row in enumerate(rows, start=1):
        if not math.isnan(row["held_out_m"]):
            row["rank"] = ranks.setdefault(row["held_out_m"], place)
