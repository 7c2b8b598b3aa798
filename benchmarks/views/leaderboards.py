"""Results in the terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from benchmarks.console.terminal import console, say, say_error, say_table
from reports.folder import Results
from reports.tables import findings, leaderboards
from reports.text import wording
from reports.text.table import Table

if TYPE_CHECKING:
    from benchmarks.studies.tuning import Tuned

FULL_BOARDS_UP_TO = 3
"""With more data sets than this, each track gets one table."""


def say_board(table: Table) -> None:
    """In parts, if the terminal is too narrow for it. Each part repeats the rank and the name."""
    headings, rows = [heading.text for heading in table.headings], [table.texts(row) for row in table.rows]
    widths = [2 + max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    room = console().width - sum(widths[:2])
    parts: list[list[int]] = [[]]
    for index in range(2, len(headings)):
        if parts[-1] and sum(widths[i] for i in parts[-1]) + widths[index] > room:
            parts.append([])
        parts[-1].append(index)
    numeric = {heading.text for heading in table.headings if heading.numeric}
    for part in parts:
        title = table.title if part is parts[0] else ""
        picked = [[row[i] for i in (0, 1, *part)] for row in (headings, *rows)]
        say_table(title, picked[0], picked[1:], numeric=numeric)


def say_results(results: Results, only: Sequence[str] = ()) -> int:
    """Print the leaderboards, and return the exit status: 1 if a run failed."""
    datasets = only or list(results.manifest.datasets)
    if len(datasets) <= FULL_BOARDS_UP_TO:
        for dataset in datasets:
            say_board(leaderboards.dataset_board(results, dataset).essentials())
        say("Horizontal errors, with 95% intervals. Algorithms that cannot be told apart share a rank.")
    else:
        for group in leaderboards.groups(results):
            say_board(leaderboards.track_board(results, *group))
        baselines = " or ".join(dict.fromkeys(results.ranking["baseline"])) or "the baseline"
        say(f"Median horizontal error in metres. Ratio: geometric mean against {baselines}. †: training data.")
    for line in findings.skipped(results):
        say(line)
    say(f"Report: {results.folder / 'index.html'}")
    return _say_problems(results)


def _say_problems(results: Results) -> int:
    problems = findings.problems(results)
    for line in problems:
        say_error(line)
    return 1 if problems else 0


def say_tuning(tuned: "Tuned") -> int:
    """Print default against tuned on the test data, and return the exit status."""
    found = tuned.found
    say(f"Trained on {wording.listed(found.trained_on, 8)}.")
    if found.ratio >= 1:
        say("No trial beat the defaults.")
    else:
        say(f"Best: {found.tuned.spec.label}, with {found.ratio:.2f} × the default's error on the training data.")
    if tuned.test is None:
        say("All of this data is training data, so there is nothing to test on.")
        return 0
    rows = []
    for dataset, info in tuned.test.manifest.datasets.items():
        own = {row["algorithm"]: row for row in leaderboards.records(tuned.test.leaderboard, dataset=dataset)}
        pair = own[tuned.default_label], own[found.tuned.spec.label]
        medians = [wording.figure(row["ranked_median_m"]) if row["status"] == "ok" else row["status"] for row in pair]
        verdict = (
            "better"
            if pair[1]["rank"] < pair[0]["rank"]
            else "worse"
            if pair[1]["rank"] > pair[0]["rank"]
            else "no clear change"
        )
        rows.append((dataset, wording.origin(info.simulated), *medians, verdict))
    headings = ("Test data", "Kind", "Default (m)", "Tuned (m)", "Tuned is")
    say_table("Median horizontal error", headings, rows, numeric=headings[2:4])
    return _say_problems(tuned.test)
