"""The ephemerides and ionosphere coefficients of a navigation file."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from algorithms import Skipped
from datasets.files.skipped import Tally, place
from datasets.files.source import Source
from datasets.rinex.ephemeris_records import (
    Row,
    ephemeris,
    number_in,
    numbers,
    record_time_s,
    signal_delays_s,
    state_vector,
)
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
from gps.ephemeris import Ephemerides, Records
from gps.glonass import StateVectors
from gps.ionosphere import Klobuchar
from gps.systems import SATELLITES

NAVIGATION_KINDS = {"N": "G", "G": "R", "H": "S", "E": "E", "L": "E", "J": "J", "C": "C"}
"""A RINEX 2 file's type, and the system that its records belong to."""

_BEIDOU_TITLE = re.compile(r".{20,50}(BDS|BEIDOU|COMPASS)", re.IGNORECASE)
_MESSAGES = ("LNAV", "INAV", "FNAV", "D1", "D2", "FDMA")
_DELAY_MESSAGES = (("G", "CNAV"), ("J", "CNAV"), ("C", "CNV1"), ("C", "CNV2"))
"""Only their group delays are used."""
R = TypeVar("R", bound=Records)
_HEADER_MODELS = {"GPS": "G", "QZS": "J", "BDS": "C"}
_RECORD_MODELS = (("G", "LNAV"), ("J", "LNAV"), ("C", "D1D2"))


@dataclass(frozen=True, eq=False)
class NavigationFile:
    rows: Sequence[Row]
    """The fields of `Ephemerides`, for each record."""
    ionosphere: Sequence[Klobuchar]
    skipped: tuple[Skipped, ...]
    glonass_rows: Sequence[Row]
    """The fields of `StateVectors`."""
    signal_delays_s: Mapping[tuple[int, int], float]


def read_navigation(source: Source, systems: str) -> NavigationFile:
    return _Reader(source, systems).read()


def ephemerides_of(files: Sequence[NavigationFile]) -> Ephemerides:
    """The files' records together, without the Galileo F/NAV ones that an I/NAV record doubles."""
    rows = [row for file in files for row in file.rows]
    first_choice = {(row["satellites"], row["toe_s"]) for row in rows if not row["second_choice"]}
    rows = [row for row in rows if not row["second_choice"] or (row["satellites"], row["toe_s"]) not in first_choice]
    return _stacked(Ephemerides, rows)


def state_vectors_of(files: Sequence[NavigationFile]) -> StateVectors | None:
    rows = [row for file in files for row in file.glonass_rows]
    return _stacked(StateVectors, rows) if rows else None


def _stacked(kind: type[R], rows: Sequence[Row]) -> R:
    types = {"satellites": int, "healthy": bool}
    return kind(**{f.name: np.array([row[f.name] for row in rows], types.get(f.name, float)) for f in fields(kind)})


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
        self.unused: Counter[str] = Counter()
        self.glonass_rows: list[Row] = []
        self.delays_s: dict[tuple[int, int], float] = {}
        self.models: list[Klobuchar] = []
        self.coefficients: dict[str, tuple[float, ...]] = {}

    def read(self) -> NavigationFile:
        lines = numbered_lines(self.source)
        for number, line in header_lines(self.source, lines):
            self._read_header_line(number, line)
        begins = re.compile(r">" if self.identity.version >= 4 else r" ?[^ ]").match
        # No label ends in a digit, and most lines of a record do.
        body = ((n, line) for n, line in lines if line[-1:].isdigit() or not self._read_header_line(n, line))
        unused = set(SYSTEM_NAMES) - set(self.systems)
        for record in records(body, begins):
            if (system := record.lines[0][:1]) in unused:
                self.unused[system] += 1
                continue
            try:
                self._read_record(record)
            except (ValueError, KeyError, IndexError):
                self.tally.add("record", "cut short or damaged", [place(record.number, record.lines[0])])
        for system, count in self.unused.items():
            self.tally.add("record", f"{SYSTEM_NAMES[system]}, which is not used", count=count, routine=True)
        # A daily file begins with a few records of the day before.
        from_s = float(np.percentile([row["toc_s"] for row in self.rows] or [0.0], 10))
        for prefix, system in _HEADER_MODELS.items():
            alpha, beta = (self.coefficients.get(prefix + part, ()) for part in "AB")
            self._add_model(Klobuchar(alpha, beta, system, from_s))
        return NavigationFile(self.rows, self.models, self.tally.notes, self.glonass_rows, self.delays_s)

    def _read_header_line(self, number: int, line: str) -> bool:
        """Whether it is one. Files that were joined end to end have headers among their records."""
        if not is_header_line(line):
            return False
        label = label_of(line)
        key, start = {"ION ALPHA": ("GPSA", 2), "ION BETA": ("GPSB", 2)}.get(label, (line[:4], 5))
        if label in ("ION ALPHA", "ION BETA", "IONOSPHERIC CORR") and key[:3] in _HEADER_MODELS:
            try:
                self.coefficients[key] = tuple(number_in(line[at : at + 12]) for at in range(start, start + 48, 12))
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
            if kind == "EPH" and (satellite[0], message) in _DELAY_MESSAGES:
                self.delays_s |= {(SATELLITES[satellite], band): s for band, s in signal_delays_s(lines[1:])}
                return
            if kind != "EPH" or message not in _MESSAGES:
                self.tally.add("record", "a message type that is not used", routine=True)
                return
            lines = lines[1:]
        elif self.identity.version < 3 and not lines[0][0].isalpha():
            lines = [self._system_of_version_2() + lines[0], *(" " + line for line in lines[1:])]
        if (system := lines[0][0]) not in SYSTEM_NAMES:
            raise KeyError(system)
        if system not in self.systems:
            self.unused[system] += 1
        elif system == "R":
            self.glonass_rows.append(state_vector(lines))
        else:
            self.rows.append(ephemeris(lines))

    def _system_of_version_2(self) -> str:
        """The standard has no type for BeiDou, so some files say N, and name the system in words."""
        return "C" if _BEIDOU_TITLE.match(self.source.head) else NAVIGATION_KINDS[self.identity.kind]

    def _add_model(self, model: Klobuchar) -> None:
        """Converters write zeros for coefficients that they never received."""
        alpha, beta = (tuple(np.nan_to_num(part).tolist()) for part in (model.alpha, model.beta))
        if any(alpha) and any(beta) and max(map(abs, alpha)) < 1e-4 and max(map(abs, beta)) < 1e8:
            self.models.append(replace(model, alpha=alpha, beta=beta))


def _model(system: str, lines: Sequence[str]) -> Klobuchar:
    values = numbers(lines, (3, 4, 1))
    return Klobuchar(tuple(values[:4]), tuple(values[4:]), system, record_time_s(lines[0], system))
