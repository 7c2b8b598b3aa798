"""What a DWM1001 tag prints after the shell commands `les` and `lec` (Qorvo, DWM1001 Firmware API Guide)."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.errors import quoted
from datasets.files.notes import with_notes
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.anchors import Anchors, check_anchor_count
from datasets.ranging.builder import Conventions, build_trace
from datasets.ranging.log import RangeLog
from datasets.ranging.placement import has_anchors
from datasets.ranging.text_log import TextLog
from datasets.tables.columns import parse_id, parse_time
from datasets.tables.reader import Table

FACTORY_RATE_HZ = 10.0
_STORED = "the positions stored in the anchors may be out of date; give --anchors"
CONVENTIONS = Conventions(track="uwb", failure="the range is 0", out_of_reach=_STORED, wrong_ranges=_STORED)

_ID, _METRES = r"([0-9A-Fa-f]{4})", r"(-?[0-9]{1,7}\.[0-9]{2,3})"
_LES = re.compile(rf"{_ID}\[{_METRES},{_METRES},{_METRES}\]={_METRES}(?![^\s\"])")
_LEC = re.compile(rf"AN[0-9]+,{_ID},{_METRES},{_METRES},{_METRES},{_METRES}(?![^,\s\"])")
_START = re.compile(r"DIST,([0-9]{1,3})(?![0-9])|(?<![0-9A-Za-z])[0-9A-Fa-f]{4}\[")
_STAMP = re.compile(
    r"(?P<date>[0-9]{4}-[0-9]{2}-[0-9]{2}[ T][0-9:]{8}(?:\.[0-9]+)?)"
    r"|(?P<hours>[0-9]{1,2}):(?P<minutes>[0-9]{2}):(?P<seconds>[0-9]{2}(?:\.[0-9]+)?)"
    r"|^\W*(?P<number>[0-9]{1,10}\.[0-9]+)(?![0-9])"
)
"""What terminals and scripts put before a line: a date, a time of day, or seconds with decimals."""
_DAY_S = 86_400.0


class Dwm1001(Adapter):
    """The output of `les` or `lec` in the shell of a DWM1001 tag, which holds the anchors' positions too."""

    name = "dwm1001"
    precedence = 1

    def detect(self, source: Source) -> bool:
        return any(mark in source.head and line.search(source.head) for mark, line in (("]=", _LES), ("DIST,", _LEC)))

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        if len(sources) > 1:
            raise sources[1].error(f"this is another recording than {sources[0].name}; give one at a time")
        table, assumed = _table(sources[0], options.strict), []
        if options.rate_hz or 2 * np.isnan(table["time_s"]).sum() > len(table):
            times_s = table["sweep_count"] / (options.rate_hz or FACTORY_RATE_HZ)
            table = replace(table, columns={**table.columns, "time_s": times_s})
            if not options.rate_hz:
                assumed = [f"the log has no times, so {FACTORY_RATE_HZ:g} sweeps a second are assumed; see --rate"]
        table = table.drop(np.isnan(table["time_s"]), "the line has no time, as the others do")
        anchors = None if has_anchors(options) else _stored_anchors(table)
        kept = {name: table[name] for name in ("time_s", "anchor", "range_m", "epoch")}
        log = RangeLog.of([replace(table, columns=kept)])
        return with_notes(build_trace(log, replace(options, rate_hz=None), anchors, CONVENTIONS), assumed)


def _table(source: Source, strict: bool) -> Table:
    log, sweeps, latest_s = TextLog(source, strict), 0, -math.inf
    previous: tuple[bool, list[tuple[str, ...]]] = (False, [])
    for number, line in log.numbered_lines():
        if not (start := _START.search(line)) and "]=" not in line and ",AN" not in line:
            continue  # a prompt, or another command's answer
        is_lec = bool(start and start[1])
        ranges = (_LEC if is_lec else _LES).findall(line)
        if previous == (not is_lec, ranges):
            continue  # both commands are on, and print each sweep
        sweeps, previous = sweeps + 1, (is_lec, ranges)
        if not start or not _is_whole(line, start, ranges):
            log.fault(number, f"{quoted(line.strip())} is no whole line of les or lec")
            continue
        if math.isfinite(time_s := _time_s(line[: start.start()], latest_s)):
            latest_s = time_s
        for anchor, *values in ranges:
            numbers = dict(zip(("x_m", "y_m", "z_m", "range_m"), map(float, values), strict=True))
            sweep: dict[str, float | str] = {"time_s": time_s, "sweep_count": sweeps - 1, "epoch": str(sweeps)}
            log.add(number, {"anchor": parse_id(anchor), **numbers, **sweep})
    return log.table("expected the lines that a tag prints after `les` or `lec`")


def _is_whole(line: str, start: re.Match[str], ranges: list[tuple[str, ...]]) -> bool:
    """A serial port loses characters, and with them the ends of lines."""
    if start[1]:
        announced = {int(start[1]), line.count(",AN")}
    else:
        announced = {line.count("]="), line.count("[", start.start()) - line.count("est[")}
    return announced == {len(ranges)} and len({anchor for anchor, *_ in ranges}) == len(ranges)


def _time_s(prefix: str, latest_s: float) -> float:
    if not (stamp := _STAMP.search(prefix)):
        return math.nan
    if not stamp["hours"]:
        try:
            return parse_time(stamp["date"] or stamp["number"])
        except ValueError:
            return math.nan
    time_s = 3600 * int(stamp["hours"]) + 60 * int(stamp["minutes"]) + float(stamp["seconds"])
    # A time of day runs on past midnight.
    return time_s + _DAY_S * round((max(latest_s, time_s) - time_s) / _DAY_S)


def _stored_anchors(table: Table) -> Anchors:
    ids, first, by_row = np.unique(table["anchor"], return_index=True, return_inverse=True)
    check_anchor_count(table.source.name, len(ids))
    rows_m = table.stack("x_m", "y_m", "z_m")
    if (moved := (rows_m != rows_m[first][by_row]).any(axis=1)).any():
        row = int(np.argmax(moved))
        line = table.lines[first[by_row[row]]]
        raise table.error(row, f"anchor {quoted(table['anchor'][row])} is elsewhere on line {line:,}; give --anchors")
    if len(ids) > 1 and not np.ptp(rows_m, axis=0).any():
        raise table.error(0, "all anchors have the same position, as they do until it is set; give --anchors")
    return Anchors(tuple(ids), rows_m[first])
