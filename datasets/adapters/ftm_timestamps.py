from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms import BoolArray, Trace
from datasets.adapters import Adapter
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.reader import GROUP_COLUMNS, TIME_COLUMN
from datasets.ranging.builder import build_trace
from datasets.ranging.bursts import ranges_from_frames, unnamed_responder
from datasets.ranging.groups import places_in_run, starts_of
from datasets.ranging.log import ANCHOR_COLUMN, RSSI_COLUMN, TRUTH_COLUMNS, RangeLog
from datasets.tables.columns import ID, INTEGER, Column
from datasets.tables.reader import Table, has_columns, read_table
from wifi.ftm import COUNTER_PS, elapsed_ps, round_trip_ps

_STAMPS = ("t1_ps", "t2_ps", "t3_ps", "t4_ps")
COLUMNS = (
    *(Column(name, INTEGER, aliases=(name.removesuffix("_ps"),)) for name in _STAMPS),
    replace(TIME_COLUMN, required=False),
    replace(ANCHOR_COLUMN, required=False),
    Column("burst", INTEGER, required=False),
    Column("true_range_m", required=False),
    RSSI_COLUMN,
    Column("epoch", ID, required=False),
    *TRUTH_COLUMNS,
    *GROUP_COLUMNS,
)
BURST_GAP_S = 0.5
LONGEST_BURST = 64
"""Frames. With the gap, this ends a burst in a log that does not number them."""
_LONGEST_TURNAROUND_PS = 10**12


class FtmTimestamps(Adapter):
    """CSV of t1_ps,t2_ps,t3_ps,t4_ps[,time_s][,anchor][,burst]: a row for each FTM frame."""

    name = "ftm-timestamps"

    def detect(self, source: Source) -> bool:
        return has_columns(source, COLUMNS)

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        frames = RangeLog.of([_frames(source, sources, options) for source in sources])
        frames, starts = _in_bursts(frames)
        bursts = ranges_from_frames(frames, starts, options.percentile)
        trace = build_trace(bursts, options)
        errors_m = np.abs(bursts["range_m"] - bursts.numbers("true_range_m"))
        if np.isnan(errors_m).all():
            return trace
        fact = f"median {np.nanmedian(errors_m):.2f} m against true_range_m, by percentile {options.percentile:g}"
        return replace(trace, details=(*trace.details, ("absolute range error", fact)))


def _frames(source: Source, sources: Sequence[Source], options: Options) -> Table:
    table = read_table(source, COLUMNS, strict=options.strict).without_repeats()
    _check_digits(table)
    if "time_s" in table:
        table = table.drop(np.isnan(table["time_s"]), "the time is missing")
    elif "burst" in table:
        table = _in_burst_order(table)
    t1_ps, t2_ps, t3_ps, t4_ps = stamps_ps = [table[name] % COUNTER_PS for name in _STAMPS]
    turnarounds_ps = np.maximum(elapsed_ps(t1_ps, t4_ps), elapsed_ps(t2_ps, t3_ps))
    is_valid = (turnarounds_ps > 0) & (turnarounds_ps < _LONGEST_TURNAROUND_PS)
    added = {"round_trip_ps": np.where(is_valid, round_trip_ps(*stamps_ps), np.nan)}
    if "time_s" not in table:
        # The initiator's counter, unwrapped. A restart passes for a pause of up to 281 s.
        known_ps = t2_ps[np.maximum.accumulate(np.where(is_valid, np.arange(len(table)), np.argmax(is_valid)))]
        added["time_s"] = known_ps[0] / 1e12 + np.cumsum(np.append(0, elapsed_ps(known_ps[:-1], known_ps[1:])) / 1e12)
    if "anchor" not in table:
        added["anchor"] = np.full(len(table), unnamed_responder(source, sources, options), dtype=object)
    return replace(table, columns={**table.columns, **added})


def _check_digits(table: Table) -> None:
    stamps_ps = np.concatenate([table[name] for name in _STAMPS])
    if stamps_ps.any() and not (stamps_ps % 100_000).any():
        raise table.error(
            0, "every timestamp is rounded to 100 ns (15 m) or more, as a spreadsheet does; use the original"
        )


def _in_burst_order(table: Table) -> Table:
    """By burst, and within one by the initiator's counter, which may wrap there."""
    _, first, bursts = np.unique(table["burst"], return_index=True, return_inverse=True)
    half = COUNTER_PS // 2
    since_ps = (table["t2_ps"] % COUNTER_PS - table["t2_ps"][first][bursts] % COUNTER_PS + half) % COUNTER_PS
    return table.take(np.lexsort((since_ps, bursts)))


def _in_bursts(frames: RangeLog) -> tuple[RangeLog, BoolArray]:
    """The frames with those of a burst together, and whether each is the first of one."""
    is_numbered = "burst" in frames
    keys = frames.codes("file", "segment", "target", *(("anchor",) if is_numbered else ()))
    frames = frames.with_columns(key=keys).take(np.lexsort((frames["t2_ps"], frames["time_s"], keys)))
    if is_numbered:
        return frames, starts_of(frames["key"], np.nan_to_num(frames["burst"]))
    starts = starts_of(frames["key"], frames.codes("anchor"))
    starts[1:] |= np.diff(frames["time_s"]) > BURST_GAP_S
    return frames, places_in_run(starts) % LONGEST_BURST == 0
