"""Files of positions that are read line by line, because their rows are no plain table."""

import math
from array import array
from collections.abc import Callable, Sequence

import numpy as np

from algorithms import FloatArray
from datasets.files.skipped import Tally, place
from datasets.files.source import Source
from datasets.tables.columns import LARGEST
from datasets.tables.reader import Table


def read_rows(
    source: Source, parse: Callable[[str], Sequence[float] | None], strict: bool, what: str = "position"
) -> tuple[Table, FloatArray]:
    """A table without columns, and the numbers that `parse` finds on each line. It gives None if that is no row."""
    tally, values, lines = Tally(source.name), array("d"), []
    for number, line in enumerate(source.lines(), start=1):
        try:
            if not line.strip() or (row := parse(line.strip())) is None:
                continue
            if not all(abs(value) < LARGEST for value in row):
                raise ValueError("not finite")
        except (ValueError, IndexError, OverflowError):
            if strict:
                raise source.error("the row is cut short or damaged", number) from None
            tally.add("row", "cut short or damaged", [place(number, line)])
        else:
            values.extend(row)
            lines.append(number)
    if not lines:
        raise source.error(f"the file holds no readable {what}")
    return Table(source, {}, np.array(lines), tally.notes, strict), np.reshape(values, (len(lines), -1))


def sexagesimal_deg(degrees: float, minutes: float, seconds: float) -> float:
    if not (0 <= minutes <= 60 and 0 <= seconds <= 60):
        raise ValueError("no minutes and seconds")
    return math.copysign(abs(degrees) + minutes / 60 + seconds / 3600, degrees)
