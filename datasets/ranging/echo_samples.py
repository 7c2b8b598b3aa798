"""The t_MEAS samples of an echo log, and the ranges that N of them make."""

from collections.abc import Sequence

import numpy as np

from algorithms import FloatArray, IntArray
from datasets.errors import InputError, quoted
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.anchors import Anchors
from datasets.positions.reader import GROUP_COLUMNS, TIME_COLUMN
from datasets.ranging.calibration import DEFAULT_CHIPSET, Calibration
from datasets.ranging.groups import last_rows, places_in_run, rows_by_code, starts_of
from datasets.ranging.log import ANCHOR_COLUMN, RSSI_COLUMN, TRUTH_COLUMNS, RangeLog
from datasets.ranging.sweeps import SweepRule, in_time_order, sweep_starts
from datasets.tables.columns import Column, Kind, parse_number
from datasets.tables.reader import Table, read_table
from wifi.echo import Environment, filtered_ranges_m, sample_ranges_m

PAUSE_S = 2.0
PAUSE_STEPS = 5.0
"""Samples on both sides of a pause of 2 s, and of this many of the link's usual steps, never make one range."""


def _parse_cycles(cell: str) -> float:
    cycles = float(int(cell, 16)) if cell.lower().startswith("0x") else parse_number(cell)
    if not 0 <= cycles < 2**32:
        raise ValueError(cell)
    return cycles


def _parse_rate(cell: str) -> float:
    if not 0.1 <= (rate_mbps := parse_number(cell)) <= 1e5:
        raise ValueError(cell)
    return rate_mbps


COLUMNS = (
    TIME_COLUMN,
    ANCHOR_COLUMN,
    Column("t_meas", Kind(_parse_cycles, "clock cycles, such as 18990 or 0x4A2E"), True, ("t_meas_cycles",), True),
    Column("ack_rate_mbps", Kind(_parse_rate, "a rate in Mb/s, such as 11"), True, ("rate_mbps",), True),
    RSSI_COLUMN,
    *TRUTH_COLUMNS,
    *GROUP_COLUMNS,
)


def read_samples(sources: Sequence[Source], strict: bool) -> RangeLog:
    """A row per DATA frame, in time order. t_meas is NaN where no ACK came."""
    log = in_time_order(RangeLog.of([_samples_of(source, strict) for source in sources]))
    log = log.with_columns(t_meas=np.where(log["t_meas"] == 0.0, np.nan, log["t_meas"]))
    return log.noting(np.isnan(log["t_meas"]), "the ACK timed out", unit="sample", routine=True)


def _samples_of(source: Source, strict: bool) -> Table:
    table = read_table(source, COLUMNS, strict=strict)
    table = table.drop((table["t_meas"] > 0) & np.isnan(table["ack_rate_mbps"]), "a t_meas without its ACK rate")
    # Under a coarse clock many samples share a time, and two that are equal are still two samples.
    log = RangeLog.of([table]).with_columns(t_meas=np.nan_to_num(table["t_meas"]))
    moments, values = log.codes("segment", "target", "anchor", "time_s"), log.codes("t_meas")
    is_coarse = len(np.unique(moments * len(log) + values)) > 1.01 * len(np.unique(moments))
    return table if is_coarse else table.without_repeats()


def chipsets_by_anchor(anchors: Anchors) -> dict[str, str]:
    return {anchor: chipset or DEFAULT_CHIPSET for anchor, chipset in zip(anchors.ids, anchors.chipsets, strict=True)}


def calibrate_advice(options: Options) -> str:
    return f"run `tofbench calibrate SURVEY --anchors {options.anchors or 'ANCHORS.csv'} -o CAL.json`"


def offsets_by_row(log: RangeLog, anchors: Anchors, calibration: Calibration, options: Options) -> FloatArray:
    """t_off of each sample. The anchors that will be left out need none, and get their samples' own median."""
    known, chipsets = calibration.offsets_cycles, chipsets_by_anchor(anchors)
    offsets_cycles = np.full(len(log), np.nan)
    answered = np.flatnonzero(np.isfinite(log["t_meas"]))
    for group in rows_by_code(log.take(answered).codes("anchor", "ack_rate_mbps")):
        rows = answered[group]
        anchor, rate_mbps = log["anchor"][rows[0]], log["ack_rate_mbps"][rows[0]]
        if anchor not in chipsets:
            offsets_cycles[rows] = np.median(log["t_meas"][rows])
            continue
        chipset = next(iter(known)) if chipsets[anchor] == DEFAULT_CHIPSET and len(known) == 1 else chipsets[anchor]
        if rate_mbps not in known.get(chipset, {}):
            raise log.error(
                int(rows[0]),
                f"{options.calibration} has no offset for chipset {quoted(chipset)} at {rate_mbps:g} Mb/s, and 1 µs "
                f"of offset is 150 m of range; {calibrate_advice(options)} on a survey that has this rate",
            )
        offsets_cycles[rows] = known[chipset][rate_mbps]
    return offsets_cycles


def ranges_from_samples(log: RangeLog, offsets_cycles: FloatArray, environment: Environment, count: int) -> RangeLog:
    """A row per `count` frames to an anchor, at the time of the last. Its range is NaN if over half were lost."""
    links = log.codes("walk", "anchor")
    order = np.argsort(links, kind="stable")
    visits = np.cumsum(starts_of(links), dtype=np.int64)
    dwell = float(np.median(np.bincount(visits)[1:]))
    # Where a visit is meant to be whole ranges, each starts afresh, so that a missing row shifts no later range.
    in_step = dwell > count / 2 and abs(dwell - count * round(dwell / count)) <= count / 4
    places = _places_in_burst((visits if in_step else links)[order], log["time_s"][order], count)
    starts = places == 0
    bursts, ends = np.cumsum(starts) - 1, order[last_rows(starts)]
    samples_m = sample_ranges_m(log["t_meas"], offsets_cycles)[order]
    is_full = 2 * np.bincount(bursts, np.isfinite(samples_m)) >= count
    if not is_full.any():
        raise InputError(f"{log.name}: no anchor answers half of {count:,} frames in a row; lower --samples")
    table_m = np.full((is_full.sum(), count), np.nan)
    used = is_full[bursts]
    table_m[(np.cumsum(is_full) - 1)[bursts[used]], places[used]] = samples_m[used]
    ranges_m = np.full(len(ends), np.nan)
    ranges_m[is_full] = filtered_ranges_m(table_m, environment)
    ranges = log.take(ends).with_columns(range_m=ranges_m, frames=np.bincount(bursts)).take(np.argsort(ends))
    ranges = ranges.drop(2 * ranges["frames"] < count, "too few frames were left over for it", routine=True)
    return _dealt_into_epochs(ranges) if dwell > count else ranges


def _places_in_burst(links: IntArray, times_s: FloatArray, count: int) -> IntArray:
    starts, steps_s = starts_of(links), np.diff(times_s, prepend=times_s[:1])
    usual_s = 0.0 if starts.all() else float(np.median(steps_s[~starts]))
    return places_in_run(starts | (steps_s > max(PAUSE_S, PAUSE_STEPS * usual_s))) % min(count, len(links))


def _dealt_into_epochs(ranges: RangeLog) -> RangeLog:
    """For a log that dwells on each anchor in turn: the k-th ranges of the visits of one round make an epoch."""
    anchors = ranges.codes("anchor")
    visits = starts_of(ranges["walk"], anchors)
    rounds = np.cumsum(sweep_starts(ranges["walk"][visits], ranges["time_s"][visits], anchors[visits], SweepRule()))
    labels = zip(rounds[np.cumsum(visits) - 1].tolist(), places_in_run(visits).tolist(), strict=True)
    return ranges.with_columns(epoch=np.array([f"{number}.{turn}" for number, turn in labels], dtype=object))
