"""The other sensors of a recording, from columns of its own files or of further ones."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from algorithms import SENSORS, FloatArray, Trace
from algorithms.core.errors import suggestion
from datasets.errors import InputError
from datasets.files.source import Source
from datasets.options import Options, Pairs
from datasets.positions.reader import TIME_COLUMN
from datasets.tables.columns import Column
from datasets.tables.reader import Table, has_columns, read_table

_AXES = tuple(Column(axis, may_be_empty=True) for axis in "xyz")
_ODOMETRY = (
    (Column("speed_mps"), Column("turn_radps")),
    (Column("distance_m"), Column("turn_rad")),
    (Column("left_mps"), Column("right_mps"), Column("half_track_m")),
)
"""Rates; steps since the row before; or the speeds of two wheels, and how far each is from the middle."""


def sensor_files(files: Sequence[Path], columns: Pairs) -> list[Path]:
    return [files[0].parent / name.strip('"')] if (name := dict(columns).get("file")) else list(files)


def with_sensors(trace: Trace, files: Sequence[Path], options: Options) -> Trace:
    streams, skipped = {}, trace.skipped
    if options.sensors and (np.diff(trace.times_s) < 0).any():
        raise InputError(f"{trace.name}: sensors need one device on one clock; choose one with --segments")
    for name, columns in options.sensors:
        if name not in SENSORS:
            raise InputError(f'no sensor is named "{name}"; {suggestion(name, SENSORS)}')
        given = [(key, value) for key, value in columns if key != "file"]
        tables = [_table(Source(file, given), name, options.strict) for file in sensor_files(files, columns)]
        rows = np.concatenate([_odometry(t) if name == "odometry" else t.stack("time_s", *"xyz") for t in tables])
        streams[name] = rows = np.unique(rows[np.isfinite(rows).all(axis=1)], axis=0)
        skipped += tuple(note for table in tables for note in table.skipped if note not in skipped)
        if not len(rows) or rows[0, 0] > trace.times_s.max() or rows[-1, 0] < trace.times_s.min():
            raise tables[0].source.error(
                f"no row of the {name} lies within the log's times; both need one clock and unit"
            )
    return replace(trace.with_sensors(streams), skipped=skipped) if streams else trace


def _table(source: Source, name: str, strict: bool) -> Table:
    forms = _ODOMETRY if name == "odometry" else (_AXES,)
    values = next((form for form in forms if has_columns(source, (TIME_COLUMN, *form))), forms[0])
    return read_table(source, (TIME_COLUMN, *values), strict=strict, option=f"[sensors] {name} =")


def _odometry(table: Table) -> FloatArray:
    """Rows of time, forward speed in m/s, and rate of turn to the left in rad/s."""
    times_s = table["time_s"]
    if "left_mps" in table:
        left_mps, right_mps = table["left_mps"], table["right_mps"]
        tracks_m = np.where(table["half_track_m"] > 0, 2.0 * table["half_track_m"], np.nan)
        return np.column_stack([times_s, (left_mps + right_mps) / 2.0, (right_mps - left_mps) / tracks_m])
    if "distance_m" in table:
        steps_s = np.diff(times_s, prepend=np.nan)
        return np.column_stack(
            [times_s, table.stack("distance_m", "turn_rad") / np.where(steps_s > 0, steps_s, np.nan)[:, None]]
        )
    return table.stack("time_s", "speed_mps", "turn_radps")
