"""What a table's columns are called, and how their cells turn into values."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any


@dataclass(frozen=True)
class Kind:
    """How to read a cell. `parse` raises `ValueError` for a cell that is not what is `expected`."""

    parse: Callable[[str], Any]
    expected: str
    dtype: Any = float
    numeric: bool = True
    """Whether a comma in the cell can be a decimal comma."""


LARGEST = 1e30
"""No measurement is larger, and the square of such a number is still finite."""


def parse_number(cell: str) -> float:
    value = float(cell)
    if not -LARGEST < value < LARGEST or "_" in cell:
        raise ValueError(cell)
    return value


def parse_integer(cell: str) -> int:
    try:
        value = int(cell)
    except ValueError:
        # A spreadsheet may write 7 as 7.0 or 7.00E+00; past 2⁵³ that form has lost digits.
        number = parse_number(cell)
        if not number.is_integer() or abs(number) > 2**53:
            raise
        value = int(number)
    if abs(value) >= 2**63 or "_" in cell:
        raise ValueError(cell)
    return value


def parse_time(cell: str) -> float:
    """Seconds as they stand, or an ISO date as seconds since 1970. A date without a zone is UTC.

    A time of day alone counts from midnight.
    """
    try:
        return parse_number(cell)
    except ValueError:
        cell = re.sub(r"(^|[ T])([0-9]:)", r"\g<1>0\2", cell, count=1)
        moment = datetime.fromisoformat(f"1970-01-01 {cell}" if re.match(r"(..:){2}", cell) else cell)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def parse_digits(cell: str) -> str:
    parse_number(cell)
    return cell


def parse_id(cell: str) -> str:
    """An id in the form in which it is compared: MAC addresses in lower case with colons, and 7.0 or 07 as 7."""
    if re.fullmatch(r"[0-9A-Fa-f]{2}([:-][0-9A-Fa-f]{2}){5}", cell):
        return cell.lower().replace("-", ":")
    if whole := re.fullmatch(r"([+-]?[0-9]{1,18})([.,]0*)?", cell):
        return str(int(whole[1]))
    return cell


NUMBER = Kind(parse_number, "a number")
INTEGER = Kind(parse_integer, "a whole number", "int64")
TIME = Kind(parse_time, "seconds, or an ISO date such as 2025-03-04T10:15:00.5")
DIGITS = Kind(parse_digits, "a number", object)
"""A number kept as text, for more digits than a float holds."""
TEXT = Kind(str, "text", object, numeric=False)
ID = Kind(parse_id, "an id", object, numeric=False)

_UNITS = {
    "m": {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "km": 1e3, "metres": 1.0, "meters": 1.0}
    | {"metre": 1.0, "meter": 1.0, "millimetres": 1e-3, "millimeters": 1e-3, "centimetres": 1e-2, "centimeters": 1e-2}
    | {"in": 0.0254, "ft": 0.3048, "feet": 0.3048, "yd": 0.9144},
    "s": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "sec": 1.0, "seconds": 1.0}
    | {"min": 60.0, "secs": 1.0, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3, "usec": 1e-6, "micros": 1e-6}
    | {"microseconds": 1e-6, "nsec": 1e-9, "nanos": 1e-9, "nanoseconds": 1e-9},
    "dbm": {"dbm": 1.0},
    "deg": {"deg": 1.0, "degrees": 1.0, "rad": math.degrees(1.0)},
    "rad": {"rad": 1.0, "deg": math.radians(1.0)},
    "radps": {"radps": 1.0, "degps": math.radians(1.0)},
    "mbps": {"mbps": 1.0},
}


_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
"""Where a word begins in "rangeMm"."""


@lru_cache(maxsize=4096)
def plain_name(heading: str) -> str:
    """A heading without case and punctuation: "<Est. Range (m)>" is est_range_m."""
    return re.sub(r"[\W_]+", "_", heading.lower()).strip("_")


def is_unit_cell(cell: str) -> bool:
    """Whether the cell can stand in a row of units."""
    return not plain_name(cell) or any(plain_name(cell) in units for units in _UNITS.values())


def _joined(name: str) -> str:
    """So that "AnchorID" is anchor_id."""
    return name.replace("_", "")


@dataclass(frozen=True)
class Limit:
    """How many different ids a file may hold. The columns that have the same limit share it."""

    what: str
    most: int
    counts: Callable[[Any], bool] = lambda value: True

    @property
    def refusal(self) -> str:
        return f"there are more {self.what} than the limit of {self.most:,}; split the venue"


@dataclass(frozen=True)
class Column:
    """A column by its name in SI units. `range_m` also matches "Range", "range_mm" and "range (cm)"."""

    name: str
    kind: Kind = NUMBER
    required: bool = True
    """Whether the file must have the column. The cells of one that is not required may be empty."""
    aliases: tuple[str, ...] = ()
    may_be_empty: bool = False
    """Whether an empty cell is a value (NaN, or "" for text), and not a bad row."""
    limit: Limit | None = None
    fallbacks: tuple[str, ...] = ()
    """Vaguer names, best first, for a file that has neither the name nor an alias."""
    listed: bool = False
    """Whether a cell may be a list in brackets, which makes a row for each item."""

    @property
    def units(self) -> Mapping[str, float]:
        """The factor from each unit that the column may be written in. After an @ stands whose column it is."""
        return _UNITS.get(self.name.partition("@")[0].rpartition("_")[2], {}) if self.kind.dtype is float else {}

    def unit_in(self, heading: str) -> str | None:
        """The unit that ends the heading, if it is one of this column's."""
        endings = (plain_name(text).rpartition("_")[2] for text in (heading, _HUMP.sub("_", heading)))
        return next((unit for unit in endings if unit in self.units), None)

    def scale(self, heading: str) -> float | None:
        """The factor from the heading's unit to this column's; None if the heading is another column's."""
        found = plain_name(heading)
        for name in map(plain_name, (self.name, *self.aliases)):
            if found[:1] != name[:1]:
                continue
            stem, _, unit = name.rpartition("_")
            if found == name or (unit in _UNITS and found == stem):
                return self._to_own_unit(unit)
            found_stem, _, found_unit = found.rpartition("_")
            if found_stem == stem and found_unit in _UNITS.get(unit, ()) and self.kind.dtype is float:
                return _UNITS[unit][found_unit]
            if "_" in name and _joined(found) == _joined(name):
                return self._to_own_unit(unit)
            if unit in _UNITS and self.kind.dtype is float and (split := plain_name(_HUMP.sub("_", heading))) != found:
                found_stem, _, found_unit = split.rpartition("_")
                if _joined(found_stem) == _joined(stem) and found_unit in _UNITS[unit]:
                    return _UNITS[unit][found_unit]
        return None

    def _to_own_unit(self, unit: str) -> float:
        return _UNITS.get(self.name.rpartition("_")[2], {}).get(unit, 1.0)
