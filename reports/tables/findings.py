"""The results in plain sentences, made from the numbers."""

import math

from reports.folder import Results
from reports.tables.leaderboards import Record, records
from reports.text.wording import counted, duration, figure, listed, origin, share

OVERCONFIDENT_BELOW = 0.5
"""A 95% ellipse that holds the truth less often than this gets a remark."""


def track_findings(results: Results, track: str, simulated: bool) -> list[str]:
    ranked = records(results.ranking, track=track, simulated=simulated)
    sentences = []
    for offline in (False, True):
        if rows := [row for row in ranked if row["offline"] == offline]:
            sentences.append(_winner(rows, ranked, offline))
    overconfident = [row for row in ranked if row["ellipse_coverage"] < OVERCONFIDENT_BELOW]
    if overconfident:
        names = listed([row["algorithm"] for row in overconfident])
        sentences.append(f"The 95% ellipses of {names} hold the truth less than half of the time.")
    return sentences


def _winner(rows: list[Record], everyone: list[Record], offline: bool) -> str:
    best, sets = rows[0], rows[0]["datasets"]
    name = best["algorithm"]
    scope = "Among offline estimators" if offline else "On " + counted(sets, f"{origin(best['simulated'])} set")
    if name == best["baseline"]:
        text = f"{scope}, nothing beats the baseline, {name}."
    else:
        ratio = f"{figure(best['ratio'])} × the error of {best['baseline']}"
        text = f"{scope}, {name} leads, with {ratio}." if len(rows) > 1 else f"{scope}, {name} has {ratio}."
    if len(rows) > 1:
        alone, tied = best["alone_first_on"], best["first_on"] - best["alone_first_on"]
        if sets == 1:
            text += f" Its lead over {rows[1]['algorithm']} {'is real' if alone else 'may be chance'}."
        else:
            text += _firsts(alone, tied)
    if not math.isnan(best["epoch_mean_us"]):
        text += f" It takes {duration(best['epoch_mean_us'])} per epoch"
        baseline = next(row for row in everyone if row["algorithm"] == best["baseline"])
        if (
            baseline is not best
            and baseline["machine"] == best["machine"]
            and not math.isnan(baseline["epoch_mean_us"])
        ):
            text += f", against {duration(baseline['epoch_mean_us'])} for {baseline['algorithm']}"
        text += "."
    return text


def _firsts(alone: int, tied: int) -> str:
    if not alone:
        return " No single set shows that its lead is more than chance."
    return f" It is clearly first on {alone} of them" + (f", and shares first place on {tied}." if tied else ".")


def dataset_findings(results: Results, dataset: str) -> list[str]:
    rows = [row for row in records(results.leaderboard, dataset=dataset, status="ok") if row["rank"] >= 1]
    sentences = []
    for offline in (False, True):
        group = [row for row in rows if row["offline"] == offline and math.isfinite(row["ranked_median_m"])]
        if not group:
            continue
        best, scope = group[0], "Among offline estimators, " if offline else ""
        text = f"{scope}{best['algorithm']} has {'the lowest' if len(group) > 1 else 'a'} median error"
        text += f"{',' if len(group) > 1 else ' of'} {figure(best['ranked_median_m'])} m"
        text += "." if best["availability"] == 1 else f", with a fix at {share(best['availability'])} of the epochs."
        if tied := [row["algorithm"] for row in group[1:] if row["rank"] == 1]:
            text += f" This data cannot tell it apart from {listed(tied)}."
        elif len(group) > 1:
            text += f" Its lead over {group[1]['algorithm']} ({figure(group[1]['ranked_median_m'])} m) is real."
        sentences.append(text)
    return sentences


def problems(results: Results) -> list[str]:
    """A line for each way in which algorithms failed or timed out."""
    return _by_reason(results, {"failed": "failed", "timeout": "timed out"})


def skipped(results: Results) -> list[str]:
    return _by_reason(results, {"skipped": "did not run"})


def _by_reason(results: Results, verbs: dict[str, str]) -> list[str]:
    places: dict[tuple[str, str, str], list[str]] = {}
    for run in records(results.summary):
        if run["status"] in verbs:
            places.setdefault((run["algorithm"], run["status"], run["reason"]), []).append(run["dataset"])
    alike: dict[str, list[str]] = {}
    for (algorithm, status, reason), names in places.items():
        alike.setdefault(f"{verbs[status]} on {listed(list(dict.fromkeys(names)))}: {reason}", []).append(algorithm)
    return [f"{listed(algorithms, len(algorithms))} {what}" for what, algorithms in alike.items()]
