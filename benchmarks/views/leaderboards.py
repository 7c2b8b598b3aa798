"""Results in the terminal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from benchmarks.console.terminal import console, say, say_error, say_table
from reports.folder import Results
from reports.tables import answers, findings, leaderboards, rankings
from reports.tables.groups import groups
from reports.text import wording
from reports.text.table import Table

if TYPE_CHECKING:
    from benchmarks.studies.tuning import Tuned

FULL_BOARDS_UP_TO = 3
"""With more data sets than this, each track gets one table."""
MOST_ROWS = 200


def say_board(table: Table) -> None:
    """In parts, if the terminal is too narrow for it. Each part repeats the rank and the name."""
    headings, rows = [heading.text for heading in table.headings], [table.texts(row) for row in table.rows[:MOST_ROWS]]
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
    if len(table.rows) > MOST_ROWS:
        say(f"These are the first {MOST_ROWS} of {len(table.rows):,} rows; summary.csv has all.\n")


def say_results(results: Results, only: Sequence[str] = ()) -> int:
    """Print the leaderboards, and return the exit status: 1 if a run failed."""
    datasets = only or list(results.manifest.datasets)
    scored = {row["dataset"] for row in results.rows("leaderboard") if row["scored_epochs"]}
    in_full = [name for name in datasets if len(datasets) <= FULL_BOARDS_UP_TO or name not in scored]
    for dataset in in_full:
        say_board(leaderboards.dataset_board(results, dataset).essentials())
        if caveats := leaderboards.caveats(results, dataset):
            say("\n".join([*caveats, ""]))
    if scored.intersection(in_full):
        say("Horizontal errors, with 95% intervals. Algorithms that cannot be told from their leader share its rank.\n")
    elif scored.intersection(datasets):
        _say_rankings(results)
    if len(datasets) > 1 and (found := answers.all_answers(results)):
        say_board(answers.answer_board(results, found))
    for line in (*findings.unmatched(results), *findings.skipped(results)):
        say(line)
    say(f"Report: {results.folder / 'index.html'}")
    return _say_problems(results)


def _say_rankings(results: Results) -> None:
    for group in groups(results):
        if ranked := group.rows(results, "ranking"):
            board, first = rankings.track_board(results, group), ranked[0]
            title = f"{board.title}: against {first['baseline']}, on {wording.counted(first['venues'], 'venue')}"
            say_board(replace(board, title=title))
    say(
        "Median horizontal errors in metres; †: training data. Ratios are geometric means across venues, with 95% "
        "intervals. No interval is possible with fewer than three venues.\n"
    )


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
        own = {row["algorithm"]: row for row in tuned.test.rows("leaderboard", dataset=dataset)}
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
