"""Counting what a reader leaves out."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import islice

from algorithms import Skipped
from datasets.errors import quoted

LISTED_PLACES = 1000


class Tally:
    def __init__(self, file: str) -> None:
        self._file = file
        self._counts: Counter[tuple[str, str, bool]] = Counter()
        self._places: defaultdict[tuple[str, str, bool], list[str]] = defaultdict(list)

    def add(self, unit: str, reason: str, places: Iterable[str] = (), count: int = 1, *, routine: bool = False) -> None:
        if count:
            key = (unit, reason, routine)
            self._counts[key] += int(count)
            self._places[key] += islice(places, LISTED_PLACES - len(self._places[key]))

    @property
    def notes(self) -> tuple[Skipped, ...]:
        return tuple(
            Skipped(self._file, reason, count, unit, tuple(self._places[unit, reason, routine]), routine)
            for (unit, reason, routine), count in self._counts.items()
        )


def place(number: int, line: str) -> str:
    return f"line {number:,}: {quoted(line.strip())}"
