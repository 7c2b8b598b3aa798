"""What format 1 of the results folder does not store, worked out from what it does."""

from collections.abc import Mapping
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


def completed(table: Any, runs: Any, algorithms: Mapping[str, Any]) -> Any:
    """A summary table with its class columns. Its ranks and ratios stay as they were stored."""
    keys = ["dataset", "algorithm"] if "dataset" in table else ["track", "simulated", "algorithm"]
    surveyed = {
        key
        for key, label, fit_s in zip(runs[keys].itertuples(index=False), runs["algorithm"], runs["fit_s"], strict=True)
        if _used_survey(algorithms[label].name, algorithms[label].values, fit_s)
    }
    survey = [key in surveyed for key in table[keys].itertuples(index=False)]
    return table.assign(survey=survey, sensors=False, reference=False, strongest="").astype({"survey": bool})
