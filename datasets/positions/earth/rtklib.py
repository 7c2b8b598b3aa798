"""RTKLIB's solution files (.pos), with ECEF or geodetic positions."""

import re
from functools import partial

from datasets.files.source import Source
from datasets.positions.earth.rows import read_rows, sexagesimal_deg
from datasets.positions.earth.track import earth_track, looks_geodetic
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
    table, rows = read_rows(source, partial(_row, scale=scale, sexagesimal=form == "latitude(d"), strict, "solution")
    return earth_track(table, rows[:, 0], rows[:, 1:], looks_geodetic(rows[:, 1:]))


def _row(line: str, scale: str, sexagesimal: bool) -> tuple[float, ...] | None:
    """A time in two cells, and three coordinates. The quality flag after them shows that they are whole."""
    if line.startswith("%"):
        return None
    cells, second = re.split(r"[\s,;]+", line), "0"
    if "/" in cells[0]:
        (year, month, day), (hour, minute, second) = cells[0].split("/"), cells[1].split(":")
        time_s = calendar_s(int(year), int(month), int(day), int(hour), int(minute), float(second))
    else:
        time_s = int(cells[0]) * WEEK_S + float(cells[1])
    if scale != "GPST":
        time_s = float(gps_from_utc_s(time_s - _JST_AHEAD_S * (scale == "JST"), float(second) >= 60))
    *numbers, _quality = (float(cells[at]) for at in range(2, 10 if sexagesimal else 6))
    if sexagesimal:
        numbers = [sexagesimal_deg(*numbers[:3]), sexagesimal_deg(*numbers[3:6]), numbers[6]]
    return time_s, *numbers
