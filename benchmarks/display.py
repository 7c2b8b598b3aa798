"""Results in the terminal."""

from benchmarks.terminal import console, say, say_error, say_table
from reports import findings, leaderboards
from reports.folder import Results
from reports.grid import Grid

FULL_BOARDS_UP_TO = 3
"""With more data sets than this, each track gets one table."""


def say_grid(grid: Grid) -> None:
    """In parts, if the terminal is too narrow for it. Each part repeats the rank and the name."""
    headings, rows = [heading.text for heading in grid.headings], [grid.texts(row) for row in grid.rows]
    widths = [2 + max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    room = console().width - sum(widths[:2])
    parts: list[list[int]] = [[]]
    for index in range(2, len(headings)):
        if parts[-1] and sum(widths[i] for i in parts[-1]) + widths[index] > room:
            parts.append([])
        parts[-1].append(index)
    numeric = {heading.text for heading in grid.headings if heading.numeric}
    for part in parts:
        title = grid.title if part is parts[0] else ""
        picked = [[row[i] for i in (0, 1, *part)] for row in (headings, *rows)]
        say_table(title, picked[0], picked[1:], numeric=numeric)


def say_results(results: Results) -> int:
    """Print the leaderboards, and return the exit status: 1 if a run failed."""
    datasets = results.manifest.datasets
    if len(datasets) <= FULL_BOARDS_UP_TO:
        for dataset in datasets:
            say_grid(leaderboards.dataset_board(results, dataset).essentials())
        say("Horizontal errors, with 95% intervals. Algorithms that cannot be told apart share a rank.")
    else:
        for group in leaderboards.groups(results):
            say_grid(leaderboards.track_board(results, *group))
        baselines = " or ".join(dict.fromkeys(results.ranking["baseline"])) or "the baseline"
        say(f"Median horizontal error in metres. Ratio: geometric mean against {baselines}. †: training data.")
    for line in findings.skipped(results):
        say(line)
    problems = findings.problems(results)
    for line in problems:
        say_error(line)
    say(f"Report: {results.folder / 'index.html'}")
    return 1 if problems else 0
