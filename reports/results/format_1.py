"""What format 1 of the results folder does not store, worked out from what it does."""

from collections.abc import Mapping, Sequence
from typing import Any

SUMMARY_TABLES = ("runs", "leaderboard", "comparisons", "ranking")

_LEARNERS = frozenset({"bayes-grid", "particle", "range-robust", "range-smoother", "ukf"})
_BUILT_IN = _LEARNERS.union(
    ("ctoa-ekf", "ctoa-mle", "ctoa-network", "ctoa-robust", "ctoa-smoother", "gnss-robust", "gnss-smoother"),
    ("ekf-covmatch", "ekf-dll", "ekf-fixed", "ls", "ls-ewma", "ls-scaled", "nearest-ap", "strongest-ap"),
)
_LEAST_FIT_S = {"built-in": 5e-4, "user": 2e-5}
"""A `fit` that was not called, or did nothing, took a few microseconds."""


def source_of(name: str) -> str:
    return "built-in" if name in _BUILT_IN else "user"


def _used_survey(name: str, values: dict[str, Any], fit_s: float) -> bool:
    if values.get("learn_offsets"):
        return True
    may_learn = name not in _BUILT_IN or (name in _LEARNERS and values.get("model", "venue") == "venue")
    return may_learn and fit_s > _LEAST_FIT_S[source_of(name)]


def completed(table: Any, runs: Sequence[Mapping[str, Any]], algorithms: Mapping[str, Any]) -> Any:
    """A summary table, in Arrow's form, with its class columns. Its ranks and ratios stay as they were stored."""
    keys = ["dataset", "algorithm"] if "dataset" in table.column_names else ["track", "simulated", "algorithm"]
    surveyed = {
        tuple(run[key] for key in keys)
        for run in runs
        if _used_survey(algorithms[run["algorithm"]].name, algorithms[run["algorithm"]].values, run["fit_s"])
    }
    survey = [values in surveyed for values in zip(*(table[key].to_pylist() for key in keys), strict=True)]
    plain = [False] * len(table)
    added = {"survey": survey, "sensors": plain, "reference": plain, "strongest": [""] * len(table)}
    for name, values in added.items():
        table = table if name in table.column_names else table.append_column(name, [values])
    return table
