"""The cells that the leaderboards share."""

import math

from reports.folder import Record
from reports.text import wording
from reports.text.table import Cell, Heading

ALGORITHM = Heading("Algorithm", numeric=False)


def class_note(row: Record) -> str:
    """What sets the run apart, unless its label says so already."""
    said = "survey" if "survey" in row["algorithm"] else ""
    return ", ".join(word for word in wording.class_of(row) if word != said)


def full_name(row: Record) -> str:
    return f"{row['algorithm']} ({note})" if (note := class_note(row)) else row["algorithm"]


def name_cell(row: Record, note: str | None = None) -> Cell:
    return Cell(row["algorithm"], aside=class_note(row) if note is None else note, algorithm=row["algorithm"])


def rank_cell(row: Record) -> Cell:
    rank = row.get("rank", math.nan)
    return Cell(wording.NONE, math.nan) if math.isnan(rank) else Cell(str(int(rank)), int(rank))


def ratio_cell(row: Record, key: str) -> Cell:
    value, low, high = (row.get(name, math.nan) for name in (key, f"{key}_low", f"{key}_high"))
    return Cell(wording.figure(value), value, wording.interval(low, high))
