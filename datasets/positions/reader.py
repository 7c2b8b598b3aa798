"""Files of positions over time: truth, and the tracks that other programs computed."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from algorithms import FloatArray, IntArray, Scene, Skipped
from datasets.errors import InputError
from datasets.files.source import Source
from datasets.options import Pairs, pairs
from datasets.positions.degrees import Origin, local_from_ecef
from datasets.positions.earth.nmea import is_nmea, read_nmea
from datasets.positions.earth.rtklib import is_rtklib, read_rtklib
from datasets.positions.earth.tables import GEODETIC, read_earth_table
from datasets.positions.earth.track import AXES, EXPECTED, earth_track, looks_geodetic, to_ecef
from datasets.positions.poses import QUATERNION, as_tum
from datasets.tables.columns import ID, TIME, Column
from datasets.tables.layout import first_rows
from datasets.tables.reader import Table, has_columns, read_table
from datasets.tables.sheets import open_table
from gps.time import UNIX_AT_ORIGIN_S, utc_from_gps_s

_TIME_NAMES = ("ts_s", "stamp_s", "datetime", "date_time", "unix_time_s", "elapsed_s", "uptime_s")
_DEVICE_NAMES = tuple(
    f"{device}{ending}"
    for device in ("target", "tag", "device", "client", "initiator", "mobile", "phone", "robot")
    for ending in ("_id", "", "_name", "_mac", "_address", "_addr")
)
TIME_COLUMN = Column("time_s", TIME, aliases=("timestamp_s", "t_s"), fallbacks=_TIME_NAMES)
GROUP_COLUMNS = (Column("segment", ID, required=False), Column("target", ID, required=False, fallbacks=_DEVICE_NAMES))
_CARTESIAN = (
    TIME_COLUMN,
    Column("x_m", may_be_empty=True, fallbacks=("tx_m", "pos_x_m", "true_x_m", "east_m")),
    Column("y_m", may_be_empty=True, fallbacks=("ty_m", "pos_y_m", "true_y_m", "north_m")),
    Column("z_m", required=False, fallbacks=("tz_m", "pos_z_m", "true_z_m", "up_m")),
    *GROUP_COLUMNS,
    *QUATERNION,
)
_IN_DEGREES = (TIME_COLUMN, *GEODETIC[:2], replace(GEODETIC[2], required=False), *GROUP_COLUMNS)
_OPTION = "--truth-columns"
_NEAR_DEG = 0.1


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
    quaternions: FloatArray | None = None
    """Rows of w, x, y, z, which turn the body's frame into the scene's."""
    warnings: tuple[str, ...] = ()


def read_positions(
    path: Path, scene: Scene, *, strict: bool = False, near_s: float | None = None, columns: Pairs | str = ()
) -> Positions:
    """`near_s` is a time in the middle of the recording. For GPS it completes times that lack a day or a week."""
    source = open_table(path, pairs("columns", columns), _OPTION, _has_positions)
    if scene.frame == "ecef":
        table = _earth_table(source, near_s, strict)
    elif scene.origin_deg and not has_columns(source, _CARTESIAN) and _is_on_earth(source):
        table = _venue_table(source, scene.origin_deg, near_s, strict)
    else:
        table = _local_table(source, strict)
    table = table.without_repeats(routine=not strict)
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
        table.stack(*(column.name for column in QUATERNION)) if all(c.name in table for c in QUATERNION) else None,
        table.warnings,
    )


def _has_positions(source: Source) -> bool:
    return has_columns(source, _CARTESIAN) or has_columns(source, _IN_DEGREES)


def _is_on_earth(source: Source) -> bool:
    return is_nmea(source) or is_rtklib(source) or has_columns(source, GEODETIC[:2])


def _venue_table(source: Source, origin_deg: Origin, near_s: float | None, strict: bool) -> Table:
    """Positions on the Earth in the anchors' frame. A table keeps its clock; a receiver's becomes Unix time."""
    if has_columns(source, _IN_DEGREES):
        table = read_table(source, _IN_DEGREES, strict=strict, option=_OPTION)
        values = table.stack(*(column.name for column in GEODETIC))
        no_height = np.isnan(values[:, 2])
        values[no_height, 2] = origin_deg[2]
        table = earth_track(table, table["time_s"], values, geodetic=True)
        no_height = np.full(len(table), no_height.any())
    else:
        table = _earth_table(source, None if near_s is None else near_s - UNIX_AT_ORIGIN_S, strict)
        no_height = np.zeros(len(table), dtype=bool)
        if "time_s" in table:
            table = table.with_columns(time_s=utc_from_gps_s(table["time_s"]) + UNIX_AT_ORIGIN_S)
    x_m, y_m, z_m = local_from_ecef(table.stack(*AXES), origin_deg).T
    return table.with_columns(x_m=x_m, y_m=y_m, z_m=np.where(no_height, np.nan, z_m))


def _earth_table(source: Source, near_s: float | None, strict: bool) -> Table:
    if is_rtklib(source):
        return read_rtklib(source, strict)
    if is_nmea(source):
        return read_nmea(source, near_s, strict)
    return read_earth_table(source, near_s, strict)


def _local_table(source: Source, strict: bool) -> Table:
    if not has_columns(source, _CARTESIAN):
        if _is_on_earth(source):
            advice = "give time_s,x_m,y_m in the anchors' frame, or the anchors in degrees"
            raise source.error(f"these are positions on the Earth; {advice}")
        source = as_tum(source) or source
        if not source.columns and len(rows := first_rows(source)) == 1 and len(rows[0]) <= 3:
            return read_table(source, _CARTESIAN[1:4], headerless=True, strict=True)
    return read_table(source, _CARTESIAN, strict=strict, option=_OPTION)


def one_position(values: tuple[float, ...], scene: Scene, file: str = "--truth") -> Positions:
    """For GPS, either ECEF or latitude, longitude and height. Among anchors in degrees, the latter or x, y, z."""
    position_m = np.array([[*values, np.nan][:3]])
    if scene.frame == "ecef":
        position_m, bad = to_ecef(position_m, looks_geodetic(position_m))
        if bad.any():
            raise InputError(f"{file} is {','.join(f'{value:.10g}' for value in values)}; expected {EXPECTED}")
    elif scene.origin_deg and np.allclose(values[:2], scene.origin_deg[:2], rtol=0, atol=_NEAR_DEG):
        local_m = local_from_ecef(to_ecef(np.nan_to_num(position_m), geodetic=True)[0], scene.origin_deg)
        position_m = np.where(np.isnan(position_m), np.nan, local_m)
    return Positions(file, None, position_m)
