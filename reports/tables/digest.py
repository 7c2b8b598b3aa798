"""Results in a few lines, for a notebook or a prompt."""

from collections import Counter

from reports.folder import Results
from reports.results.manifest import FORMAT_VERSION
from reports.tables.answers import all_answers, answer_board
from reports.tables.leaderboards import dataset_board
from reports.text.escaping import one_line
from reports.text.table import Table
from reports.text.wording import counted, listed

MOST_ROWS, MOST_COLUMNS = 10, 6


def digest(results: Results) -> str:
    """One data set's leaderboard, or the answer for each track."""
    manifest, statuses = results.manifest, Counter(run["status"] for run in results.rows("summary"))
    others = "".join(f", {count:,} {status}" for status, count in statuses.items() if status != "ok")
    names = list(manifest.datasets)
    sets = listed(names) if 0 < len(names) <= 3 else counted(len(names), "data set")
    algorithms, runs = counted(len(manifest.algorithms), "algorithm"), counted(statuses.total(), "run")
    table = dataset_board(results, names[0]) if len(names) == 1 else answer_board(results, all_answers(results))
    first = one_line(f"Results in {results.folder}: {algorithms} on {sets} ({runs}{others})")
    if manifest.format_version < FORMAT_VERSION:
        return f"{first}\nIts ranks are those of an earlier version; `tofbench report` makes them again."
    return "\n".join([first, *_lines(table.essentials())])


def _lines(table: Table) -> list[str]:
    if not table.rows:
        return []
    rows = [[heading.text for heading in table.headings], *map(table.texts, table.rows[:MOST_ROWS])]
    for texts, row in zip(rows[1:], table.rows, strict=False):
        if row.remark:
            texts[len(row.cells)] = row.remark.partition(":")[0]
    rows = [[one_line(text) for text in row[:MOST_COLUMNS]] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    return lines + [f"and {len(table.rows) - MOST_ROWS:,} more in .leaderboard"] * (len(table.rows) > MOST_ROWS)
