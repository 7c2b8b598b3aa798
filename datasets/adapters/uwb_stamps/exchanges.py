"""The table of stamps: a row for each exchange of three frames between two nodes.

The initiator's poll leaves at t0 and arrives at t1, the response leaves at t2 and arrives at t3, and the initiator's
final frame leaves at t4 and arrives at t5. Each stamp is on the clock of the node that took it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms import FloatArray
from datasets.files.source import Source
from datasets.positions.anchors import ANCHOR_LIMIT
from datasets.positions.reader import TIME_COLUMN
from datasets.ranging.log import RangeLog
from datasets.tables.columns import ID, Column, Kind, parse_integer
from datasets.tables.reader import Table, has_columns, read_table
from wifi.constants import SPEED_OF_LIGHT_MPS

TICKS_PER_S = 128 * 499.2e6
"""Of the DW1000 and the DW3000."""
COUNTER_TICKS = 2**40
"""17.2 s."""
SHORT_COUNTER_TICKS = 2**32
"""Much firmware keeps only the low four bytes of a stamp."""
LONGEST_EXCHANGE_S = 1.0
LARGEST_SKEW = 100e-6
"""IEEE 802.15.4 allows each crystal 20 ppm."""
STAMPS = tuple(f"t{number}" for number in range(6))
_FRAME_NAMES = ("poll_tx", "poll_rx", "resp_tx", "resp_rx", "final_tx", "final_rx")


def _parse_ticks(cell: str) -> int:
    return parse_integer(str(int(cell, 16)) if cell.lower().startswith("0x") else cell)


_TICKS = Kind(_parse_ticks, "a whole number of ticks, such as 3780052741632 or 0x3701C4A0200", "int64")
STAMP_COLUMNS = tuple(
    Column(t, _TICKS, aliases=(name, f"{name}_ts")) for t, name in zip(STAMPS, _FRAME_NAMES, strict=True)
)
COLUMNS = (
    TIME_COLUMN,
    Column("initiator", ID, limit=ANCHOR_LIMIT),
    Column("responder", ID, limit=ANCHOR_LIMIT),
    Column("sequence", ID, required=False),
    *STAMP_COLUMNS,
)


def read_exchanges(sources: Sequence[Source], strict: bool) -> RangeLog:
    """With the column range_m, which is NaN where the stamps cannot be those of one exchange."""
    return RangeLog.of([_exchanges(source, strict) for source in sources])


def _exchanges(source: Source, strict: bool) -> Table:
    headerless = not has_columns(source, STAMP_COLUMNS)
    table = read_table(source, COLUMNS, headerless=headerless, strict=strict).without_repeats()
    if STAMPS[-1] not in table:
        raise table.error(0, "without a header, the columns must be time, initiator, responder, sequence and t0 to t5")
    table = table.drop(table["initiator"] == table["responder"], "a node that ranges to itself")
    arrivals = np.concatenate([table[name] for name in STAMPS[1::2]])
    if arrivals.any() and not (arrivals % 1000).any():
        raise table.error(0, "every arrival is rounded to 1,000 ticks (5 m), as a spreadsheet does; use the original")
    ranges_m = _ranges_m(table)
    if 2 * np.isnan(ranges_m).sum() > len(table):
        raise table.error(
            int(np.argmax(np.isnan(ranges_m))),
            "the two nodes disagree on how long the exchange took, as in most rows; "
            "t0, t3 and t4 must be the initiator's stamps, and t1, t2 and t5 the responder's, all in ticks",
        )
    return replace(table, columns={**table.columns, "range_m": ranges_m})


def counter_ticks(stamps: Table | RangeLog) -> int:
    is_short = all((stamps[name] < SHORT_COUNTER_TICKS).all() for name in STAMPS)
    return SHORT_COUNTER_TICKS if is_short else COUNTER_TICKS


def _ranges_m(table: Table) -> FloatArray:
    """Asymmetric double-sided ranging, which cancels the skew of the clocks (Neirynck, Luk and McLaughlin, 2016)."""
    counter = counter_ticks(table)
    round_a, reply_a, round_b, reply_b = (
        (table[end] - table[start]) % counter / TICKS_PER_S
        for start, end in (("t0", "t3"), ("t3", "t4"), ("t2", "t5"), ("t1", "t2"))
    )
    took_a, took_b = round_a + reply_a, round_b + reply_b
    is_valid = (took_a < LONGEST_EXCHANGE_S) & (np.abs(took_a - took_b) < LARGEST_SKEW * took_a)
    return SPEED_OF_LIGHT_MPS * (round_a * round_b - reply_a * reply_b) / np.where(is_valid, took_a + took_b, np.nan)
