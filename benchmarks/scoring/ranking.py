"""A track's overall ranking: error ratios to a baseline, averaged within each venue and then across venues."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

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
_SMALLEST_M, _LARGEST_M = 1e-6, 1e12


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
            for field in _fields([row for row in tests if row["survey"] == survey], manifest):
                found.rows.extend(field.rows())
                found.venue_ratios.extend(field.venue_ratios())
    return found


def _fields(rows: Sequence[Row], manifest: Manifest) -> Iterator["_Field"]:
    """All share one baseline. Offline estimators keep to the causal ones' sets, and take none away from them."""
    plain, fused = (_entrants([row for row in rows if row["sensors"] == s], manifest) for s in (False, True))
    if (baseline := _baseline(plain, manifest) or _baseline(fused, manifest)) is None:
        return
    base = (plain | fused)[baseline]
    for entrants in (plain, fused):
        sets = [name for name in manifest.datasets if name in base and math.isfinite(_median_m(base[name]))]
        for offline in (False, True):
            own = {label: runs for label, runs in entrants.items() if manifest.algorithms[label].offline == offline}
            own = _without_outclassed(own, sets, baseline, manifest)
            if own and (common := [name for name in sets if all(name in runs for runs in own.values())]):
                yield _Field.of(own, baseline, base, common, manifest)
                sets = common


def _entrants(rows: Sequence[Row], manifest: Manifest) -> dict[str, Entrant]:
    """Those that support over half of the sets: a specialist for a few would leave the others no common ground."""
    rows = [row for row in rows if row["status"] != "skipped"]
    names = manifest.names_in_class(row["algorithm"] for row in rows)
    entrants: dict[str, dict[str, Row]] = {}
    for row in rows:
        entrants.setdefault(names[row["algorithm"]], {})[row["dataset"]] = row
    sets = len({row["dataset"] for row in rows})
    return {label: own for label, own in entrants.items() if len(own) > sets / 2}


def _without_outclassed(
    entrants: dict[str, Entrant], sets: Sequence[str], kept: str, manifest: Manifest
) -> dict[str, Entrant]:
    """A baseline that lacks some sets takes them from the others only if no complete baseline beats it."""
    baselines = {label: own for label, own in entrants.items() if manifest.algorithms[label].role == "baseline"}
    complete = {label: own for label, own in baselines.items() if all(name in own for name in sets)}

    def is_outclassed(label: str) -> bool:
        own = entrants[label]
        venues = _by_venue([name for name in sets if name in own], manifest).values()
        return any(sum(_mean_log(own, rival, names) for names in venues) > 0 for rival in complete.values())

    partial = baselines.keys() - complete.keys() - {kept}
    return {label: own for label, own in entrants.items() if label not in partial or not is_outclassed(label)}


def _baseline(candidates: Mapping[str, Entrant], manifest: Manifest) -> str | None:
    """The one that was asked for, in this class; else the plainest of the usual ones; else any baseline."""
    infos = manifest.algorithms
    wanted = infos[manifest.baseline].method if manifest.baseline in infos else None

    def preference(label: str) -> tuple[Any, ...]:
        info = infos[label]
        usual = BASELINES.index(info.name) if info.name in BASELINES else len(BASELINES)
        return info.method != wanted, usual, info.role != "baseline", info.offline, len(info.method[1]), label

    usable = [label for label, own in candidates.items() if any(math.isfinite(_median_m(r)) for r in own.values())]
    return min(usable, key=preference, default=None)


def _by_venue(sets: Sequence[str], manifest: Manifest) -> dict[str, list[str]]:
    venues: dict[str, list[str]] = {}
    for name in sets:
        venues.setdefault(manifest.venue(name), []).append(name)
    return venues


def _mean_log(own: Entrant, base: Entrant, sets: Sequence[str]) -> float:
    ratios = (_median_m(own[name]) / min(_median_m(base[name]), _LARGEST_M) for name in sets)
    return sum(math.log(min(ratio, RATIO_CAP)) for ratio in ratios) / len(sets)


def _median_m(row: Row) -> float:
    median_m = row["ranked_median_m"] if row["status"] == "ok" else math.nan
    return math.inf if math.isnan(median_m) else max(median_m, _SMALLEST_M)


@dataclass(frozen=True)
class _Field:
    """The algorithms of one class, on the data sets that all of them support."""

    manifest: Manifest
    entrants: dict[str, Entrant]
    """Best first."""
    baseline: str
    venues: dict[str, list[str]]
    logs: FloatArray
    """The mean log ratio to the baseline [entrant, venue]."""

    @classmethod
    def of(
        cls, entrants: dict[str, Entrant], baseline: str, base: Entrant, sets: list[str], manifest: Manifest
    ) -> Self:
        venues = _by_venue(sets, manifest)
        logs = {label: [_mean_log(own, base, names) for names in venues.values()] for label, own in entrants.items()}
        order = sorted(entrants, key=lambda label: (sum(logs[label]), label))
        sorted_logs = np.array([logs[label] for label in order])
        return cls(manifest, {label: entrants[label] for label in order}, baseline, venues, sorted_logs)

    def rows(self) -> Iterator[Row]:
        labels, sets = list(self.entrants), [name for names in self.venues.values() for name in names]
        # The last row is the baseline's.
        means, places = Means.across_units(np.vstack([self.logs, 0 * self.logs[0]])), range(len(labels))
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
