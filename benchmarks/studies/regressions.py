"""What really changed between two results folders."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from algorithms import FloatArray, IntArray
from benchmarks.scoring.paired import SIGNIFICANCE
from benchmarks.scoring.series import ErrorSeries
from benchmarks.scoring.statistics import Comparison, compare_quantiles
from benchmarks.studies.merging import same_data
from reports.folder import Record, Results
from reports.results.errors import ResultsError
from reports.text import wording

AVAILABILITY_STEP = 0.01
_QUANTILES = (("median", "ranked_median_m", 0.5), ("95th percentile", "h_p95_m", 0.95))


@dataclass(frozen=True)
class Change:
    dataset: str
    algorithm: str
    what: str
    old: str
    new: str
    worse: bool | None
    """None for a change that is neither better nor worse."""


def changes(old: Results, new: Results, tolerance: float) -> tuple[list[Change], int]:
    """The changes, and the number of runs compared. An error has to move beyond both the tolerance and chance."""
    before, after = ({(r["dataset"], r["algorithm"]): r for r in side.rows("leaderboard")} for side in (old, new))
    found = [Change(*key, "run", before[key]["status"], "absent", None) for key in before if key not in after]
    found += [Change(*key, "run", "absent", after[key]["status"], None) for key in after if key not in before]
    tested: list[tuple[Change, Comparison]] = []
    compared = 0
    for dataset in (name for name in new.manifest.datasets if name in old.manifest.datasets):
        series = ErrorSeries(old, dataset), ErrorSeries(new, dataset)
        infos = old.manifest.datasets[dataset], new.manifest.datasets[dataset]
        if not same_data(*infos) or infos[0].inputs.keys() != infos[1].inputs.keys():
            found.append(Change(dataset, "all", "data", "", "other files, options or seeds: not compared", None))
            continue
        # A corrected reader may find more epochs, and format 1 scored training seconds.
        shared = series[0].shared_with(series[1]), series[1].shared_with(series[0])
        keys = ((dataset, row["algorithm"]) for row in new.rows("leaderboard", dataset=dataset))
        for key in (key for key in keys if key in before):
            compared += 1
            if not before[key]["status"] == after[key]["status"] == "ok":
                found += _status_changes(before[key], after[key])
                continue
            errors_m = [side.of(key[1])[kept] for side, kept in zip(series, shared, strict=True)]
            found += _availability_changes(before[key], after[key], errors_m)
            tested += _error_changes(before[key], after[key], errors_m, series[0].seeds[shared[0]])
    if not compared:
        raise ResultsError(f"{old.folder} and {new.folder} have no run on the same data in common")
    moved = [(change, test) for change, test in tested if abs(test.ratio - 1) > tolerance]
    found += [change for change, test in moved if test.p_value * len(moved) < SIGNIFICANCE]
    return sorted(found, key=lambda change: (change.worse is not True, change.worse is None)), compared


def _status_changes(old: Record, new: Record) -> Iterator[Change]:
    names = new["dataset"], new["algorithm"]
    if old["status"] != new["status"]:
        worse = (
            False if new["status"] == "ok" else True if old["status"] == "ok" or new["status"] != "skipped" else None
        )
        yield Change(*names, "status", old["status"], new["status"], worse)


def _availability_changes(old: Record, new: Record, errors_m: list[FloatArray]) -> Iterator[Change]:
    """On the epochs that both scored, if there are any."""
    shares = [float(np.isfinite(own_m).mean()) for own_m in errors_m if len(own_m)]
    before, after = shares or (old["availability"], new["availability"])
    if abs(after - before) > AVAILABILITY_STEP:
        yield Change(
            new["dataset"], new["algorithm"], "fixes", wording.share(before), wording.share(after), after < before
        )


def _error_changes(
    old: Record, new: Record, errors_m: list[FloatArray], seeds: IntArray
) -> Iterator[tuple[Change, Comparison]]:
    for what, column, share in _QUANTILES:
        test = compare_quantiles(errors_m[0], errors_m[1], seeds, share)
        texts = [f"{wording.figure(row[column])} m" for row in (old, new)]
        yield Change(new["dataset"], new["algorithm"], what, texts[0], texts[1], test.ratio > 1), test
