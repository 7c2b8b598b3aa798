import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.errors import quoted
from datasets.files.source import Source
from datasets.options import Options
from datasets.ranging.builder import build_trace
from datasets.ranging.bursts import ranges_from_frames, unnamed_responder
from datasets.ranging.groups import starts_of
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
        return bool(_MESSAGE.search(source.head)) and any(
            mark in source.head for mark in ("FTM Report:", "Requesting FTM session", "Estimated RTT - ")
        )

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        frames = RangeLog.of([_frames(source, sources, options) for source in sources])
        starts = starts_of(frames["file"], frames["session"])
        return build_trace(ranges_from_frames(frames, starts, options.percentile), options)


@dataclass
class _Station:
    """What the log has said so far."""

    log: TextLog
    responder: str = ""
    session: int = 0
    headings: tuple[str, ...] = ()
    """Of the present session's report; empty before it."""
    uptime_s: float = 0.0
    booted_s: float = 0.0

    def hear(self, number: int, uptime_s: float, text: str) -> None:
        if uptime_s < self.uptime_s - 1.0:  # the board restarted, and its clock with it
            self.booted_s += self.uptime_s
        self.uptime_s = uptime_s
        if named := _RESPONDER.search(text):
            self.responder = parse_id(named[1])
        if _REPORT.match(text):
            self.session, self.headings = self.session + 1, tuple(_cells(text))
        elif text.startswith("|"):
            self._frame(number, text)
        elif (estimate := _ESTIMATE.search(text)) or _FAILURE.search(text):
            if not (estimate and self.headings):
                self.session += 1
                self._add(number, float(estimate[1]) / METRES_PER_ROUND_TRIP_PS if estimate else math.nan)
            self.headings = ()
        elif "Requesting FTM session" in text:
            self.headings = ()

    def _frame(self, number: int, text: str) -> None:
        cells = _cells(text)
        if not text.endswith("|") or len(cells) != len(self.headings) or not all(map(_is_value, cells)):
            self.log.fault(number, f"{quoted(text)} is no whole row of an FTM report")
            return
        row = dict(zip(self.headings, cells, strict=True))
        if any(cell in _INVALID for cell in cells):
            self._add(number, math.nan)
        elif "RTT" in row:
            # The board's own figure, unlike t1 to t4, includes its calibration.
            self._add(number, float(row["RTT"]), float(row.get("RSSI", "nan")))
        elif all(name in row for name in _STAMPS):
            stamps_ps = np.array([[int(row[name]) % COUNTER_PS] for name in _STAMPS])
            self._add(number, float(round_trip_ps(*stamps_ps)[0]), float(row.get("RSSI", "nan")))
        else:
            self.log.fault(number, "the report has neither RTT nor T1 to T4")

    def _add(self, number: int, trip_ps: float, rssi_dbm: float = math.nan) -> None:
        numbers = {"time_s": self.booted_s + self.uptime_s, "round_trip_ps": trip_ps, "rssi_dbm": rssi_dbm}
        self.log.add(number, {**numbers, "anchor": self.responder, "session": self.session})


def _cells(text: str) -> list[str]:
    return [cell.strip() for cell in text.strip("|").split("|")]


def _is_value(cell: str) -> bool:
    return cell in _INVALID or bool(_WHOLE.fullmatch(cell))


def _frames(source: Source, sources: Sequence[Source], options: Options) -> Table:
    station = _Station(TextLog(source, options.strict))
    for number, line in station.log.numbered_lines():
        line = _COLOUR.sub("", line).strip()
        if message := _MESSAGE.search(line):
            station.hear(number, int(message[1]) / 1e3, message[3])
        elif station.headings and line.count("|") > 1:
            station.log.fault(number, f"{quoted(line)} is no whole row of an FTM report")
    table = station.log.table("expected an FTM report, or a line with the estimated distance")
    if (unnamed := table["anchor"] == "").any():
        table["anchor"][unnamed] = _only_name(table) or unnamed_responder(source, sources, options)
    return table


def _only_name(table: Table) -> str:
    """A log that names its responder only when a session fails still tells which it is."""
    names = set(table["anchor"]) - {""}
    return names.pop() if len(names) == 1 else ""
