"""A track on a map: GeoJSON and KML."""

import json
from dataclasses import dataclass
from html import escape

import numpy as np

from algorithms import FloatArray, Scene, Trace
from datasets.positions.degrees import ecef_from_local
from gps.frames import geodetic_from_ecef
from gps.time import UNIX_AT_ORIGIN_S, as_datetime, utc_from_gps_s

METRE_DIGITS, _DEGREE_DIGITS = 4, 9
_UNIX_TIMES_S = (1e9, 1e10)
"""A log's times are dates if they lie after 2001."""


@dataclass(frozen=True)
class _Line:
    name: str
    dates: list[str]
    """Empty if the log's clock tells none."""
    points: FloatArray


def is_on_earth(scene: Scene) -> bool:
    return scene.frame == "ecef" or scene.origin_deg is not None


def geodetic(positions_m: FloatArray, scene: Scene) -> FloatArray:
    """Longitude, latitude and height, in the order that both map formats use."""
    earth_m = ecef_from_local(positions_m, scene.origin_deg) if scene.origin_deg else positions_m
    latitude_rad, longitude_rad, height_m = geodetic_from_ecef(earth_m)
    angles_deg = np.degrees([longitude_rad, latitude_rad]).round(_DEGREE_DIGITS)
    return np.column_stack([*angles_deg, height_m.round(METRE_DIGITS)])


def _lines(trace: Trace, positions_m: FloatArray) -> list[_Line]:
    """The fixes of each segment and target, and the truth beside them. A static truth is one point."""
    segments = trace.segment_ids or ("",) * len(trace.epochs)
    labels = np.array([segment or epoch.target for segment, epoch in zip(segments, trace.epochs, strict=True)])
    times_s, lines = trace.times_s, []
    for label in dict.fromkeys(labels.tolist()):
        fixed = np.flatnonzero(labels == label)
        known = fixed[np.isfinite(trace.truth_m[fixed]).all(axis=1)]
        if len(np.unique(trace.truth_m[known], axis=0)) == 1:
            known = known[:1]
        lines += [
            _Line(f"{name} {label}".strip(), _dates(times_s[rows], trace.scene), geodetic(points_m[rows], trace.scene))
            for name, rows, points_m in (("fixes", fixed, positions_m), ("truth", known, trace.truth_m))
            if len(rows)
        ]
    return lines


def _dates(times_s: FloatArray, scene: Scene) -> list[str]:
    if scene.frame != "ecef" and not _UNIX_TIMES_S[0] < times_s.min() <= times_s.max() < _UNIX_TIMES_S[1]:
        return []
    utc_s = utc_from_gps_s(times_s) if scene.frame == "ecef" else times_s - UNIX_AT_ORIGIN_S
    rounded_s = utc_s.round(3) + 1e-4  # isoformat cuts digits off
    return [f"{as_datetime(time_s).isoformat(timespec='milliseconds')}Z" for time_s in rounded_s]


def geojson(trace: Trace, positions_m: FloatArray) -> str:
    features = [
        {
            "type": "Feature",
            "properties": {"name": line.name, "recording": trace.name}
            | ({"coordTimes": line.dates} if line.dates else {}),
            "geometry": {"type": "LineString", "coordinates": line.points.tolist()}
            if len(line.points) > 1
            else {"type": "Point", "coordinates": line.points[0].tolist()},
        }
        for line in _lines(trace, positions_m)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def kml(trace: Trace, positions_m: FloatArray) -> str:
    """The lines lie on the ground: KML counts heights from sea level, and ours are above the ellipsoid."""
    parts = ['<?xml version="1.0" encoding="UTF-8"?>', '<kml xmlns="http://www.opengis.net/kml/2.2">']
    parts.append(f"<Document><name>{_xml(trace.name)}</name>")
    for line in _lines(trace, positions_m):
        span = f"<TimeSpan><begin>{line.dates[0]}</begin><end>{line.dates[-1]}</end></TimeSpan>" if line.dates else ""
        shape = "LineString" if len(line.points) > 1 else "Point"
        colour = "ff009eff" if line.name.startswith("fixes") else "ffffffff"
        parts += [
            f"<Placemark><name>{_xml(line.name)}</name>{span}",
            f"<Style><LineStyle><color>{colour}</color><width>2</width></LineStyle></Style>",
            f"<{shape}><coordinates>",
            *(f"{longitude:.9f},{latitude:.9f},{height:.4f}" for longitude, latitude, height in line.points.tolist()),
            f"</coordinates></{shape}></Placemark>",
        ]
    return "\n".join([*parts, "</Document></kml>\n"])


def _xml(text: str) -> str:
    return escape("".join(char if char.isprintable() else "?" for char in text), quote=False)
