"""Files of positions over time: truth, and the tracks that other programs computed."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from algorithms import FloatArray, IntArray, Scene, Skipped
from datasets.errors import InputError
from datasets.files.source import Source
from datasets.positions.earth.nmea import is_nmea, read_nmea
from datasets.positions.earth.rtklib import is_rtklib, read_rtklib
from datasets.positions.earth.tables import GEODETIC, read_earth_table
from datasets.positions.earth.track import EXPECTED, looks_geodetic, to_ecef
from datasets.tables.columns import ID, TIME, Column
from datasets.tables.layout import first_rows
from datasets.tables.reader import Table, has_columns, read_table

TIME_COLUMN = Column("time_s", TIME, aliases=("timestamp_s", "t_s"))
GROUP_COLUMNS = (Column("segment", ID, required=False), Column("target", ID, required=False))
_CARTESIAN = (
    TIME_COLUMN,
    Column("x_m", may_be_empty=True),
    Column("y_m", may_be_empty=True),
    Column("z_m", required=False),
    *GROUP_COLUMNS,
)


@dataclass(frozen=True, eq=False)
class Positions:
    """Positions in the scene's frame, at times on the epochs' time scale."""

    file: str
    times_s: FloatArray | None
    """None for the one position of a static device."""
    positions_m: FloatArray
    """n × 3, with z NaN where the file has none."""
    segments: NDArray[np.object_] | None = None
    targets: NDArray[np.object_] | None = None
    skipped: tuple[Skipped, ...] = ()
    lines: IntArray | None = None


def read_positions(path: Path, scene: Scene, *, strict: bool = False, near_s: float | None = None) -> Positions:
    """`near_s` is a time in the middle of the recording. For GPS it completes times that lack a day or a week."""
    source = Source(path)
    table = _earth_table(source, near_s, strict) if scene.frame == "ecef" else _local_table(source, strict)
    table = table.without_repeats()
    if not len(table) or ("time_s" not in table and np.isnan(table["x_m"]).all()):
        raise source.error("there is no row with a time and a position")
    return Positions(
        source.name,
        table.columns.get("time_s"),
        table.stack("x_m", "y_m", "z_m"),
        table.columns.get("segment"),
        table.columns.get("target"),
        table.skipped,
        table.lines,
    )


def _earth_table(source: Source, near_s: float | None, strict: bool) -> Table:
    if is_rtklib(source):
        return read_rtklib(source, strict)
    if is_nmea(source):
        return read_nmea(source, near_s, strict)
    return read_earth_table(source, near_s, strict)


def _local_table(source: Source, strict: bool) -> Table:
    if not has_columns(source, _CARTESIAN):
        if is_nmea(source) or is_rtklib(source) or has_columns(source, GEODETIC[:2]):
            raise source.error("these are positions on the Earth; give time_s,x_m,y_m in the anchors' frame")
        if len(rows := first_rows(source)) == 1 and len(rows[0]) <= 3:
            return read_table(source, _CARTESIAN[1:4], headerless=True, strict=True)
    return read_table(source, _CARTESIAN, strict=strict)


def one_position(values: tuple[float, ...], scene: Scene, file: str = "--truth") -> Positions:
    """For GPS, either ECEF or latitude, longitude and height."""
    position_m = np.array([[*values, np.nan][:3]])
    if scene.frame == "ecef":
        position_m, bad = to_ecef(position_m, looks_geodetic(position_m))
        if bad.any():
            raise InputError(f"{file} is {','.join(f'{value:.10g}' for value in values)}; expected {EXPECTED}")
    return Positions(file, None, position_m)
