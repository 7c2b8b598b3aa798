import math
from collections.abc import Sequence
from dataclasses import replace

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.anchors import COLUMNS as ANCHOR_COLUMNS
from datasets.positions.anchors import read_anchors
from datasets.ranging.builder import Conventions, build_trace
from datasets.ranging.log import RangeLog
from datasets.ranging.wide import numbered_anchors, row_per_range
from datasets.tables.columns import TIME, Column, Kind, parse_number
from datasets.tables.reader import Table, has_columns, read_table

CONVENTIONS = Conventions(failure="the access point was not heard", failures_are_routine=True)
_PATTERNS = {"range_m": "{}_rtt_distance_m", "sigma_m": "{}_rtt_std_m", "rssi_dbm": "{}_rss_dbm"}
_UNNAMED_IDS = (replace(ANCHOR_COLUMNS[0], aliases=("",)), *ANCHOR_COLUMNS[1:])
"""The authors' list of access points has no heading above the ids."""


def _of_any_phone(name: str) -> tuple[str, ...]:
    """Headings start with the phone's name: M1, M2 and so on."""
    return (name, *(f"m{phone}_{name}" for phone in range(1, 10)))


def _coordinate(axis: int) -> Kind:
    def parse(cell: str) -> float:
        parts = cell.strip("[]").split(",")
        if len(parts) == 1 and parse_number(parts[0]) == 0.0:
            return math.nan
        if len(parts) != 2:
            raise ValueError(cell)
        return parse_number(parts[axis])

    return Kind(parse, "a position such as [1.5, -2]", numeric=False)


def _columns(anchors: list[str]) -> list[Column]:
    return [
        Column("time_s", TIME, aliases=_of_any_phone("time_stamp_s")),
        *(
            Column(pattern.format(anchor), required=name == "range_m", may_be_empty=True)
            for name, pattern in _PATTERNS.items()
            for anchor in anchors
        ),
        *(Column(f"paired_{a}", _coordinate(n), False, _of_any_phone("ground_truth")) for n, a in enumerate("xy")),
        *(Column(f"true_{a}_m", required=False, aliases=_of_any_phone(f"ground_truth_{a}_m")) for a in "xy"),
    ]


class Yu(Adapter):
    """CSV of Yu et al.: a row per sweep with each access point's horizontal range, and the phone's sensors."""

    name = "yu"

    def detect(self, source: Source) -> bool:
        return bool(anchors := numbered_anchors(source)) and has_columns(source, _columns(anchors[:1]))

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        log = RangeLog.of([_ranges_of(source, options.strict) for source in sources])
        anchors = None
        if options.anchors and not has_columns(Source(options.anchors), ANCHOR_COLUMNS):
            anchors = read_anchors(options.anchors, options.height_m, columns=_UNNAMED_IDS)
        return build_trace(log, options, anchors, CONVENTIONS)


def _ranges_of(source: Source, strict: bool) -> Table:
    anchors = numbered_anchors(source) or ["AP1"]
    table = read_table(source, _columns(anchors), strict=strict).without_repeats()
    return row_per_range(_with_truth(table), anchors, _PATTERNS)


def _with_truth(table: Table) -> Table:
    """The truth stands in one column as [x, y], or in two."""
    if ("true_x_m" in table) != ("true_y_m" in table):
        raise table.source.error("the truth has only one of the columns Ground Truth_x and Ground Truth_y", 1)
    names = ("true_x_m", "true_y_m") if "true_x_m" in table else ("paired_x", "paired_y")
    x_m, y_m = table.stack(*names).T
    return replace(table, columns={**table.columns, "x_m": x_m, "y_m": y_m})
