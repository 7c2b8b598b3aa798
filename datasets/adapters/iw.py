import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.errors import quoted
from datasets.files.source import Source
from datasets.options import Options
from datasets.ranging.builder import build_trace
from datasets.ranging.log import RangeLog
from datasets.ranging.text_log import TextLog
from datasets.tables.columns import parse_id
from datasets.tables.reader import Table
from wifi.ftm import METRES_PER_ROUND_TRIP_PS

_PEER = re.compile(r"\s*Peer ((?:[0-9a-f]{2}:){5}[0-9a-f]{2}):(.*)", re.IGNORECASE)
_STATUS = re.compile(r"status=([0-9]{1,9}) ")
_HOST_TIME = re.compile(r"@([0-9]{1,20})\s")
_FIELD = re.compile(r"\s*(RSSI_AVG|RTT_AVG|RTT_VARIANCE|DIST_AVG|DIST_VARIANCE|NUM_FTMR_SUCCESSES):(.*)")
_WHOLE = re.compile(r"-?[0-9]{1,20}")


@dataclass
class _Result:
    """What iw prints about one burst to one peer."""

    line: int
    anchor: str
    succeeded: bool
    time_s: float | None
    fields: dict[str, int] = field(default_factory=dict)

    def measurements(self) -> dict[str, float]:
        """Drivers give the round trip in picoseconds, or the distance in millimetres, or both."""
        name, to_m = ("RTT", METRES_PER_ROUND_TRIP_PS) if "RTT_AVG" in self.fields else ("DIST", 1e-3)
        usable = self.succeeded and self.fields.get("NUM_FTMR_SUCCESSES") != 0
        return {
            "range_m": self._signed(f"{name}_AVG", 64) * to_m if usable else math.nan,
            "sigma_m": math.sqrt(abs(self.fields.get(f"{name}_VARIANCE", math.nan))) * to_m,
            "rssi_dbm": self._signed("RSSI_AVG", 32),
        }

    def _signed(self, name: str, bits: int) -> float:
        """iw prints some negative numbers as unsigned."""
        value = self.fields.get(name, math.nan)
        return value - 2**bits if value >= 2 ** (bits - 1) else value


class Iw(Adapter):
    """The output of Linux's `iw dev … measurement ftm_request`, of any number of requests."""

    name = "iw"

    def detect(self, source: Source) -> bool:
        return "Peer measurements (cookie" in source.head or any(
            (peer := _PEER.match(line)) and _STATUS.search(peer[2]) for line in source.head_lines[:50]
        )

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        return build_trace(RangeLog.of([_table(source, options.strict) for source in sources]), options)


def _table(source: Source, strict: bool) -> Table:
    log, time_s = TextLog(source, strict), None
    for result in _results(log):
        # A peer that never answered has no time of its own, and is counted at the one before.
        if result.time_s is not None:
            time_s = result.time_s
        if time_s is None or (result.succeeded and result.time_s is None):
            log.fault(result.line, "the result has no host time (@…)")
        else:
            log.add(result.line, {"time_s": time_s, "anchor": result.anchor, **result.measurements()})
    return log.table("expected lines such as `Peer 02:00:00:00:00:01: status=0 (SUCCESS) @…`").without_repeats()


def _results(log: TextLog) -> Iterator[_Result]:
    result = None
    for number, line in log.numbered_lines():
        if peer := _PEER.match(line):
            if result:
                yield result
            status, stamp = _STATUS.search(peer[2]), _HOST_TIME.search(line)
            succeeded = status is not None and int(status[1]) == 0
            result = _Result(number, parse_id(peer[1]), succeeded, int(stamp[1]) / 1e9 if stamp else None)
        elif found := _FIELD.match(line):
            # Without its own Peer line, a value would pass for one of the peer before.
            if result is None or found[1] in result.fields or not _WHOLE.fullmatch(found[2].strip()):
                log.fault(number, f"{quoted(line.strip())} is damaged, or belongs to no peer")
            elif not line.endswith("\n") and found[1].endswith("_AVG"):
                log.fault(number, "the file ends within this value")
            else:
                result.fields[found[1]] = int(found[2])
        elif line.lstrip().startswith("Peer "):
            log.fault(number, f"{quoted(line.strip())} names no MAC address")
            if result:
                yield result
            result = None
    if result:
        yield result
