"""The leaderboard of one data set: its runs pooled over seeds, with intervals and ranks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from algorithms import BoolArray, FloatArray, IntArray
from benchmarks.scoring.metrics import horizontal_figures, ranked_errors_m
from benchmarks.scoring.statistics import compare_quantiles, quantile_interval
from reports.folder import Results
from reports.results.schema import FIGURES

SIGNIFICANCE = 0.05
_ERRORS = ["east_error_m", "north_error_m"]


class ErrorSeries:
    """Each algorithm's horizontal errors at the scored epochs of all seeds, device by device and in time order."""

    def __init__(self, results: Results, dataset: str) -> None:
        self.results, self.dataset = results, dataset
        truth = results.table("truth", dataset=dataset).dropna(subset=["x_m", "y_m", "z_m"])
        truth = truth.sort_values(["seed", "target", "epoch"])
        self.seeds: IntArray = truth["seed"].to_numpy()
        self.epochs: IntArray = truth["epoch"].to_numpy()
        self._truth = truth

    def shared_with(self, other: "ErrorSeries") -> BoolArray:
        """Which of its epochs the other has too."""
        return self._keys().isin(other._keys())

    def _keys(self) -> pd.MultiIndex:
        keys = self._truth[["seed", "segment", "target", "time_s"]]
        return pd.MultiIndex.from_frame(keys.assign(repeat=keys.groupby(list(keys)).cumcount()))

    def of(self, algorithm: str) -> FloatArray:
        """Infinite where there is no fix; NaN for a seed that it did not run on."""
        fixes = self.results.columns("fixes", ["seed", *_ERRORS], dataset=self.dataset, algorithm=algorithm)
        errors_m = np.full(len(self.seeds), np.nan)
        for seed in np.unique(fixes["seed"]):
            run_m = np.column_stack([fixes[name][fixes["seed"] == seed] for name in _ERRORS])
            errors_m[self.seeds == seed] = ranked_errors_m(run_m[self.epochs[self.seeds == seed]])
        return errors_m


def leaderboard(results: Results, runs: pd.DataFrame) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A row per algorithm, best first; and a row for each comparison that decided a rank."""
    series = ErrorSeries(results, runs["dataset"].iloc[0])
    by_algorithm: dict[str, list[dict[str, Any]]] = {}
    for run in runs.to_dict("records"):
        by_algorithm.setdefault(run["algorithm"], []).append(run)
    rows = [_row(own, series) for own in by_algorithm.values()]
    rows.sort(
        key=lambda row: (row["status"] != "ok", row["offline"], np.nan_to_num(row["ranked_median_m"], nan=np.inf))
    )
    comparisons = []
    for offline in (False, True):
        ranked = [
            r
            for r in rows
            if r["status"] == "ok" and r["offline"] == offline and r["reference"] is not True and len(series.seeds)
        ]
        comparisons += _rank(ranked, series)
    return rows, comparisons


def _row(runs: list[dict[str, Any]], series: ErrorSeries) -> dict[str, Any]:
    """If any seed's run went wrong, that is the row's status: the other seeds alone would flatter it."""
    first = next((run for run in runs if run["status"] != "ok"), runs[0])
    row: dict[str, Any] = {name: value for name, value in first.items() if name != "seed"} | {"seeds": len(runs)}
    if row["status"] != "ok":
        return row
    row |= {name: float(np.mean([run[name] for run in runs])) for name in FIGURES}
    row |= {name: sum(run[name] for run in runs) for name in ("epochs", "scored_epochs")}
    if len({run["machine"] for run in runs}) > 1:
        row["machine"] = "several"
    errors_m = series.of(row["algorithm"])
    fixed_m = np.where(np.isinf(errors_m), np.nan, errors_m)
    if not np.isnan(errors_m).all():
        row["ranked_median_m"] = float(np.nanmedian(errors_m))
    if not np.isnan(fixed_m).all():
        row |= horizontal_figures(fixed_m[~np.isnan(fixed_m)])
        for name, share in (("h_median", 0.5), ("h_p95", 0.95)):
            row[f"{name}_low_m"], row[f"{name}_high_m"] = quantile_interval(fixed_m, share, series.seeds)
    return row


def _rank(rows: list[dict[str, Any]], series: ErrorSeries) -> list[dict[str, Any]]:
    """Going down the list, each shares the rank of the current leader unless it is really worse.

    The order was chosen by the data, so Bonferroni's correction counts every pair, not only those tested.
    """
    pairs = len(rows) * (len(rows) - 1) // 2
    comparisons = []
    leader: Mapping[str, Any] = {}
    leader_m = np.empty(0)
    for place, row in enumerate(rows, start=1):
        errors_m = series.of(row["algorithm"])
        if leader:
            found = compare_quantiles(leader_m, errors_m, series.seeds)
            only_one_is_finite = np.isinf(row["ranked_median_m"]) != np.isinf(leader["ranked_median_m"])
            p_value = 0.0 if only_one_is_finite else min(1.0, found.p_value * pairs)
            names = {"dataset": row["dataset"], "algorithm": row["algorithm"], "against": leader["algorithm"]}
            comparisons.append(names | {"ratio": found.ratio, "p_value": p_value})
            if p_value >= SIGNIFICANCE:
                row["rank"] = leader["rank"]
                continue
        row["rank"], leader, leader_m = place, row, errors_m
    return comparisons
