from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.adapters.ranges.assumed_units import assumed_units
from datasets.adapters.ranges.wide import one_range_a_row, owned_columns, unknown_anchors, with_anchor_columns
from datasets.files.notes import with_notes
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.anchors import Anchors
from datasets.positions.reader import GROUP_COLUMNS, TIME_COLUMN
from datasets.ranging.builder import USUAL, Conventions, build_trace
from datasets.ranging.log import ANCHOR_COLUMN, RSSI_COLUMN, TRUTH_COLUMNS, RangeLog
from datasets.ranging.placement import given_anchors, has_anchors
from datasets.ranging.row_positions import ANCHOR_POSITION, degree_columns, placed
from datasets.tables.columns import ID, Column
from datasets.tables.headings import Matcher, names_column
from datasets.tables.layout import outline
from datasets.tables.reader import Table, has_columns, read_table
from datasets.tables.refusal import check_names, refusal

_ANCHOR = replace(ANCHOR_COLUMN, listed=True, fallbacks=(*ANCHOR_COLUMN.fallbacks, "node", "address", "addr", "id"))
_MEASURED = (
    Column("range_m", aliases=("distance_m",), may_be_empty=True, fallbacks=("dist_m", "rng_m"), listed=True),
    Column("sigma_m", required=False, aliases=("std_m", "std_dev_m"), fallbacks=("distance_std_dev_m",), listed=True),
    replace(RSSI_COLUMN, listed=True),
)
_OPTIONAL = (Column("epoch", ID, required=False), *TRUTH_COLUMNS, *GROUP_COLUMNS)
COLUMNS = (TIME_COLUMN, _ANCHOR, *_MEASURED, *_OPTIONAL, *ANCHOR_POSITION)
_ROW_A_SWEEP = Conventions(failure="the anchor was not heard", failures_are_routine=True)


class Ranges(Adapter):
    """Any table of ranges: time_s,anchor,range_m[,sigma_m][,rssi_dbm], a column per anchor, or as --columns says."""

    name = "ranges"

    def detect(self, source: Source) -> bool:
        """By the plain names, or the user's word. A table with vaguer headings comes here if no other format has it."""
        is_told = any(names_column(key.partition("@")[0], _MEASURED[0]) for key in source.columns)
        return is_told or has_columns(source, [replace(column, fallbacks=()) for column in COLUMNS[:3]])

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        anchors = given_anchors(sources[0].name, options) if has_anchors(options) else None
        tables = [_table(source, options, anchors) for source in sources]
        log, on_targets = _without_false_targets(RangeLog.of(tables), sources[0])
        log, anchors, on_anchors, warnings = placed(log, anchors, sources[0], options.height_m)
        on_units, doubts = assumed_units(tables[0], log)
        if options.rate_hz and "time_s" in log:
            on_units.append("the log's own times are not used, since --rate is given")
        if anchors is None and any("@" in key for key in tables[0].source.columns.keys() - sources[0].columns.keys()):
            on_anchors.append("each further column is taken as the ranges to one anchor; if not, give --columns")
        doubts += [warning for table in tables for warning in table.warnings]
        log, conventions = _rows_as_sweeps(log)
        trace = build_trace(log, options, anchors, conventions)
        return with_notes(trace, on_units + on_targets + on_anchors, doubts + warnings)


def _table(source: Source, options: Options, anchors: Anchors | None) -> Table:
    """With one range a row."""
    time = (replace(TIME_COLUMN, required=options.rate_hz is None, may_be_empty=True),)
    columns: Sequence[Column] = (*time, *COLUMNS[1:])
    wide = source
    if not has_columns(source, (_ANCHOR, _MEASURED[0])):
        wide = with_anchor_columns(source, _MEASURED, (*time, *_OPTIONAL), anchors.ids if anchors else ())
    if owned := owned_columns(wide, _MEASURED):
        source, columns = wide, (*time, *owned, *_OPTIONAL)
    columns = (*columns, *degree_columns(source, anchors))
    if not has_columns(source, columns):
        check_names(source, columns, "--columns")
        raise refusal(source, columns, "--columns", _advice(source, options, is_wide=bool(owned)))
    table = read_table(source, columns, strict=options.strict)
    if options.rate_hz is None:
        table = table.without_repeats()
    if owned:
        table = replace(one_range_a_row(table), warnings=tuple(unknown_anchors(source, columns)))
    if options.rate_hz is not None:
        return table
    table = table.drop(np.isnan(table["time_s"]) & np.isnan(table["range_m"]), "no time and no range", routine=True)
    if not len(table) or np.isnan(table["time_s"]).mean() >= 0.5:
        raise source.error("most rows have no time; fill them in, or give --rate")
    return table.drop(np.isnan(table["time_s"]), "time_s is empty")


def _advice(source: Source, options: Options, is_wide: bool) -> str:
    shape = outline(source)
    found = Matcher(source, COLUMNS).matches(shape.header) if shape else {}
    given = Matcher(source, COLUMNS).given
    advice = ""
    if not is_wide and not {"anchor", "range_m"} & {*found, *given}:
        advice += ". With a column for each anchor, head it by its id in --anchors, or give a span such as range_m=2-5"
    if options.rate_hz is None and "time_s" not in {*found, *given}:
        advice += ". If the log has no times, give --rate, in sweeps per second"
    return advice


def _rows_as_sweeps(log: RangeLog) -> tuple[RangeLog, Conventions]:
    """A row with several ranges is a sweep, unless most rows have too few for a fix."""
    rows = log.codes("file", "line", "target")
    if rows.max() + 1 == len(log):
        return log, USUAL
    heard = np.nan_to_num(log["range_m"]) != 0.0
    if np.median(np.bincount(rows, heard)) >= min(3, np.bincount(rows).max()) and "epoch" not in log:
        return log.with_columns(row=rows), _ROW_A_SWEEP
    return log.drop(~heard, _ROW_A_SWEEP.failure, routine=True), _ROW_A_SWEEP


def _without_false_targets(log: RangeLog, source: Source) -> tuple[RangeLog, list[str]]:
    """A column such as "device" may name the anchor's hardware, or label each row, and not the device to locate."""
    if "target" not in log or any("@" in key for key in source.columns) or len(set(log["target"])) == 1:
        return log, []
    if has_columns(source, (Column("target", ID),)) or log.codes("target", "anchor").max() > log.codes("target").max():
        return log, []
    columns = {name: values for name, values in log.columns.items() if name != "target"}
    assumption = "all ranges are one device's, since each name of a device has one anchor; else give --columns target=N"
    return replace(log, columns=columns), [assumption]
