"""The ephemerides and ionosphere coefficients of a navigation file."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from algorithms import Skipped
from datasets.files.skipped import Tally, place
from datasets.files.source import Source
from datasets.rinex.text import (
    SYSTEM_NAMES,
    Record,
    header_lines,
    identify,
    is_header_line,
    label_of,
    numbered_lines,
    records,
)
from gps.ephemeris import Ephemerides
from gps.ionosphere import Klobuchar
from gps.systems import SATELLITES, SYSTEMS
from gps.time import WEEK_S, calendar_s, nearest_with_remainder_s

NAVIGATION_KINDS = {"N": "G", "G": "R", "H": "S", "E": "E", "L": "E", "J": "J"}
"""A RINEX 2 file's type, and the system that its records belong to."""

_LAYOUT = (
    ("af0", "af1", "af2"),
    ("issue", "crs", "delta_n", "m0"),
    ("cuc", "e", "cus", "sqrt_a"),
    ("toe", "cic", "omega0", "cis"),
    ("i0", "crc", "omega", "omega_dot"),
    ("i_dot", "sources"),
    ("accuracy", "health", "delay", "second_delay"),
    ("sent",),
)
_NAMES = [name for line in _LAYOUT for name in line]
_NEVER_BLANK = ("af0", "m0", "e", "sqrt_a", "toe", "omega0", "i0", "omega", "omega_dot")
_LIMITS = {
    **dict.fromkeys(("m0", "omega", "omega0", "i0"), 7.0),
    **dict.fromkeys(("cuc", "cus", "cic", "cis"), 1e-3),
    **dict.fromkeys(("crc", "crs"), 1e4),
    **dict.fromkeys(("af1", "af2", "delta_n", "omega_dot", "i_dot", "delay"), 1e-5),
    "af0": 0.1,
    "e": 0.3,
    "sqrt_a": 7e3,
    "toe": WEEK_S,
}
"""Beyond what a navigation message can carry."""
_LOWEST_SQRT_A = 4e3
_WIDTH = 19
_EXPONENT = re.compile(r"[DdEe][+-]\d\d")
_MESSAGES = ("LNAV", "INAV", "FNAV", "D1", "D2")
_HEADER_MODELS = {"GPS": "G", "QZS": "J", "BDS": "C"}
_RECORD_MODELS = (("G", "LNAV"), ("J", "LNAV"), ("C", "D1D2"))
_GALILEO_E5A_CLOCK = 1 << 8
_QZSS_L1_HEALTH = 1 << 5
_B3_OVER_B1_SQUARED = (1268.52e6 / SYSTEMS["C"].carrier_hz) ** 2

Row = dict[str, float]


@dataclass(frozen=True, eq=False)
class NavigationFile:
    rows: Sequence[Row]
    """The fields of `Ephemerides`, for each record."""
    ionosphere: Sequence[Klobuchar]
    skipped: tuple[Skipped, ...]


def read_navigation(source: Source, systems: str) -> NavigationFile:
    return _Reader(source, systems).read()


def ephemerides_of(files: Sequence[NavigationFile]) -> Ephemerides:
    """The files' records together, without the Galileo F/NAV ones that an I/NAV record doubles."""
    rows = [row for file in files for row in file.rows]
    first_choice = {(row["satellites"], row["toe_s"]) for row in rows if not row["second_choice"]}
    rows = [row for row in rows if not row["second_choice"] or (row["satellites"], row["toe_s"]) not in first_choice]
    kinds = {"satellites": int, "healthy": bool}
    return Ephemerides(
        **{f.name: np.array([row[f.name] for row in rows], kinds.get(f.name, float)) for f in fields(Ephemerides)}
    )


def ionosphere_of(files: Sequence[NavigationFile]) -> tuple[Klobuchar, ...]:
    """GPS's models, or else QZSS's, or else BeiDou's, in order of time."""
    models = sorted((model for file in files for model in file.ionosphere), key=lambda m: (m.from_s, m.alpha))
    by_system = (tuple(model for model in models if model.system == system) for system in _HEADER_MODELS.values())
    return next(filter(None, by_system), ())


class _Reader:
    def __init__(self, source: Source, systems: str) -> None:
        self.source, self.systems, self.identity = source, systems, identify(source)
        self.tally = Tally(source.name)
        self.rows: list[Row] = []
        self.models: list[Klobuchar] = []
        self.coefficients: dict[str, tuple[float, ...]] = {}

    def read(self) -> NavigationFile:
        lines = numbered_lines(self.source)
        for number, line in header_lines(self.source, lines):
            self._read_header_line(number, line)
        begins = re.compile(r">" if self.identity.version >= 4 else r" ?[^ ]").match
        body = ((number, line) for number, line in lines if not self._read_header_line(number, line))
        for record in records(body, begins):
            try:
                self._read_record(record)
            except (ValueError, KeyError, IndexError):
                self.tally.add("record", "cut short or damaged", [place(record.number, record.lines[0])])
        # A daily file begins with a few records of the day before.
        from_s = float(np.percentile([row["toc_s"] for row in self.rows] or [0.0], 10))
        for prefix, system in _HEADER_MODELS.items():
            alpha, beta = (self.coefficients.get(prefix + part, ()) for part in "AB")
            self._add_model(Klobuchar(alpha, beta, system, from_s))
        return NavigationFile(self.rows, self.models, self.tally.notes)

    def _read_header_line(self, number: int, line: str) -> bool:
        """Whether it is one. Files that were joined end to end have headers among their records."""
        if not is_header_line(line):
            return False
        label = label_of(line)
        key, start = {"ION ALPHA": ("GPSA", 2), "ION BETA": ("GPSB", 2)}.get(label, (line[:4], 5))
        if label in ("ION ALPHA", "ION BETA", "IONOSPHERIC CORR") and key[:3] in _HEADER_MODELS:
            try:
                self.coefficients[key] = tuple(_number(line[at : at + 12]) for at in range(start, start + 48, 12))
            except ValueError:
                self.tally.add("line", "unreadable ionosphere coefficients", [place(number, line)])
        return True

    def _read_record(self, record: Record) -> None:
        lines = [line for line in record.lines if line.strip()]
        if not lines:
            return
        if len(lines) < len(record.lines):
            lines.append("")  # every field of a record's last line can be blank
        if self.identity.version >= 4:
            _, kind, satellite, message = lines[0].split()[:4]
            if kind == "ION" and (satellite[0], message) in _RECORD_MODELS and "JAPN" not in lines[0]:
                self._add_model(_model(satellite[0], lines[1:]))
                return
            if kind != "EPH" or message not in _MESSAGES:
                self.tally.add("record", "a message type that is not used", routine=True)
                return
            lines = lines[1:]
        elif self.identity.version < 3:
            lines = [NAVIGATION_KINDS[self.identity.kind] + lines[0], *(" " + line for line in lines[1:])]
        if (system := lines[0][0]) in self.systems:
            self.rows.append(_ephemeris(lines))
        else:
            self.tally.add("record", f"{SYSTEM_NAMES[system]}, which is not used", routine=True)

    def _add_model(self, model: Klobuchar) -> None:
        """Converters write zeros for coefficients that they never received."""
        alpha, beta = (tuple(np.nan_to_num(part).tolist()) for part in (model.alpha, model.beta))
        if any(alpha) and any(beta) and max(map(abs, alpha)) < 1e-4 and max(map(abs, beta)) < 1e8:
            self.models.append(replace(model, alpha=alpha, beta=beta))


def _number(field: str) -> float:
    if not field.strip():
        return math.nan
    value = float(field.replace("D", "E").replace("d", "E"))
    if not abs(value) < 1e30:
        raise ValueError(field)
    return value


def _numbers(lines: Sequence[str], counts: Sequence[int]) -> list[float]:
    """The first numbers of each line, which on the first one follow the time. NaN where blank."""
    found = []
    for index, count in enumerate(counts):
        start = 4 + (_WIDTH if index == 0 else 0)
        for at in range(start, start + count * _WIDTH, _WIDTH):
            field = lines[index][at : at + _WIDTH]
            if len(field) < _WIDTH and field.strip() and not _EXPONENT.search(field):
                raise ValueError(field)
            found.append(_number(field))
    return found


def _time_s(line: str, system: str) -> float:
    *whole, second = line[3 : 4 + _WIDTH].split()
    year, month, day, hour, minute = map(int, whole)
    return calendar_s(year, month, day, hour, minute, float(second)) + SYSTEMS[system].behind_gps_s


def _model(system: str, lines: Sequence[str]) -> Klobuchar:
    values = _numbers(lines, (3, 4, 1))
    return Klobuchar(tuple(values[:4]), tuple(values[4:]), system, _time_s(lines[0], system))


def _ephemeris(lines: Sequence[str]) -> Row:
    """From a record in the layout of RINEX 3."""
    system = lines[0][0]
    written = dict(zip(_NAMES, _numbers(lines, [len(names) for names in _LAYOUT]), strict=True))
    row = {name: 0.0 if math.isnan(value) else value for name, value in written.items()}
    if (
        any(math.isnan(written[name]) for name in _NEVER_BLANK)
        or any(abs(row[name]) > limit for name, limit in _LIMITS.items())
        or row["sqrt_a"] < _LOWEST_SQRT_A
    ):
        raise ValueError("no orbit")
    toc_s = _time_s(lines[0], system)
    # The week number is not used: files write it modulo 1024, or for the time of transmission.
    of_week_s = np.array([row["toe"], written["sent"]]) + SYSTEMS[system].behind_gps_s
    toe_s, sent_s = nearest_with_remainder_s(of_week_s, WEEK_S, toc_s)
    known = row["sent"] != 0 and abs(row["sent"]) < 2 * WEEK_S
    health = int(row["health"]) & _QZSS_L1_HEALTH if system == "J" else row["health"]
    row |= {"satellites": SATELLITES[lines[0][:3]], "healthy": health == 0 and row["accuracy"] >= 0}
    return row | {"toc_s": toc_s, "toe_s": toe_s, "sent_s": sent_s if known else math.nan} | _group_delays(system, row)


def _group_delays(system: str, row: Row) -> Row:
    broadcast_s = precise_s = row["delay"]
    f_nav = system == "E" and bool(int(row["sources"]) & _GALILEO_E5A_CLOCK)
    if system == "E" and not f_nav:
        broadcast_s = row["second_delay"]
    if system == "C":
        # The broadcast clock is B3I's, and a precise one is that of the ionosphere-free pair B1I and B3I.
        precise_s *= -_B3_OVER_B1_SQUARED / (1 - _B3_OVER_B1_SQUARED)
    if abs(broadcast_s) > _LIMITS["delay"]:
        raise ValueError("no group delay")
    return {"group_delay_s": broadcast_s, "precise_group_delay_s": precise_s, "second_choice": f_nav}
