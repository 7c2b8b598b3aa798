"""RTKLIB's solution files (.pos), with ECEF or geodetic positions."""

import math
import re
from array import array

import numpy as np

from datasets.files.skipped import Tally, place
from datasets.files.source import Source
from datasets.positions.earth.track import earth_track, looks_geodetic
from datasets.tables.columns import LARGEST
from datasets.tables.reader import Table
from gps.time import HOUR_S, WEEK_S, calendar_s, gps_from_utc_s

_HEADING = re.compile(r"^% +(GPST|UTC|JST)[ ,;\t]+(x-ecef|latitude\(deg|latitude\(d|e-baseline)", re.MULTILINE)
_DATED_ROW = re.compile(r"^\d{4}/\d\d/\d\d \d\d:\d\d:\d\d[.\d]*( +-?\d+\.\d+){3} +\d ", re.MULTILINE)
_JST_AHEAD_S = 9 * HOUR_S


def is_rtklib(source: Source) -> bool:
    return bool(_HEADING.search(source.head) or _DATED_ROW.match(source.head))


def read_rtklib(source: Source, strict: bool) -> Table:
    """Without a header, the times are GPS time, which is RTKLIB's default."""
    heading = _HEADING.search(source.head)
    scale, form = heading.groups() if heading else ("GPST", "")
    if form == "e-baseline":
        raise source.error("the solution is a baseline; have RTKLIB write xyz or llh (out-solformat)")
    if re.search(r"^%.*height=\w+/geodetic", source.head, re.MULTILINE):
        raise source.error("the heights are above the geoid; have RTKLIB write ellipsoidal ones (out-height)")
    tally, values = Tally(source.name), array("d")
    for number, line in enumerate(source.lines(), start=1):
        if line.strip() and not line.startswith("%"):
            try:
                values.extend((number, *_row(re.split(r"[\s,;]+", line.strip()), form == "latitude(d")))
            except (ValueError, IndexError, OverflowError):
                if strict:
                    raise source.error("the row is cut short or damaged", number) from None
                tally.add("row", "cut short or damaged", [place(number, line)])
    if not values:
        raise source.error("the file holds no readable solution")
    rows = np.reshape(values, (-1, 5))
    times_s = rows[:, 1] if scale == "GPST" else gps_from_utc_s(rows[:, 1] - _JST_AHEAD_S * (scale == "JST"))
    table = Table(source, {}, rows[:, 0].astype(np.int64), tally.notes, strict)
    return earth_track(table, times_s, rows[:, 2:], looks_geodetic(rows[:, 2:]))


def _row(cells: list[str], sexagesimal: bool) -> tuple[float, ...]:
    """A time in two cells, and three coordinates. The quality flag after them shows that they are whole."""
    if "/" in cells[0]:
        year, month, day, hour, minute, second = *cells[0].split("/"), *cells[1].split(":")
        time_s = calendar_s(int(year), int(month), int(day), int(hour), int(minute), float(second))
    else:
        time_s = int(cells[0]) * WEEK_S + float(cells[1])
    *numbers, _quality = (float(cells[at]) for at in range(2, 10 if sexagesimal else 6))
    if sexagesimal:
        numbers = [_degrees(*numbers[:3]), _degrees(*numbers[3:6]), numbers[6]]
    if not all(abs(value) < LARGEST for value in (time_s, *numbers)):
        raise ValueError("not finite")
    return time_s, *numbers


def _degrees(degrees: float, minutes: float, seconds: float) -> float:
    return math.copysign(abs(degrees) + minutes / 60 + seconds / 3600, degrees)
