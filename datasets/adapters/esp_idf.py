import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.errors import quoted
from datasets.files.source import Source
from datasets.options import Options
from datasets.ranging.builder import build_trace
from datasets.ranging.bursts import ranges_from_frames, unnamed_responder
from datasets.ranging.groups import rows_by_code, starts_of
from datasets.ranging.log import RangeLog
from datasets.ranging.text_log import TextLog
from datasets.tables.columns import parse_id
from datasets.tables.reader import Table
from wifi.ftm import COUNTER_PS, METRES_PER_ROUND_TRIP_PS, round_trip_ps

_COLOUR = re.compile(r"\x1b?\[[0-9;]*m")
_MESSAGE = re.compile(r"[IWE] \(([0-9]{1,15})\) ([\w-]+): ?(.*)")
_RESPONDER = re.compile(r"(?:BSSID|FTM).*?((?:[0-9a-f]{2}:){5}[0-9a-f]{2})", re.IGNORECASE)
_ESTIMATE = re.compile(r"Estimated Distance - ([0-9]{1,9}\.[0-9]+) meters")
_FAILURE = re.compile(r"FTM procedure .*(failed|timed out)|Failed to start FTM")
_COMMAND = re.compile(r'\bftm (?:-I|--ftm_initiator)\b.*? (?:-s|--ssid)[ =]("[^"]*"|\S+)')
_REQUEST = re.compile(r"Requesting FTM session|Starting FTM")
_REPORT = re.compile(r"\|\s*(Diag|RTT|T1)\s*\|")
_WHOLE = re.compile(r"-?[0-9]{1,18}")
_STAMPS = ("T1", "T2", "T3", "T4")
_INVALID = ("INVALID", str(2**32 - 1))
"""Older versions print the marker as a number."""


class EspIdf(Adapter):
    """The serial log of ESP-IDF's FTM example, with the report of each frame or only each session's estimate."""

    name = "esp-idf"
    precedence = 1

    def detect(self, source: Source) -> bool:
        marks = ("FTM Report:", "Requesting FTM session", "Estimated RTT - ")
        return any(mark in source.head for mark in marks) and bool(_MESSAGE.search(source.head))

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        frames = RangeLog.of([_frames(source, sources, options) for source in sources])
        starts = starts_of(frames["file"], frames["session"])
        return build_trace(ranges_from_frames(frames, starts, options.percentile), options)


@dataclass
class _Station:
    """What the log has said so far."""

    log: TextLog
    responder: str = ""
    ssid: str = ""
    """Of the latest command that named one."""
    session: int = 0
    headings: tuple[str, ...] = ()
    """Of the present session's report; empty before it."""
    failure: str = ""
    """The words in which the present session has failed."""
    uptime_s: float = 0.0
    estimates_ps: dict[int, float] = field(default_factory=dict)
    """By session, for those that have a report too."""

    def hear(self, number: int, text: str) -> None:
        if (command := _COMMAND.search(text)) and command[1].strip('"') != self.ssid:
            self.ssid, self.responder = command[1].strip('"'), ""
        if named := _RESPONDER.search(text):
            self.responder = parse_id(named[1])
        if _REPORT.match(text):
            self.session, self.headings, self.failure = self.session + 1, tuple(_cells(text)), ""
        elif text.startswith("|"):
            self._frame(number, text)
        elif estimate := _ESTIMATE.search(text):
            self._estimate(number, float(estimate[1]) / METRES_PER_ROUND_TRIP_PS)
        elif failure := _FAILURE.search(text):
            self._fail(number, failure[0])
        elif _REQUEST.search(text):
            self.headings, self.failure = (), ""

    def _estimate(self, number: int, trip_ps: float) -> None:
        if self.headings:
            self.estimates_ps[self.session] = trip_ps
        else:
            self.session += 1
            self._add(number, trip_ps)
        self.headings, self.failure = (), ""

    def _fail(self, number: int, words: str) -> None:
        """The event handler tells of a failure with the peer's address, and the command tells of it again without."""
        is_told_again = "Peer" in self.failure and "Peer" not in words
        self.headings, self.failure = (), words
        if not is_told_again:
            self.session += 1
            self._add(number, math.nan)

    def _frame(self, number: int, text: str) -> None:
        cells = _cells(text)
        if not text.endswith("|") or len(cells) != len(self.headings) or not all(map(_is_value, cells)):
            self.log.fault(number, f"{quoted(text)} is no whole row of an FTM report")
            return
        row = dict(zip(self.headings, cells, strict=True))
        if any(cell in _INVALID for cell in cells):
            self._add(number, math.nan)
        elif "RTT" in row:
            self._add(number, float(row["RTT"]), float(row.get("RSSI", "nan")))
        elif all(name in row for name in _STAMPS):
            stamps_ps = np.array([[int(row[name]) % COUNTER_PS] for name in _STAMPS])
            self._add(number, float(round_trip_ps(*stamps_ps)[0]), float(row.get("RSSI", "nan")))
        else:
            self.log.fault(number, "the report has neither RTT nor T1 to T4")

    def _add(self, number: int, trip_ps: float, rssi_dbm: float = math.nan) -> None:
        numbers = {"time_s": self.uptime_s, "round_trip_ps": trip_ps, "rssi_dbm": rssi_dbm, "session": self.session}
        self.log.add(number, {**numbers, "anchor": self.responder, "ssid": self.ssid, "in_report": bool(self.headings)})


def _cells(text: str) -> list[str]:
    return [cell.strip() for cell in text.strip("|").split("|")]


def _is_value(cell: str) -> bool:
    return cell in _INVALID or bool(_WHOLE.fullmatch(cell))


def _frames(source: Source, sources: Sequence[Source], options: Options) -> Table:
    station = _Station(TextLog(source, options.strict))
    for number, line in station.log.numbered_lines():
        line = _COLOUR.sub("", line).strip()
        if message := _MESSAGE.search(line):
            station.uptime_s = int(message[1]) / 1e3
            station.hear(number, message[3])
        elif station.headings and line.count("|") > 1:
            station.log.fault(number, f"{quoted(line)} is no whole row of an FTM report")
        elif _COMMAND.search(line) or _RESPONDER.search(line):
            station.hear(number, line)
    table = station.log.table("expected an FTM report, or a line with the estimated distance")
    _calibrate(table, station.estimates_ps)
    _name_responders(table, lambda: unnamed_responder(source, sources, options))
    return table


def _calibrate(table: Table, estimates_ps: dict[int, float]) -> None:
    """A report's round trips are raw, and only the estimate is calibrated. Move their median onto it.

    A report whose estimate is lost moves as those of like length did.
    """
    trips_ps = table["round_trip_ps"]
    valid = np.flatnonzero(np.isfinite(trips_ps) & (table["in_report"] > 0))
    reports = [valid[rows] for rows in rows_by_code(table["session"][valid].astype(np.int64))]
    raw_ps = np.array([np.median(trips_ps[rows]) for rows in reports])
    calibrated_ps = np.array([estimates_ps.get(int(table["session"][rows[0]]), math.nan) for rows in reports])
    if (lost := np.isnan(calibrated_ps)).all():
        return
    known = np.flatnonzero(~lost)[np.argsort(raw_ps[~lost])]
    calibrated_ps[lost] = raw_ps[lost] + np.interp(raw_ps[lost], raw_ps[known], (calibrated_ps - raw_ps)[known])
    for rows, from_ps, to_ps in zip(reports, raw_ps, calibrated_ps, strict=True):
        trips_ps[rows] = trips_ps[rows] - from_ps + to_ps


def _name_responders(table: Table, only_responder: Callable[[], str]) -> None:
    """Some logs give a responder's address only when a session fails, and some only the SSID that was typed."""
    anchors, ssids = table["anchor"], table["ssid"]
    addresses = defaultdict(set)
    for ssid, anchor in zip(ssids[anchors != ""], anchors[anchors != ""], strict=True):
        addresses[ssid].add(anchor)
    is_only = len(set(ssids)) == 1
    for ssid in set(ssids[anchors == ""]):
        if len(addresses[ssid]) == 1:
            (name,) = addresses[ssid]
        else:
            name = parse_id(ssid) if ssid and not is_only else only_responder()
        anchors[(anchors == "") & (ssids == ssid)] = name
