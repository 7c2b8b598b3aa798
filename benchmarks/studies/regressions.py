"""What really changed between two results folders."""

from collections.abc import Iterator
from dataclasses import dataclass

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
        for key in (key for key in after if key[0] == dataset and key in before):
            compared += 1
            found += _plain_changes(before[key], after[key])
            if before[key]["status"] == after[key]["status"] == "ok":
                tested += _error_changes(before[key], after[key], series)
    if not compared:
        raise ResultsError(f"{old.folder} and {new.folder} have no run on the same data in common")
    moved = [(change, test) for change, test in tested if abs(test.ratio - 1) > tolerance]
    found += [change for change, test in moved if test.p_value * len(moved) < SIGNIFICANCE]
    return sorted(found, key=lambda change: (change.worse is not True, change.worse is None)), compared


def _plain_changes(old: Record, new: Record) -> Iterator[Change]:
    names = new["dataset"], new["algorithm"]
    if old["status"] != new["status"]:
        worse = (
            False if new["status"] == "ok" else True if old["status"] == "ok" or new["status"] != "skipped" else None
        )
        yield Change(*names, "status", old["status"], new["status"], worse)
    elif abs(step := new["availability"] - old["availability"]) > AVAILABILITY_STEP:
        yield Change(*names, "fixes", wording.share(old["availability"]), wording.share(new["availability"]), step < 0)


def _error_changes(
    old: Record, new: Record, series: tuple[ErrorSeries, ErrorSeries]
) -> Iterator[tuple[Change, Comparison]]:
    """Paired on the epochs that both have: a reader that was corrected may find more of them."""
    shared = series[0].shared_with(series[1]), series[1].shared_with(series[0])
    errors_m = [side.of(new["algorithm"])[kept] for side, kept in zip(series, shared, strict=True)]
    for what, column, share in _QUANTILES:
        test = compare_quantiles(errors_m[0], errors_m[1], series[0].seeds[shared[0]], share)
        texts = [f"{wording.figure(row[column])} m" for row in (old, new)]
        yield Change(new["dataset"], new["algorithm"], what, texts[0], texts[1], test.ratio > 1), test
