"""A track's overall ranking: error ratios to a baseline, averaged within each venue and then across venues."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from algorithms import BoolArray, FloatArray
from benchmarks.scoring.paired import SIGNIFICANCE, Means, holm, tiers
from reports.results.manifest import Manifest

Row = dict[str, Any]
Entrant = Mapping[str, Row]
"""One algorithm's rows in one class, by data set."""

RATIO_CAP = 10.0
"""One disaster costs this much and no more. A failed run costs the same."""
BASELINES = ("ls", "ekf-fixed")
_SMALLEST_M = 1e-6


@dataclass(frozen=True)
class Ranking:
    rows: list[Row]
    venue_ratios: list[Row]


def overall_ranking(board: Sequence[Row], manifest: Manifest) -> Ranking:
    """Recorded and simulated sets are ranked apart, and so is each class of estimator."""
    groups: dict[tuple[str, bool], list[Row]] = {}
    for row in board:
        if row["scored_epochs"] > 0 and not row["reference"]:
            groups.setdefault((row["track"], row["simulated"]), []).append(row)
    found = Ranking([], [])
    for group in groups.values():
        tests = [row for row in group if not manifest.datasets[row["dataset"]].training] or group
        for survey in (False, True):
            own = [row for row in tests if row["survey"] == survey]
            plain, fused = (_entrants([row for row in own if row["sensors"] == s], manifest) for s in (False, True))
            for entrants, others in ((plain, {}), (fused, plain)):
                if field := _Field.of(entrants, others, manifest):
                    found.rows.extend(field.rows())
                    found.venue_ratios.extend(field.venue_ratios())
    return found


def _entrants(rows: Sequence[Row], manifest: Manifest) -> dict[str, Entrant]:
    """Those that support over half of the sets: a specialist for a few would leave the others no common ground."""
    names = manifest.names_in_class(row["algorithm"] for row in rows if row["status"] != "skipped")
    entrants: dict[str, dict[str, Row]] = {}
    for row in (row for row in rows if row["status"] != "skipped"):
        entrants.setdefault(names[row["algorithm"]], {})[row["dataset"]] = row
    sets = len({dataset for own in entrants.values() for dataset in own})
    return {label: own for label, own in entrants.items() if len(own) > sets / 2}


def _baseline(candidates: Mapping[str, Entrant], sets: Sequence[str], manifest: Manifest) -> str | None:
    """The one that was asked for, in this class; else the plainest of the usual ones; else any baseline."""
    infos = manifest.algorithms
    wanted = infos[manifest.baseline].method if manifest.baseline in infos else None

    def preference(label: str) -> tuple[Any, ...]:
        info = infos[label]
        usual = BASELINES.index(info.name) if info.name in BASELINES else len(BASELINES)
        return info.method != wanted, usual, info.role != "baseline", info.offline, len(info.method[1]), label

    usable = [
        label
        for label, own in candidates.items()
        if any(name in own and math.isfinite(_median_m(own[name])) for name in sets)
    ]
    return min(usable, key=preference, default=None)


def _median_m(row: Row) -> float:
    median_m = row["ranked_median_m"] if row["status"] == "ok" else math.nan
    return math.inf if math.isnan(median_m) else max(median_m, _SMALLEST_M)


@dataclass(frozen=True)
class _Field:
    """The algorithms that share a baseline and its data sets. Offline ones are among them, and are ranked apart."""

    manifest: Manifest
    entrants: dict[str, Entrant]
    """Causal ones first, and best first."""
    baseline: str
    venues: dict[str, list[str]]
    logs: FloatArray
    """The mean log ratio to the baseline [entrant, venue]."""

    @classmethod
    def of(cls, entrants: dict[str, Entrant], others: dict[str, Entrant], manifest: Manifest) -> "_Field | None":
        """`others` are not ranked here, and may give the baseline."""
        sets = [name for name in manifest.datasets if entrants and all(name in own for own in entrants.values())]
        if (baseline := _baseline(others | entrants, sets, manifest)) is None:
            return None
        base = (others | entrants)[baseline]
        venues: dict[str, list[str]] = {}
        for name in (name for name in sets if name in base and math.isfinite(_median_m(base[name]))):
            venues.setdefault(manifest.venue(name), []).append(name)

        def mean_log(own: Entrant, names: list[str]) -> float:
            return sum(math.log(min(_median_m(own[n]) / _median_m(base[n]), RATIO_CAP)) for n in names) / len(names)

        logs = {label: [mean_log(own, names) for names in venues.values()] for label, own in entrants.items()}
        order = sorted(entrants, key=lambda label: (manifest.algorithms[label].offline, sum(logs[label]), label))
        sorted_logs = np.array([logs[label] for label in order])
        return cls(manifest, {label: entrants[label] for label in order}, baseline, venues, sorted_logs)

    @property
    def _sets(self) -> list[str]:
        return [name for names in self.venues.values() for name in names]

    def rows(self) -> Iterator[Row]:
        labels = list(self.entrants)
        for offline in (False, True):
            if own := [i for i, label in enumerate(labels) if self.manifest.algorithms[label].offline == offline]:
                yield from self._ranked([labels[index] for index in own], self.logs[own])

    def _ranked(self, labels: list[str], logs: FloatArray) -> Iterator[Row]:
        means, places, sets = Means.across_units(np.vstack([logs, 0 * logs[0]])), range(len(labels)), self._sets
        runs = [[self.entrants[label][name] for name in sets] for label in labels]
        ranks = np.array([[run.get("rank", math.inf) for run in own] for own in runs])
        alone = (ranks == 1) & ((ranks == 1).sum(axis=0) == 1)

        def told_apart(leader: int, rivals: range) -> BoolArray:
            """Too few venues allow no test. Then it takes a data set that ranks the leader higher."""
            if not means.degrees:
                return (ranks[rivals] > ranks[leader]).any(axis=1)
            return holm(means.ratios(rivals, leader).p_value) < SIGNIFICANCE

        strongest = next((i for i in places if self.manifest.algorithms[labels[i]].role == "baseline"), None)
        figures = {"ratio": means.ratios(places, len(labels))}
        if strongest is not None:
            figures["to_strongest"] = means.ratios(places, strongest)
        for tier in tiers(len(labels), told_apart):
            for place in tier:
                row = _class_of(runs[place][0]) | _averages(runs[place])
                for name, found in figures.items():
                    row |= {
                        name: found.value[place],
                        f"{name}_low": found.low[place],
                        f"{name}_high": found.high[place],
                    }
                yield row | {
                    "rank": tier.start + 1,
                    "algorithm": labels[place],
                    "baseline": self.baseline,
                    "strongest": "" if strongest is None else labels[strongest],
                    "datasets": len(sets),
                    "venues": len(self.venues),
                    "first_on": int((ranks[place] == 1).sum()),
                    "alone_first_on": int(alone[place].sum()),
                }

    def venue_ratios(self) -> Iterator[Row]:
        for (label, own), logs in zip(self.entrants.items(), self.logs.tolist(), strict=True):
            for (venue, names), log in zip(self.venues.items(), logs, strict=True):
                figures = {"algorithm": label, "venue": venue, "datasets": len(names), "ratio": math.exp(log)}
                yield _class_of(own[names[0]]) | figures


def _class_of(row: Row) -> Row:
    return {name: row[name] for name in ("track", "simulated", "survey", "sensors", "offline", "compiled")}


def _averages(runs: list[Row]) -> Row:
    """Times are averaged only if one machine gave them all."""

    def mean(values: list[float]) -> float:
        known = [value for value in values if not math.isnan(value)]
        return sum(known) / len(known) if known else math.nan

    ok = [run for run in runs if run["status"] == "ok"]
    machines = list({run["machine"] for run in ok})
    log_times = [math.log(run["epoch_mean_us"]) for run in ok if run["epoch_mean_us"] > 0]
    return {
        "ellipse_coverage": mean([run["ellipse_coverage"] for run in ok]),
        "epoch_mean_us": math.exp(mean(log_times)) if len(machines) == 1 else math.nan,
        "machine": machines[0] if len(machines) == 1 else "several",
    }
