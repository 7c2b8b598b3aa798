"""Writing a track: the fixes CSV, and for GPS also GeoJSON and KML. The file's suffix chooses."""

import json
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
from numpy.typing import NDArray

from algorithms import FloatArray, PseudorangeEpoch, Scene, Trace
from datasets.errors import InputError
from datasets.files.writing import write_table, write_text
from gps.dop import Dop, dilution_of_precision
from gps.frames import enu_m, enu_rotation, geodetic_from_ecef
from gps.time import as_datetime, utc_from_gps_s

_GEOJSON, _KML = (".geojson", ".json"), (".kml",)
_METRE_DIGITS, _DEGREE_DIGITS = 4, 9

Columns = dict[str, NDArray[Any]]


def check_track_format(path: Path, scene: Scene) -> None:
    if path.suffix.lower() in _GEOJSON + _KML and scene.frame != "ecef":
        raise InputError(f"{path}: a map needs positions on the Earth, and this track is in a local frame; use .csv")
    if path.suffix.lower() in (".gpx", ".kmz", ".xlsx", ".parquet", ".gz", ".zip"):
        raise InputError(f"{path}: tracks are not written as {path.suffix}; use .csv, .geojson or .kml")


def write_track(path: Path, trace: Trace, positions_m: FloatArray, covariances_m2: FloatArray | None = None) -> Path:
    """The arrays have a row per epoch, NaN where there is no fix. The file has only the fixes."""
    check_track_format(path, trace.scene)
    fixed = np.flatnonzero(np.isfinite(positions_m).all(axis=1))
    trace, positions_m = trace.select(fixed), positions_m[fixed]
    if path.suffix.lower() in _GEOJSON:
        return write_text(path, _geojson(trace, positions_m))
    if path.suffix.lower() in _KML:
        return write_text(path, _kml(trace, positions_m))
    return write_table(path, _columns(trace, positions_m, None if covariances_m2 is None else covariances_m2[fixed]))


def _columns(trace: Trace, positions_m: FloatArray, covariances_m2: FloatArray | None) -> Columns:
    on_earth = trace.scene.frame == "ecef"
    columns = {"time_s": trace.times_s, **_named("{}_m", ("x", "y", "z"), positions_m)}
    if on_earth:
        longitude_deg, latitude_deg, height_m = _geodetic(positions_m).T
        columns |= {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg, "height_m": height_m}
        columns |= _geometry(trace.epochs, positions_m)
    axes = ("east", "north", "up") if on_earth else ("x", "y", "z")
    if covariances_m2 is not None and np.isfinite(covariances_m2).any():
        turn = enu_rotation(positions_m) if on_earth else np.eye(3)
        variances_m2 = np.diagonal(turn @ covariances_m2 @ turn.mT, axis1=1, axis2=2)
        columns |= _named("sigma_{}_m", axes, np.sqrt(np.where(variances_m2 >= 0, variances_m2, np.nan)))
    if trace.has_truth:
        errors_m = enu_m(trace.truth_m, positions_m) if on_earth else positions_m - trace.truth_m
        columns |= _named("error_{}_m", axes, errors_m)
    if trace.segment_ids:
        columns["segment"] = np.array(trace.segment_ids, dtype=object)
    if any(epoch.target for epoch in trace.epochs):
        columns["target"] = np.array([epoch.target for epoch in trace.epochs], dtype=object)
    return columns


def _named(pattern: str, axes: tuple[str, ...], values: FloatArray, digits: int = _METRE_DIGITS) -> Columns:
    return {pattern.format(axis): column for axis, column in zip(axes, values.round(digits).T, strict=True)}


def _geometry(epochs: tuple[PseudorangeEpoch, ...], positions_m: FloatArray) -> Columns:
    """Of the satellites that the epoch offered, whether or not the estimator used them all."""
    dops: list[Dop] = [
        dilution_of_precision((epoch.anchors_m - position_m) @ turn.T, epoch.signal_indices)
        for epoch, position_m, turn in zip(epochs, positions_m, enu_rotation(positions_m), strict=True)
    ]
    counts = np.array([len(epoch.anchor_ids) for epoch in epochs])
    return {"satellites": counts, **_named("{}dop", ("h", "v", "p"), np.reshape(dops, (-1, 3)), digits=2)}


def _geodetic(positions_m: FloatArray) -> FloatArray:
    """Longitude, latitude and height, in the order that both map formats use."""
    latitude_rad, longitude_rad, height_m = geodetic_from_ecef(positions_m)
    angles_deg = np.degrees([longitude_rad, latitude_rad]).round(_DEGREE_DIGITS)
    return np.column_stack([*angles_deg, height_m.round(_METRE_DIGITS)])


def _lines(trace: Trace, positions_m: FloatArray) -> list[tuple[str, FloatArray, FloatArray]]:
    """The name, times and coordinates of the fixes, and of the truth beside them. A static truth is one point."""
    known = np.flatnonzero(np.isfinite(trace.truth_m).all(axis=1))
    if len(np.unique(trace.truth_m[known], axis=0)) == 1:
        known = known[:1]
    lines = (("fixes", trace.times_s, positions_m), ("truth", trace.times_s[known], trace.truth_m[known]))
    return [(name, times_s, _geodetic(points_m)) for name, times_s, points_m in lines if len(times_s)]


def _utc(times_s: FloatArray) -> list[str]:
    rounded_s = utc_from_gps_s(times_s).round(3) + 1e-4  # isoformat cuts digits off
    return [f"{as_datetime(time_s).isoformat(timespec='milliseconds')}Z" for time_s in rounded_s]


def _geojson(trace: Trace, positions_m: FloatArray) -> str:
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "recording": trace.name, "coordTimes": _utc(times_s)},
            "geometry": {"type": "LineString", "coordinates": points.tolist()}
            if len(points) > 1
            else {"type": "Point", "coordinates": points[0].tolist()},
        }
        for name, times_s, points in _lines(trace, positions_m)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _kml(trace: Trace, positions_m: FloatArray) -> str:
    """The lines lie on the ground: KML counts heights from sea level, and ours are above the ellipsoid."""
    title = escape("".join(char if char.isprintable() else "?" for char in trace.name))
    parts = ['<?xml version="1.0" encoding="UTF-8"?>', '<kml xmlns="http://www.opengis.net/kml/2.2">']
    parts.append(f"<Document><name>{title}</name>")
    for name, times_s, points in _lines(trace, positions_m):
        begin, end = _utc(times_s[[0, -1]])
        shape, colour = "LineString" if len(points) > 1 else "Point", "ff009eff" if name == "fixes" else "ffffffff"
        parts += [
            f"<Placemark><name>{name}</name><TimeSpan><begin>{begin}</begin><end>{end}</end></TimeSpan>",
            f"<Style><LineStyle><color>{colour}</color><width>2</width></LineStyle></Style>",
            f"<{shape}><coordinates>",
            *(f"{longitude:.9f},{latitude:.9f},{height:.4f}" for longitude, latitude, height in points.tolist()),
            f"</coordinates></{shape}></Placemark>",
        ]
    return "\n".join([*parts, "</Document></kml>\n"])
