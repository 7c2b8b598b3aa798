"""A venue whose anchors are given on the Earth. Its frame is east, north and up from a point at height 0."""

import numpy as np

from algorithms import FloatArray
from gps.frames import ecef_from_degrees, enu_rotation, geodetic_from_ecef

Origin = tuple[float, float, float]


def origin_under(positions_ecef_m: FloatArray) -> Origin:
    """At height 0, so that z is the height on the positions' own datum."""
    latitude_rad, longitude_rad, _ = geodetic_from_ecef(positions_ecef_m.mean(axis=0))
    return round(float(np.degrees(latitude_rad)), 9), round(float(np.degrees(longitude_rad)), 9), 0.0


def local_from_ecef(positions_ecef_m: FloatArray, origin_deg: Origin) -> FloatArray:
    origin_m = ecef_from_degrees(np.array(origin_deg))
    return (positions_ecef_m - origin_m) @ enu_rotation(origin_m).T


def ecef_from_local(positions_m: FloatArray, origin_deg: Origin) -> FloatArray:
    origin_m = ecef_from_degrees(np.array(origin_deg))
    return positions_m @ enu_rotation(origin_m) + origin_m
