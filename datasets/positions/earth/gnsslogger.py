"""The text file of Android's GnssLogger: the columns of its kinds of row, and the phone's own fixes."""

import re

import numpy as np

from datasets.files.source import Source
from datasets.positions.earth.rows import read_rows
from datasets.positions.earth.track import earth_track
from datasets.tables.reader import Table
from gps.time import UNIX_AT_ORIGIN_S, gps_from_utc_s

_MARKS = re.compile(r"^(#? ?Raw,.*TimeNanos|# ?Fix, ?Provider,|Raw,-?\d+,-?\d+,)", re.MULTILINE)
_FIX_COLUMNS = (
    ("provider",),
    ("unixtimemillis", "(utc)timeinms"),
    ("latitudedegrees", "latitude"),
    ("longitudedegrees", "longitude"),
    ("altitudemeters", "altitude"),
)
"""The newer heading of each, and the older."""
_PROVIDERS = {"gps": 0, "gnss": 0, "flp": 1, "fused": 1}
"""The receiver's own fix goes before the fused one, and that before the network's."""


def is_gnsslogger(source: Source) -> bool:
    # Every adapter looks at every file, so a quick no matters.
    return ("Raw," in source.head or "Fix," in source.head) and _MARKS.search(source.head) is not None


def headings_in(line: str) -> list[str]:
    """Those of a line such as "# Raw,utcTimeMillis,…", in lower case. They differ between versions."""
    return [cell.strip().lower() for cell in line.lstrip("# ").rstrip(", \n").split(",")]


def headings_of(source: Source, kind: str) -> list[str]:
    if not (match := re.search(rf"^(# ?{kind},|{kind}, ?[A-Za-z]+, ?[A-Za-z]+,).*", source.head, re.MULTILINE)):
        raise source.error(f'the header has no line "# {kind},…" to name the columns; give the log as the app wrote it')
    return headings_in(match[0])


def read_fixes(source: Source, strict: bool) -> Table:
    """The `Fix` rows of the best provider that the log has. Android's altitude is above the ellipsoid."""
    headings = headings_of(source, "Fix")
    places = [next((headings.index(name) for name in names if name in headings), -1) for names in _FIX_COLUMNS]
    if -1 in places:
        raise source.error(f"the Fix rows have no column {_FIX_COLUMNS[places.index(-1)][0]}")

    def parse(line: str) -> list[float] | None:
        if not line.startswith("Fix,"):
            return None
        cells = line.split(",")
        provider, *numbers = (cells[at].strip().lower() for at in places)
        if len(cells) < len(headings) or float(numbers[0]) < 1e3 * UNIX_AT_ORIGIN_S:
            raise ValueError("cut short")
        return [_PROVIDERS.get(provider, 2), *map(float, numbers)] if numbers[-1] else None

    table, rows = read_rows(source, parse, strict, "Fix row; switch on Location in the app")
    others = rows[:, 0] > np.min(rows[:, 0])
    table, rows = table.drop(others, "the fix of another provider", routine=True), rows[~others]
    return earth_track(table, gps_from_utc_s(rows[:, 1] / 1e3 - UNIX_AT_ORIGIN_S), rows[:, 2:], geodetic=True)
