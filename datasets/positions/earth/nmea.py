"""NMEA 0183: positions from GGA sentences, and their dates from RMC or ZDA."""

import math
import re
from array import array
from dataclasses import replace
from functools import reduce
from operator import xor

import numpy as np

from algorithms import FloatArray
from datasets.files.skipped import Tally, place
from datasets.files.source import Source
from datasets.positions.earth.track import earth_track
from datasets.tables.reader import Table
from gps.time import DAY_S, ROLLOVER_S, WEEK_S, calendar_s, gps_from_utc_s, nearest_with_remainder_s, utc_from_gps_s

_SENTENCE = re.compile(r"\$([A-Z]{2}(GGA|RMC|ZDA),[^*$]*)(?:\*([0-9A-Fa-f]{2}))?")
_GGA_CELLS = 13


def is_nmea(source: Source) -> bool:
    return re.search(r"\$(G[A-Z]{4}|[A-Z]{2}(GGA|RMC|ZDA|GSV|GSA)),", source.head) is not None


def read_nmea(source: Source, near_s: float | None, strict: bool) -> Table:
    tally = Tally(source.name)
    fixes, dates, without_geoid = array("d"), array("d"), 0
    for number, line in enumerate(source.lines(), start=1):
        for match in _SENTENCE.finditer(line):
            try:
                cells = _cells(match)
                if match[2] != "GGA":
                    dates.extend(_date(number, match[2], cells))
                elif cells[6] == "0" or not cells[2]:
                    tally.add("sentence", "the receiver had no fix", [f"line {number:,}"], routine=True)
                else:
                    fixes.extend((number, *_fix(cells)))
                    without_geoid += not cells[11]
            except (ValueError, IndexError, OverflowError):
                if strict:
                    raise source.error(f"the {match[2]} sentence is cut short or damaged", number) from None
                tally.add("sentence", "cut short or damaged", [place(number, line)])
    if not fixes:
        raise source.error("there is no readable GGA sentence with a fix; the other sentences have no height")
    rows = np.reshape(fixes, (-1, 5))
    utc_s = _utc_s(source, rows[:, 0], rows[:, 1], np.reshape(dates, (-1, 2)), near_s)
    table = Table(source, {}, rows[:, 0].astype(np.int64), tally.notes, strict)
    if without_geoid:
        caveat = (
            f"{source.name}: {without_geoid:,} of {len(rows):,} GGA sentences have no geoid separation, so their "
            "altitudes are taken as heights above the ellipsoid; if they are above sea level, that is up to 100 m off"
        )
        table = replace(table, warnings=(caveat,))
    return earth_track(table, gps_from_utc_s(utc_s, leaping=rows[:, 1] >= DAY_S), rows[:, 2:], geodetic=True)


def _cells(match: re.Match[str]) -> list[str]:
    """Only positions are checked: some exporters write wrong checksums on their other sentences."""
    cells = match[1].strip().split(",")
    if match[2] == "GGA":
        # The checksum is optional. Without one, only the number of cells shows that a sentence is whole.
        whole = reduce(xor, match[1].encode()) == int(match[3], 16) if match[3] else len(cells) >= _GGA_CELLS
        if not whole:
            raise ValueError("damaged")
    return cells


def _of_day_s(cell: str) -> float:
    return calendar_s(1980, 1, 6, int(cell[:2]), int(cell[2:4]), float(cell[4:]))


def _degrees(cell: str, side: str, sides: tuple[str, str]) -> float:
    degrees, minutes = divmod(float(cell), 100)
    if not minutes <= 60:
        raise ValueError(cell)
    return (degrees + minutes / 60) * (1, -1)[sides.index(side)]


def _fix(cells: list[str]) -> tuple[float, float, float, float]:
    """The height above the ellipsoid is the altitude plus the geoid's separation."""
    height_m = float(cells[9]) + float(cells[11] or 0)
    if not math.isfinite(height_m):
        raise ValueError(cells[9])
    latitude, longitude = _degrees(cells[2], cells[3], ("N", "S")), _degrees(cells[4], cells[5], ("E", "W"))
    return _of_day_s(cells[1]), latitude, longitude, height_m


def _date(number: int, kind: str, cells: list[str]) -> tuple[float, ...]:
    """The line and its UTC time; nothing if the receiver does not know the date yet."""
    if kind == "RMC":
        day, month, year = (cells[9][:2], cells[9][2:4], cells[9][4:]) if cells[2] == "A" else ("", "", "")
    else:
        day, month, year = cells[2:5]
    return (number, calendar_s(int(year), int(month), int(day)) + _of_day_s(cells[1])) if year else ()


def _utc_s(
    source: Source, lines: FloatArray, of_day_s: FloatArray, dates: FloatArray, near_s: float | None
) -> FloatArray:
    if len(dates):
        # The date of the closest dated line, so that logs which were joined keep their own days.
        closest = np.round(np.interp(lines, dates[:, 0], np.arange(len(dates)))).astype(int)
        utc_s = nearest_with_remainder_s(of_day_s, DAY_S, dates[closest, 1])
        # An old receiver gives a date that is 1024 weeks early.
        return utc_s if near_s is None else _without_rollover_s(utc_s, near_s)
    if near_s is None:
        raise source.error("GGA sentences have no date; log RMC or ZDA sentences too")
    running_s = np.unwrap(of_day_s, period=DAY_S)
    middle_s = float(np.median(running_s))
    return running_s + (nearest_with_remainder_s(middle_s, DAY_S, utc_from_gps_s(near_s)) - middle_s)


def _without_rollover_s(utc_s: FloatArray, near_s: float) -> FloatArray:
    moved_s = nearest_with_remainder_s(utc_s, ROLLOVER_S, near_s)
    return np.where(np.abs(moved_s - near_s) < WEEK_S, moved_s, utc_s)
