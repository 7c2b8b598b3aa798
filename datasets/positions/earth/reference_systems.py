"""The truth of public drives: Inertial Explorer's text export, as in UrbanNav, and libRSF's `point3` rows."""

import re

from datasets.files.source import Source
from datasets.positions.earth.rows import read_rows, sexagesimal_deg
from datasets.positions.earth.track import earth_track
from datasets.tables.reader import Table
from gps.time import UNIX_AT_ORIGIN_S, WEEK_S, gps_from_utc_s, nearest_with_remainder_s

_HEADINGS = re.compile(r"^(.*\bLatitude\s+Longitude\b.*)\n(.*\(\+/-D M S\).*)$", re.MULTILINE)
_SEXAGESIMAL = ("Latitude", "Longitude")


def is_inertial_explorer(source: Source) -> bool:
    return "D M S" in source.head and _HEADINGS.search(source.head) is not None


def read_inertial_explorer(source: Source, near_s: float | None, strict: bool) -> Table:
    """The columns are found by their headings. An angle takes three cells."""
    headings = _HEADINGS.search(source.head)
    assert headings is not None
    cells = [name for name in headings[1].split() for _ in range(3 if name in _SEXAGESIMAL else 1)]
    clock = [name for name in ("GPSTime", "Week") if name in cells] if "GPSTime" in cells else ["UTCTime"]
    if missing := [name for name in ("H-Ell", *clock) if name not in cells]:
        raise source.error(f"there is no column {missing[0]}; export GPSTime, Week, Latitude, Longitude and H-Ell")
    angles, others = ([cells.index(name) for name in names] for names in (_SEXAGESIMAL, ("H-Ell", *clock)))
    preamble = {line.strip() for line in source.head[: headings.end()].split("\n")}

    def parse(line: str) -> list[float] | None:
        if line in preamble:
            return None
        if len(row := line.split()) < len(cells):
            raise ValueError("cut short")
        return [*(sexagesimal_deg(*map(float, row[at : at + 3])) for at in angles), *(float(row[at]) for at in others)]

    table, rows = read_rows(source, parse, strict)
    times_s = rows[:, 3]
    if "Week" in clock:
        times_s = times_s + WEEK_S * rows[:, 4]
    elif "UTCTime" in clock and times_s.min() > UNIX_AT_ORIGIN_S:
        times_s = gps_from_utc_s(times_s - UNIX_AT_ORIGIN_S)
    elif near_s is not None:
        times_s = nearest_with_remainder_s(times_s, WEEK_S, near_s)
        times_s = gps_from_utc_s(times_s) if "UTCTime" in clock else times_s
    return earth_track(table, times_s, rows[:, :3], geodetic=True)


def is_librsf(source: Source) -> bool:
    return re.search(r"^point3\s", source.head, re.MULTILINE) is not None


def read_librsf(source: Source, strict: bool) -> Table:
    """Time and ECEF. The times stay as they are: where they count from the start, `--truth-offset` gives that."""

    def parse(line: str) -> list[float] | None:
        kind, *cells = line.split()
        # The covariance that follows shows that the position is whole.
        return [float(cells[at]) for at in range(5)] if kind == "point3" else None

    table, rows = read_rows(source, parse, strict)
    return earth_track(table, rows[:, 0], rows[:, 1:4], geodetic=False)
