"""Positions on the Earth in a table, with a header or without."""

import numpy as np

from algorithms import FloatArray
from datasets.files.source import Source
from datasets.positions.earth.gnsslogger import is_gnsslogger, read_fixes
from datasets.positions.earth.reference_systems import (
    is_inertial_explorer,
    is_librsf,
    read_inertial_explorer,
    read_librsf,
)
from datasets.positions.earth.track import AXES, earth_track, looks_geodetic
from datasets.tables.columns import ID, TIME, Column
from datasets.tables.layout import first_rows
from datasets.tables.reader import Table, has_columns, read_table
from gps.time import ROLLOVER_S, UNIX_AT_ORIGIN_S, WEEK_S, gps_from_utc_s, nearest_with_remainder_s

_TIME = Column("time_s", TIME, required=False, aliases=("timestamp_s", "t_s", "datetime", "date_time"))
_UTC = Column("utc_s", TIME, required=False, aliases=("utc_time_s", "time_utc", "unix_time_s", "unix_s"))
_GPS_TIME = Column("gps_time_s", TIME, required=False, aliases=("gpst_s",))
_WEEK = Column("gps_week", required=False, aliases=("week",))
_OF_WEEK = Column("tow_s", required=False, aliases=("gps_tow_s", "sow", "second", "seconds", "gps_seconds"))
_GPS_MILLIS = Column("millisSinceGpsEpoch", required=False)
_UNIX_MILLIS = Column("UnixTimeMillis", required=False, aliases=("utcTimeMillis",))
"""These two, and the headings in camel case below, are those of Google's Smartphone Decimeter Challenge."""
_OTHERS = (
    *(_TIME, _UTC, _GPS_TIME, _WEEK, _OF_WEEK, _GPS_MILLIS, _UNIX_MILLIS),
    Column("segment", ID, required=False),
    Column("target", ID, required=False),
)
_ECEF = tuple(Column(f"{a}_m", aliases=(f"{a}_ecef_m", f"ecef_{a}_m"), may_be_empty=True) for a in "xyz")
GEODETIC = (
    Column("latitude_deg", aliases=("lat_deg", "latDeg", "LatitudeDegrees"), may_be_empty=True),
    Column(
        "longitude_deg", aliases=("lon_deg", "lng_deg", "long_deg", "lngDeg", "LongitudeDegrees"), may_be_empty=True
    ),
    Column(
        "height_m",
        aliases=("h_m", "altitude_m", "alt_m", "ellipsoidal_height_m", "heightAboveWgs84EllipsoidM", "AltitudeMeters"),
        may_be_empty=True,
    ),
)
_LAST_WEEK = 9_999


def read_earth_table(source: Source, near_s: float | None, strict: bool) -> Table:
    if is_gnsslogger(source):
        return read_fixes(source, strict)
    if is_inertial_explorer(source):
        return read_inertial_explorer(source, near_s, strict)
    if is_librsf(source):
        return read_librsf(source, strict)
    for place in (_ECEF, GEODETIC):
        if has_columns(source, place):
            table = read_table(source, (*place, *_OTHERS), strict=strict)
            values, geodetic = table.stack(*(column.name for column in place)), place is GEODETIC
            return _with_times(table, values, geodetic, near_s)
    if has_columns(source, GEODETIC[:2]):
        raise source.error("there is no height column; add height_m, above the ellipsoid")
    table = read_table(source, _headerless_columns(source), headerless=True, strict=strict)
    return _with_times(table, table.stack(*AXES), looks_geodetic(table.stack(*AXES)), near_s)


def _headerless_columns(source: Source) -> tuple[Column, ...]:
    """Three coordinates, after a week and a second, after a time, or alone."""
    rows = first_rows(source)
    width = max(map(len, rows), default=4)
    if width >= 5 and all(row[0].isdecimal() and len(row[0]) <= len(str(_LAST_WEEK)) for row in rows):
        return Column(_WEEK.name), Column(_OF_WEEK.name), *_ECEF
    return _ECEF if width == 3 else (Column(_TIME.name, TIME), *_ECEF)


def _with_times(table: Table, values: FloatArray, geodetic: bool, near_s: float | None) -> Table:
    times_s = _gps_times_s(table, near_s)
    track = earth_track(table, times_s, values, geodetic)
    if times_s is not None:
        return track.drop(np.isnan(track["time_s"]), "no time")
    if len(np.unique(values, axis=0)) > 1:
        raise table.error(1, "there are several positions and no times; add a column time_s, or gps_week and tow_s")
    return track.take(np.arange(1))


def _gps_times_s(table: Table, near_s: float | None) -> FloatArray | None:
    name = next((column.name for column in (_OF_WEEK, _GPS_TIME, _TIME, _UTC) if column.name in table), None)
    if _GPS_MILLIS.name in table:
        return table[_GPS_MILLIS.name] / 1e3
    if _UNIX_MILLIS.name in table:
        return gps_from_utc_s(table[_UNIX_MILLIS.name] / 1e3 - UNIX_AT_ORIGIN_S)
    if name is None:
        return None
    times_s = table[name]
    typical_s = float(np.median(np.nan_to_num(times_s)))
    if name == _UTC.name or (name == _TIME.name and (table.dated or _is_unix(typical_s, near_s))):
        return gps_from_utc_s(times_s - UNIX_AT_ORIGIN_S)
    if typical_s > 2 * WEEK_S:
        return times_s - UNIX_AT_ORIGIN_S if name == _GPS_TIME.name and table.dated else times_s
    if _WEEK.name in table:
        times_s = table[_WEEK.name] * WEEK_S + times_s
        return times_s if near_s is None else nearest_with_remainder_s(times_s, ROLLOVER_S, near_s)
    return times_s if near_s is None or name == _TIME.name else nearest_with_remainder_s(times_s, WEEK_S, near_s)


def _is_unix(time_s: float, near_s: float | None) -> bool:
    """The two counts of seconds are ten years apart, so the recording's own time tells which one is meant."""
    return near_s is not None and abs(time_s - UNIX_AT_ORIGIN_S - near_s) < WEEK_S
