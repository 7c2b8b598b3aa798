"""The answer for each track: its best causal estimator against the strongest baseline of its class."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from reports.folder import Record, Results
from reports.tables.groups import Group, groups, tracks
from reports.text import wording
from reports.text.table import Cell, Heading, Row, Table


@dataclass(frozen=True)
class Answer:
    group: Group
    algorithm: str
    rival: str
    ratio: float
    low: float
    high: float
    venues: dict[str, float]
    """The ratio at each."""

    @classmethod
    def of(cls, results: Results, group: Group, row: Record) -> "Answer | None":
        """Against the strongest baseline, or else the ranking's own. None where that is the algorithm itself."""
        has_rival = row["strongest"] not in ("", row["algorithm"])
        rival, key = (row["strongest"], "to_strongest") if has_rival else (row["baseline"], "ratio")
        if rival == row["algorithm"]:
            return None
        own, theirs = (venue_ratios(results, group, label) for label in (row["algorithm"], rival))
        venues = {venue: ratio / theirs.get(venue, 1.0) for venue, ratio in own.items()}
        return cls(group, row["algorithm"], rival, row[key], row[f"{key}_low"], row[f"{key}_high"], venues)

    @property
    def verdict(self) -> str:
        if abs(self.ratio - 1) < 0.005:
            return "level"
        if self.high < 1 or self.low > 1:
            return "wins" if self.high < 1 else "loses"
        why = "too few venues for an interval" if math.isnan(self.low) else "may be chance"
        return f"{'ahead' if self.ratio < 1 else 'behind'}; {why}"


def venue_ratios(results: Results, group: Group, algorithm: str) -> dict[str, float]:
    return {row["venue"]: row["ratio"] for row in results.rows("venue_ratios", algorithm=algorithm, **vars(group))}


def group_answers(results: Results, group: Group, offline: bool = False) -> list[Answer]:
    """For the best that is no baseline, and for the user's own best. With only baselines, for the best of those."""
    rows = [row for row in group.rows(results, "ranking") if row["offline"] == offline]
    roles = [results.manifest.algorithms[row["algorithm"]].role for row in rows]
    best = next((place for place, role in enumerate(roles) if role != "baseline"), 0)
    places = dict.fromkeys([best, roles.index("user") if "user" in roles else best]) if rows else ()
    return [answer for place in places if (answer := Answer.of(results, group, rows[place]))]


def track_answers(results: Results, track: str) -> list[Answer]:
    """From test data only: recorded if there is any, and in the class that has the most venues."""

    def weight(found: list[Answer]) -> tuple[bool, bool, bool, int]:
        first = found[0]
        is_contest = results.manifest.algorithms[first.algorithm].role != "baseline"
        return not first.group.simulated, is_contest, not first.group.sensors, len(first.venues)

    found = [group_answers(results, group) for group in groups(results, track) if not group.is_training(results)]
    return max(filter(None, found), key=weight, default=[])


def all_answers(results: Results, own_too: bool = True) -> list[Answer]:
    return [answer for track in tracks(results) for answer in track_answers(results, track)[: 1 + own_too]]


def answer_board(results: Results, answers: Sequence[Answer]) -> Table:
    rows = []
    for answer in answers:
        group = answer.group
        note = ", ".join(filter(None, ("simulated" * group.simulated, group.aids)))
        cells = (
            Cell(results.manifest.track_title(group.track), aside=note),
            Cell(answer.algorithm),
            Cell(answer.rival),
            Cell(wording.figure(answer.ratio), answer.ratio, wording.interval(answer.low, answer.high)),
            Cell(str(len(answer.venues)), len(answer.venues)),
            Cell(answer.verdict),
        )
        rows.append(Row(cells))
    texts = "Track", "Causal estimator", "Against", "Error ratio", "Venues", "Verdict"
    caption = (
        "The best causal estimator against the strongest baseline of its class, on test data. The ratio of median "
        "errors is averaged by venue, with its 95% interval; below 1 is better."
    )
    if any(results.manifest.algorithms[answer.algorithm].role == "baseline" for answer in answers):
        caption += " Where only baselines ran, the best of them stands against the plainest."
    headings = tuple(Heading(text, numeric=text in texts[3:5]) for text in texts)
    return Table("headline", "The answer for each track", caption, headings, tuple(rows))
