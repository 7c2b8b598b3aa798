"""An observation file's epochs as text: a time, and one line per satellite."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from datasets.files.skipped import Tally, place
from datasets.rinex.fields import FIELD_WIDTH, ID_WIDTH, PAST_END, VALUE_WIDTH
from datasets.rinex.observables import ObservationHeader
from datasets.rinex.text import NumberedLines, Record, is_header_line, records
from gps.time import calendar_s

_EPOCH = re.compile(r">? *(?:(\d{1,4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d*\.\d+) +)?([0-6])( *\d{1,3})", re.ASCII)
_BEGINS_2 = re.compile(r"(?: [ \d]\d){5}[ \d]{3}\.| {28}[2-5][ \d]{2}\d").match
_BEGINS_3 = re.compile(r">(?!.*COMMENT)").match
_POWER_FAILURE, _SLIP_RECORDS = 1, 6
_IDS_PER_LINE, _FIELDS_PER_LINE, _IDS_START = 12, 5, 32
_LINE_WIDTH = _FIELDS_PER_LINE * FIELD_WIDTH


class EpochText(NamedTuple):
    time_s: float
    after_power_failure: bool
    lines: Sequence[str]
    """In the layout of RINEX 3, whatever the file's version."""
    numbers: Sequence[int]
    """Where each of them stands in the file."""


class HeaderText(NamedTuple):
    lines: list[tuple[int, str]]


class EpochScanner:
    def __init__(self, header: ObservationHeader, tally: Tally) -> None:
        self._header, self._tally, self._old = header, tally, header.version < 3

    def scan(self, lines: NumberedLines) -> Iterator[EpochText | HeaderText]:
        """The epochs, and the header lines between them, which the caller applies before it asks for more."""
        for record in records(lines, _BEGINS_2 if self._old else _BEGINS_3):
            match = _EPOCH.match(record.lines[0])
            flag, count = (int(match[7]), int(match[8])) if match else (0, 0)
            if match and _POWER_FAILURE < flag < _SLIP_RECORDS:
                self._tally.add("event record", "no measurements", [place(record.number, match[0])], routine=True)
                yield from self._between_epochs(list(enumerate(record.lines, record.number))[1:])
            elif match and (time_s := self._time_s(match)) is not None:
                yield from self._epoch(record, time_s, flag, count)
            else:
                yield from self._between_epochs(list(enumerate(record.lines, record.number)))

    def _time_s(self, match: re.Match[str]) -> float | None:
        try:
            year, month, day, hour, minute = map(int, match.group(1, 2, 3, 4, 5))
            second = float(match[6])
            return self._header.gps_time_s(calendar_s(year, month, day, hour, minute, second), second >= 60)
        except (TypeError, ValueError):
            return None

    def _epoch(self, record: Record, time_s: float, flag: int, count: int) -> Iterator[EpochText | HeaderText]:
        id_lines = max(1, -(-count // _IDS_PER_LINE)) if self._old else 1
        height = max(1, -(-len(self._header.types("G")) // _FIELDS_PER_LINE)) if self._old else 1
        body = record.lines[id_lines:]
        numbers: Sequence[int] = range(record.number + id_lines, record.number + len(record.lines))
        rest: list[tuple[int, str]] = []
        if len(body) != count * height:
            numbers, body, rest = self._without_strays(numbers, body, count * height)
        missing = count * height - len(body)
        where = [f"line {record.number:,}"]
        if flag == _SLIP_RECORDS:
            self._tally.add("event record", "no measurements", where, routine=True)
        elif (missing and (record.last or self._old)) or (record.last and body and self._ends_in_a_value(body[-1])):
            self._tally.add("epoch", "cut short", where)
        elif self._old and any(line.strip() and not is_header_line(line) for _, line in rest):
            # RINEX 2 ties a line to its satellite only by its place.
            self._tally.add("epoch", "more lines than its satellites need", where)
        else:
            self._tally.add("measurement", "announced in its epoch, but not there", where, missing)
            if self._old:
                body, numbers = _one_line_each(record.lines[:id_lines], body, height), numbers[::height]
            yield EpochText(time_s, flag == _POWER_FAILURE, body, numbers)
        yield from self._between_epochs(rest)

    def _without_strays(
        self, numbers: Sequence[int], body: list[str], wanted: int
    ) -> tuple[list[int], list[str], list[tuple[int, str]]]:
        """The first lines that can be measurements, and all the others. Only in RINEX 2 can a blank line be one."""
        kept: dict[int, str] = {}
        rest = []
        for number, line in zip(numbers, body, strict=True):
            if len(kept) < wanted and not is_header_line(line) and (self._old or line.strip()):
                kept[number] = line
            else:
                rest.append((number, line))
        return list(kept), list(kept.values()), rest

    def _ends_in_a_value(self, line: str) -> bool:
        length = len(line.rstrip()) - (0 if self._old else ID_WIDTH)
        return length < 0 or 0 < length % FIELD_WIDTH < VALUE_WIDTH

    def _between_epochs(self, lines: list[tuple[int, str]]) -> Iterator[HeaderText]:
        strays = [(number, line) for number, line in lines if line.strip() and not is_header_line(line)]
        self._tally.add("line", "part of no readable epoch", (place(*stray) for stray in strays), len(strays))
        if labelled := [(number, line) for number, line in lines if is_header_line(line)]:
            yield HeaderText(labelled)


def _one_line_each(id_lines: list[str], body: list[str], height: int) -> list[str]:
    """RINEX 2 lists an epoch's satellites first, leaves out the G if it likes, and folds their values over lines."""
    width = _IDS_PER_LINE * ID_WIDTH
    ids = "".join(line[_IDS_START : _IDS_START + width].ljust(width) for line in id_lines)
    padded = [line[:_LINE_WIDTH].ljust(_LINE_WIDTH, PAST_END) for line in body]
    return [
        (ids[at].strip() or "G") + ids[at + 1 : at + ID_WIDTH] + "".join(padded[row : row + height])
        for at, row in zip(range(0, len(ids), ID_WIDTH), range(0, len(body), height), strict=False)
    ]
