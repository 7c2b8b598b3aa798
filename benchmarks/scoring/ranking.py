"""A track's overall ranking: the geometric mean of error ratios to a baseline."""

from typing import Any

import numpy as np
import pandas as pd

from reports.results.manifest import Manifest

RATIO_CAP = 10.0
"""One disaster costs this much and no more. A failed run costs the same."""
BASELINES = ("ls", "ekf-fixed")
_SMALLEST_M = 1e-6


def overall_ranking(board: pd.DataFrame, manifest: Manifest) -> list[dict[str, Any]]:
    """Recorded and simulated sets are ranked apart, and so are causal and offline estimators."""
    rows = []
    for _, group in board[board["scored_epochs"] > 0].groupby(["track", "simulated"], sort=False):
        tests = group[[not manifest.datasets[name].training for name in group["dataset"]]]
        rows += _ranking(tests if len(tests) else group, manifest.baseline)
    return rows


def _ranking(group: pd.DataFrame, wanted_baseline: str | None) -> list[dict[str, Any]]:
    supported = group[group["status"] != "skipped"]
    counts = supported["algorithm"].value_counts(sort=False)
    # A specialist for a few sets would leave the others no common ground.
    ranked = supported[supported["algorithm"].isin(counts.index[counts > group["dataset"].nunique() / 2])]
    medians_m = ranked.assign(median_m=ranked["ranked_median_m"].fillna(np.inf).clip(lower=_SMALLEST_M))
    medians_m = medians_m.pivot(index="dataset", columns="algorithm", values="median_m").dropna()
    usable = [name for name in ranked["algorithm"].unique() if np.isfinite(medians_m[name]).any()]
    if not usable:
        return []
    baseline = next((name for name in (wanted_baseline, *BASELINES) if name in usable), min(usable))
    medians_m = medians_m[np.isfinite(medians_m[baseline])]
    ratios = np.exp(np.log(medians_m.div(medians_m[baseline], axis=0).clip(upper=RATIO_CAP)).mean()).sort_values()
    common = ranked[ranked["dataset"].isin(medians_m.index)]
    common = common.assign(first=common["rank"] == 1)
    common = common.assign(
        alone=common["first"] & (common.groupby(["dataset", "offline"])["first"].transform("sum") == 1)
    )
    rows = []
    for algorithm, own in common.groupby("algorithm"):
        machines = own.loc[own["status"] == "ok", "machine"].unique()
        rows.append(
            {name: own[name].iloc[0] for name in ("track", "simulated", "offline", "compiled")}
            | {
                "algorithm": algorithm,
                "ratio": float(ratios[algorithm]),
                "baseline": baseline,
                "datasets": len(medians_m),
                "first_on": int(own["first"].sum()),
                "alone_first_on": int(own["alone"].sum()),
                "ellipse_coverage": float(own["ellipse_coverage"].mean()),
                "epoch_mean_us": float(np.exp(np.log(own["epoch_mean_us"]).mean())) if len(machines) == 1 else np.nan,
                "machine": machines[0] if len(machines) == 1 else "several",
            }
        )
    rows.sort(key=lambda row: (row["offline"], row["ratio"]))
    _share_ranks(rows, common.pivot(index="dataset", columns="algorithm", values="rank"))
    return rows


def _share_ranks(rows: list[dict[str, Any]], ranks: pd.DataFrame) -> None:
    """An algorithm shares the rank of the one above it if no data set tells the two apart."""
    for offline in (False, True):
        above: dict[str, Any] | None = None
        for place, row in enumerate((row for row in rows if row["offline"] == offline), start=1):
            if above and (ranks[row["algorithm"]] == ranks[above["algorithm"]]).all():
                row["rank"] = above["rank"]
            else:
                row["rank"], above = place, row
