from collections.abc import Sequence

import numpy as np

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.anchors import ANCHOR_LIMIT, read_anchors
from datasets.positions.anchors import COLUMNS as ANCHOR_COLUMNS
from datasets.ranging.builder import Conventions, build_trace
from datasets.ranging.log import RangeLog
from datasets.ranging.placement import given_anchors
from datasets.ranging.row_positions import anchors_in_rows
from datasets.ranging.sweeps import SweepRule
from datasets.tables.columns import ID, TIME, Column
from datasets.tables.layout import first_rows
from datasets.tables.reader import has_columns, read_table

_RESPONDER = ("responder_x_m", "responder_y_m", "responder_z_m")
COLUMNS = (
    Column("time_s", TIME),
    *(Column(name, may_be_empty=True) for name in ("x_m", "y_m", "z_m", "range_m")),
    *map(Column, _RESPONDER),
    Column("anchor", ID, aliases=("responder_id", "id"), limit=ANCHOR_LIMIT),
)
CONVENTIONS = Conventions(sweeps=SweepRule(gap_s=0.2, ends_at_repeat=False), out_of_reach="they must be in metres")


class IntelFtm(Adapter):
    """Intel's headerless CSV: time, true x y z, range, responder x y z, responder id."""

    name = "intel-ftm"
    precedence = -1

    def detect(self, source: Source) -> bool:
        rows = first_rows(source)
        fitting = [row for row in rows if len(row) == len(COLUMNS) and ID.parse(row[-1]).isdigit()]
        return (2 * len(fitting) > len(rows) and not source.columns) or has_columns(source, COLUMNS)

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        tables = [read_table(source, COLUMNS, headerless=True, strict=options.strict) for source in sources]
        log = RangeLog.of([table.without_repeats() for table in tables])
        if options.anchors:
            # Intel's own list of responders has no header.
            headerless = not has_columns(Source(options.anchors), ANCHOR_COLUMNS)
            anchors = read_anchors(
                options.anchors, options.height_m, headerless=headerless, given_columns=options.anchor_columns
            )
        elif options.anchors_m:
            anchors = given_anchors(log.name, options)
        else:
            by_row_m = np.column_stack([log[name] for name in _RESPONDER])
            log, anchors = anchors_in_rows(log, by_row_m, "if this is not Intel's FTM layout, give --columns")
        return build_trace(log, options, anchors, CONVENTIONS)
