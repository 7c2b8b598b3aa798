from collections.abc import Sequence

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.reader import GROUP_COLUMNS, TIME_COLUMN
from datasets.ranging.builder import build_trace
from datasets.ranging.log import ANCHOR_COLUMN, RSSI_COLUMN, TRUTH_COLUMNS, RangeLog
from datasets.tables.columns import ID, Column
from datasets.tables.reader import has_columns, read_table

COLUMNS = (
    TIME_COLUMN,
    ANCHOR_COLUMN,
    Column("range_m", aliases=("distance_m",), may_be_empty=True),
    Column("sigma_m", required=False, aliases=("std_m", "std_dev_m")),
    RSSI_COLUMN,
    Column("epoch", ID, required=False),
    *TRUTH_COLUMNS,
    *GROUP_COLUMNS,
)


class Ranges(Adapter):
    """CSV of time_s,anchor,range_m[,sigma_m][,rssi_dbm]: the layout anyone can export to."""

    name = "ranges"

    def detect(self, source: Source) -> bool:
        return has_columns(source, COLUMNS)

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        tables = [read_table(source, COLUMNS, strict=options.strict).without_repeats() for source in sources]
        return build_trace(RangeLog.of(tables), options)
