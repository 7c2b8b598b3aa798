"""What all RINEX files share: a first line that says what they are, labelled header lines, and records."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import chain, compress, islice, pairwise
from operator import itemgetter
from typing import NamedTuple

from datasets.errors import quoted
from datasets.files.source import Source, lines_of
from gps.systems import SYSTEMS

VERSION_LABEL = "RINEX VERSION / TYPE"
SYSTEM_NAMES = {"G": "GPS", "E": "Galileo", "C": "BeiDou", "J": "QZSS", "R": "GLONASS", "S": "SBAS", "I": "NavIC"}
_LABEL_COLUMN = 60
_SEARCHED_LINES = 20
_LONGEST_RECORD_LINES = 20_000
_CHUNK_LINES = 256
_WORD = re.compile(r"[A-Z]{3}")

NumberedLines = Iterator[tuple[int, str]]


@dataclass(frozen=True)
class Identity:
    version: float
    kind: str
    """O for observations; N for navigation data, and in RINEX 2 also G, H, E or J."""
    system: str
    compact: bool

    @property
    def title(self) -> str:
        return f"RINEX {self.version:.2f}{' (Hatanaka)' if self.compact else ''}"


class Record(NamedTuple):
    number: int
    """Of its first line."""
    lines: list[str]
    last: bool = False


def bands_in_words(bands: Collection[str]) -> str:
    return "either band" if len(bands) > 1 else "the first frequency" if "1" in bands else "the second band"


def unwanted_system(system: str) -> str:
    """Why its measurements are left out."""
    return f"{SYSTEM_NAMES[system]}, which is not {'in --systems' if system in SYSTEMS else 'supported'}"


def is_rinex(source: Source) -> bool:
    return any(VERSION_LABEL in line or "CRINEX VERS" in line for line in _first_lines(source))


def identify(source: Source) -> Identity:
    lines = _first_lines(source)
    for number, line in enumerate(lines, start=1):
        if VERSION_LABEL in line:
            if not (version := re.match(r" *([234](\.[0-9]*)?) ", line)):
                raise source.error(f"the version is {quoted(line[:9].strip())}; expected RINEX 2, 3 or 4", number)
            compact = any("CRINEX VERS" in above for above in lines[:number])
            return Identity(float(version[1]), line[20:21].upper(), line[40:41].upper().strip() or "G", compact)
    raise source.error(f'expected a RINEX file, whose header begins with a line "{VERSION_LABEL}"', 1)


def _first_lines(source: Source) -> list[str]:
    return source.head[: 100 * _SEARCHED_LINES].split("\n")[:_SEARCHED_LINES]


def label_of(line: str) -> str:
    return line[_LABEL_COLUMN:].strip()


def is_header_line(line: str) -> bool:
    """Measurements hold no words. The label of a comment with wide characters can begin early."""
    return _WORD.search(line, _LABEL_COLUMN if line.isascii() else 3) is not None


def numbered_lines(source: Source) -> NumberedLines:
    return enumerate(chain.from_iterable(map(lines_of, source.blocks())), start=1)


def header_lines(source: Source, lines: NumberedLines) -> NumberedLines:
    """Takes the header off the lines."""
    number = 1
    for number, line in lines:
        if "END OF HEADER" in line and "COMMENT" not in line:
            return
        yield number, line
    raise source.error('the file ends without "END OF HEADER"; it is cut off or damaged', number)


def records(lines: NumberedLines, begins: Callable[[str], object]) -> Iterator[Record]:
    """The lines in groups. Going by how a record begins, not by its announced length, confines damage to it."""
    first = 0
    group: list[str] = []
    # Chunks keep the loop over the lines out of Python.
    while chunk := list(islice(lines, _CHUNK_LINES)):
        texts = list(map(itemgetter(1), chunk))
        edges = [*compress(range(len(texts)), map(begins, texts)), len(texts)]
        if edges[0] and (not group or len(group) > _LONGEST_RECORD_LINES):
            edges.insert(0, 0)
        group += texts[: edges[0]]
        for start, end in pairwise(edges):
            if group:
                yield Record(first, group)
            first, group = chunk[start][0], texts[start:end]
    if group:
        yield Record(first, group, last=True)
