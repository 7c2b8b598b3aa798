"""The results in plain sentences, made from the numbers."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from reports.folder import Record, Results
from reports.tables.answers import Answer, group_answers
from reports.tables.groups import Group
from reports.text.wording import class_of, counted, duration, figure, interval, listed, share

OVERCONFIDENT_BELOW = 0.5
"""A 95% ellipse that holds the truth less often than this gets a remark."""
_AMONG = {"survey": "with a survey", "sensors": "with other sensors", "offline": "offline"}


def track_findings(results: Results, group: Group) -> list[str]:
    ranked = group.rows(results, "ranking")
    sentences = []
    for offline in (False, True):
        if rows := [row for row in ranked if row["offline"] == offline]:
            sentences.append(_leader(rows, ranked, group.is_training(results)))
            sentences += [_against(answer, rows[0]) for answer in group_answers(results, group, offline)]
    overconfident = [row for row in ranked if row["ellipse_coverage"] < OVERCONFIDENT_BELOW]
    if overconfident:
        names = listed([row["algorithm"] for row in overconfident])
        sentences.append(f"The 95% ellipses of {names} hold the truth less than half of the time.")
    return sentences


def _leader(rows: list[Record], everyone: list[Record], training: bool) -> str:
    best, name = rows[0], rows[0]["algorithm"]
    sets = counted(best["datasets"], "training set" if training else "set")
    text = "Among offline estimators" if best["offline"] else f"On {sets} from {counted(best['venues'], 'venue')}"
    if len(rows) == 1:
        text += f", only {name} is ranked."
    elif tied := [row["algorithm"] for row in rows[1:] if row["rank"] == 1]:
        text += f", {name} leads, and shares first place with {listed(tied)}."
    else:
        text += f", {name} leads, and is first alone."
    if len(rows) > 1 and best["datasets"] > 1:
        alone, shared = best["alone_first_on"], best["first_on"] - best["alone_first_on"]
        text += f" It wins {counted(alone, 'set')} clearly" if alone else " It wins no set clearly"
        text += f", and ties on {shared}." if shared else "."
    if not math.isnan(best["epoch_mean_us"]):
        text += f" It takes {duration(best['epoch_mean_us'])} per epoch"
        for row in everyone:
            is_baseline = row["algorithm"] == best["baseline"] != name
            if is_baseline and row["machine"] == best["machine"] and not math.isnan(row["epoch_mean_us"]):
                text += f", against {duration(row['epoch_mean_us'])} for {row['algorithm']}"
        text += "."
    return text


def _against(answer: Answer, leader: Record) -> str:
    rival = answer.rival + (", the strongest baseline" if answer.rival == leader["strongest"] else "")
    ends = f" ({ends})" if (ends := interval(answer.low, answer.high)) else ""
    endings = {
        "wins": "it wins",
        "loses": "it loses",
        "level": "they are level",
    }
    doubt = "with fewer than three venues, no interval is possible" if math.isnan(answer.low) else "that may be chance"
    ending = endings.get(answer.verdict, doubt)
    return f"{answer.algorithm} has {figure(answer.ratio)}{ends} × the error of {rival}; {ending}."


def dataset_findings(results: Results, dataset: str) -> list[str]:
    rows = [row for row in results.rows("leaderboard", dataset=dataset, status="ok") if row["rank"] >= 1]
    sentences = []
    for words, members in groupby(rows, class_of):
        best, *others = members
        scope = f"{listed([_AMONG[word] for word in words]).capitalize()}, " if words else ""
        if not best["scored_epochs"]:
            verb, misfit = "agrees best" if others else "agrees", figure(best["held_out_m"])
            sentences.append(f"{scope}{best['algorithm']} {verb} with anchors that it did not see, to {misfit} m.")
        elif math.isfinite(best["ranked_median_m"]):
            sentences.append(scope + " ".join(_dataset_leader(best, others)))
    return sentences


def _dataset_leader(best: Record, others: list[Record]) -> Iterator[str]:
    verb = "leads, with" if others else "has"
    text = f"{best['algorithm']} {verb} a median error of {figure(best['ranked_median_m'])} m"
    yield text + ("." if best["availability"] == 1 else f" and a fix at {share(best['availability'])} of the epochs.")
    if tied := [row["algorithm"] for row in others if row["rank"] == 1]:
        yield f"It shares first place with {listed(tied)}."
    elif others:
        second = others[0]
        ends = f" ({ends})" if (ends := interval(second["to_leader_low"], second["to_leader_high"])) else ""
        yield f"Its lead is real: {second['algorithm']} has {figure(second['to_leader'])}{ends} × its error."


def unmatched(results: Results) -> list[str]:
    """A hint where a run with a survey has no rival in its class, and did not run without one either."""
    alone: dict[str, None] = {}
    for dataset in results.manifest.datasets:
        rows = [row for row in results.rows("leaderboard", dataset=dataset, status="ok") if not row["reference"]]
        names = Counter(results.manifest.algorithms[row["algorithm"]].name for row in rows)
        surveyed = [row["algorithm"] for row in rows if row["survey"]]
        if len(surveyed) == 1 < len(rows) and names[results.manifest.algorithms[surveyed[0]].name] == 1:
            alone[surveyed[0]] = None
    if not alone:
        return []
    return [
        f"{listed(list(alone))} used a survey, and the others did not, so they are ranked apart. To compare them, "
        "add :survey=true to the others, or :survey=false to it."
    ]


def problems(results: Results) -> list[str]:
    """A line for each way in which algorithms failed or timed out."""
    return _by_reason(results, {"failed": "failed", "timeout": "timed out"})


def skipped(results: Results) -> list[str]:
    return _by_reason(results, {"skipped": "did not run"})


def _by_reason(results: Results, verbs: dict[str, str]) -> list[str]:
    places: dict[tuple[str, str, str], list[str]] = {}
    for run in results.rows("summary"):
        if run["status"] in verbs:
            places.setdefault((run["algorithm"], run["status"], run["reason"]), []).append(run["dataset"])
    alike: dict[str, list[str]] = {}
    for (algorithm, status, reason), names in places.items():
        alike.setdefault(f"{verbs[status]} on {listed(list(dict.fromkeys(names)))}: {reason}", []).append(algorithm)
    return [f"{listed(algorithms, len(algorithms))} {what}" for what, algorithms in alike.items()]
