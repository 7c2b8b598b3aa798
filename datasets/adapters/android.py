"""The logs of two Android apps that range with the Wi-Fi RTT API."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.files.source import Source
from datasets.options import Options
from datasets.ranging.builder import build_trace
from datasets.ranging.log import RangeLog
from datasets.tables.columns import ID, TIME, Column, Kind, parse_id
from datasets.tables.reader import Table, has_columns, read_table


def _parse_date(cell: str) -> float:
    return datetime.fromisoformat(cell.replace("/", "-")).replace(tzinfo=UTC).timestamp()


_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3])[-:]([0-5][0-9])[-:]([0-6][0-9](?:[.,][0-9]+)?)")


def _parse_time_of_day(cell: str) -> float:
    if not (match := _TIME_OF_DAY.fullmatch(cell)):
        raise ValueError(cell)
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))


def _parse_address(cell: str) -> str:
    """Rows may be longer than the header, so this is what shows that their cells have shifted."""
    if not re.fullmatch(r"([0-9a-f]{2}:){5}[0-9a-f]{2}", address := parse_id(cell)):
        raise ValueError(cell)
    return address


_ADDRESS = Kind(_parse_address, "a MAC address; decimal commas need semicolons between the cells", object, False)
_SUCCESSES = Column("successes")
SCANX_COLUMNS = (
    Column("date", Kind(_parse_date, "a date such as 2025-03-04", numeric=False)),
    Column("time", Kind(_parse_time_of_day, "a time such as 10-15-00.250", numeric=False)),
    Column("range_m", aliases=("distance_m",), may_be_empty=True),
    Column("sigma_m", required=False, aliases=("st_dev_m",)),
    _SUCCESSES,
    Column("rssi_range", required=False),
    Column("anchor", ID, aliases=("bssid",)),
)
SCAN_COLUMNS = (
    Column("time_s", TIME),
    Column("est_range_m", may_be_empty=True),
    Column("sigma_m", required=False, aliases=("std_dev_m",)),
    _SUCCESSES,
    Column("rssi_dbm", required=False),
    Column("anchor", ID, aliases=("ap_mac",)),
)
_ABOUT_THE_PHONE = re.compile(r'"?[A-Za-z][^,;\t]*([,;\t][^,;\t]*){2}[,;\t][ "]*[0-9]{2}\b')
"""WifiRttScanX's last line: build, maker, model, API level and more."""


class WifiRttScanX(Adapter):
    """CSV of the Android app WifiRttScanX, with all the access points in one file."""

    name = "wifirttscanx"
    precedence = 1

    def detect(self, source: Source) -> bool:
        return has_columns(source, SCANX_COLUMNS)

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        return build_trace(RangeLog.of([_scanx_table(source, options.strict) for source in sources]), options)


def _scanx_table(source: Source, strict: bool) -> Table:
    # Some versions write further cells after the SSID, and no headings for them.
    has_addresses = bool(re.search(r"([0-9a-f]{2}[:-]){5}[0-9a-f]{2}", source.head, re.IGNORECASE))
    wanted = (*SCANX_COLUMNS[:-1], replace(SCANX_COLUMNS[-1], kind=_ADDRESS)) if has_addresses else SCANX_COLUMNS
    table = read_table(source, wanted, strict=strict, footer=_ABOUT_THE_PHONE, extra_cells=has_addresses)
    # A failed burst carries a stale time, so two that look alike are not one row repeated.
    failed = table["successes"] <= 0
    columns = {
        "time_s": np.where(failed, np.nan, table["date"] + table["time"]),
        "anchor": table["anchor"],
        "range_m": np.where(failed, np.nan, table["range_m"]),
        "sigma_m": table.get("sigma_m"),
        "rssi_dbm": table.get("rssi_range"),
        "failed_on_line": failed * table.lines,
    }
    return replace(table, columns=columns).without_repeats()


class WifiRttScan(Adapter):
    """CSV of the Android app WifiRttScan, with one file for each access point."""

    name = "wifirttscan"

    def detect(self, source: Source) -> bool:
        return has_columns(source, SCAN_COLUMNS)

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        log = RangeLog.of([read_table(file, SCAN_COLUMNS, strict=options.strict).without_repeats() for file in sources])
        ranges_m = np.where(log["successes"] > 0, log["est_range_m"], np.nan)
        return build_trace(log.with_columns(range_m=ranges_m), options)
