"""Precise orbits and clocks in SP3 files, read by georinex."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms import FloatArray, IntArray, Skipped
from datasets.files.skipped import Tally, place
from datasets.files.source import Source
from datasets.rinex.text import numbered_lines, records
from gps.precise import WINDOW, PreciseOrbits
from gps.systems import SATELLITES, SYSTEMS
from gps.time import ORIGIN, gps_from_utc_s

_NO_CLOCK_US = 999_999.0
_RADII_M = (2e7, 5e7)
_EPOCH = re.compile(r"\*  (19[89]|2[01]\d)\d( [ \d]\d){4} [ \d]{2}\.\d{6}")
_POSITION = re.compile(r"P...( *-?\d*\.\d{6}){4}")
_ABSENT = f"{0:14.6f}" * 3 + f"{_NO_CLOCK_US:14.6f}"
_TAI_AHEAD_S = 19.0


@dataclass(frozen=True, eq=False)
class Sp3File:
    times_s: FloatArray
    satellites: IntArray
    positions_m: FloatArray
    clocks_s: FloatArray
    skipped: tuple[Skipped, ...]


def is_sp3(source: Source) -> bool:
    return re.match(r"\s*#[a-d ][PV ]\d{4} .*\n##", source.head) is not None


def read_sp3(source: Source) -> Sp3File:
    from georinex.sp3 import load_sp3

    tally = Tally(source.name)
    text, ids = _regular_text(source, tally)
    try:
        product = load_sp3(io.StringIO(text), None)
    except (ValueError, AssertionError, IndexError) as error:
        raise source.error(f"the SP3 file is damaged: {' '.join(str(error).split())[:80]}") from None
    tags_s = (product.time.values.astype("datetime64[us]") - np.datetime64(ORIGIN)) / np.timedelta64(1, "s")
    positions_m, clocks_us = 1e3 * product.position.values, product.clock.values
    radii_m = np.linalg.norm(positions_m, axis=-1)
    positions_m[(radii_m < _RADII_M[0]) | (radii_m > _RADII_M[1])] = np.nan
    clocks_s = np.where(np.abs(clocks_us) < _NO_CLOCK_US, 1e-6 * clocks_us, np.nan)
    if np.isnan(clocks_s).all():
        raise source.error("the SP3 file has orbits but no clocks; give a product that has both, or leave it out")
    satellites = np.array([SATELLITES[name] for name in ids])
    return Sp3File(_gps_time_s(source, tags_s), satellites, positions_m, clocks_s, tally.notes)


def _regular_text(source: Source, tally: Tally) -> tuple[str, list[str]]:
    """The file with the same satellites in the same order in every epoch, and their ids.

    georinex goes by a line's place in its epoch, and leaves arbitrary numbers where one is missing.
    """
    epochs: dict[str, dict[str, str]] = {}
    for record in records(numbered_lines(source), lambda line: line.startswith("*")):
        if not _EPOCH.match(head := record.lines[0]):
            tally.add("epoch", "unreadable time", [place(record.number, head)], head.startswith("*"))
            continue
        head = head[:21] + head[21].replace(" ", "0") + head[22:]
        for number, line in enumerate(record.lines, record.number):
            name = (line[1:2].strip() or "G") + line[2:4].replace(" ", "0")
            if _POSITION.fullmatch(line[:60]) and name in SATELLITES:
                epochs.setdefault(head, {})[name] = line[4:60]
            elif line.startswith("P") and name[0] in SYSTEMS:
                tally.add("line", "cut short or damaged", [place(number, line)])
    if len({head[:22] for head in epochs}) < WINDOW:
        raise source.error(f"the SP3 file has {len(epochs)} readable epochs; interpolation needs {WINDOW}")
    ids = sorted({name for epoch in epochs.values() for name in epoch})
    listing = [f"+  {len(ids):3}   {''.join(ids[at : at + 17])}" for at in range(0, len(ids), 17)]
    title = source.head.lstrip().split("\n")[0]
    lines = [title[:3] + next(iter(epochs))[3:31].ljust(28) + title[31:], "##", *listing]
    for head, epoch in epochs.items():
        lines += [head, *(f"P{name}{epoch.get(name, _ABSENT)}" for name in ids)]
    return "\n".join([*lines, "EOF\n"]), ids


def _gps_time_s(source: Source, tags_s: FloatArray) -> FloatArray:
    match = re.search(r"^%c.{7}(...)", source.head, re.MULTILINE)
    system = match[1] if match else "GPS"
    if system == "GLO":
        raise source.error("the SP3 file is in GLONASS time, which is not supported; use a product in GPS time")
    if system == "UTC":
        return gps_from_utc_s(tags_s)
    return tags_s + {"BDT": SYSTEMS["C"].behind_gps_s, "TAI": -_TAI_AHEAD_S}.get(system, 0.0)


def precise_orbits_of(files: Sequence[Sp3File]) -> PreciseOrbits:
    """The files on one grid. Where they overlap, the one that begins later wins."""
    times_s = np.unique(np.concatenate([file.times_s for file in files]))
    satellites = np.unique(np.concatenate([file.satellites for file in files]))
    merged = np.full((len(times_s), len(satellites), 4), np.nan)
    for file in sorted(files, key=lambda file: file.times_s.min()):
        cells = np.ix_(np.searchsorted(times_s, file.times_s), np.searchsorted(satellites, file.satellites))
        values = np.dstack([file.positions_m, file.clocks_s])
        merged[cells] = np.where(np.isnan(values), merged[cells], values)
    return PreciseOrbits(times_s, satellites, merged[..., :3], merged[..., 3])
