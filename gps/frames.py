"""Earth-centred, geodetic and east-north-up coordinates on WGS 84. Vectors lie along the last axis."""

import numpy as np
import pymap3d

from gps.arrays import FloatArray


def geodetic_from_ecef(position_ecef_m: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Latitude and longitude in radians, and height above the ellipsoid in metres. NaN stays NaN."""
    shape = np.shape(position_ecef_m)[:-1]
    flat_m = np.reshape(position_ecef_m, (-1, 3)).astype(float)
    known = np.isfinite(flat_m).all(axis=1)
    geodetic = np.full((3, len(flat_m)), np.nan)
    if known.any():
        with np.errstate(all="ignore"):
            geodetic[:, known] = [np.ravel(part) for part in pymap3d.ecef2geodetic(*flat_m[known].T, deg=False)]
    latitude_rad, longitude_rad, height_m = geodetic.reshape(3, *shape)
    return latitude_rad, longitude_rad, height_m


def ecef_from_degrees(geodetic: FloatArray) -> FloatArray:
    """From latitude and longitude in degrees, and height above the ellipsoid in metres."""
    return np.stack(pymap3d.geodetic2ecef(*np.moveaxis(np.asarray(geodetic, dtype=float), -1, 0)), axis=-1)


def enu_rotation(position_ecef_m: FloatArray) -> FloatArray:
    """The matrices (…, 3, 3) whose rows point east, north and up at these positions (…, 3)."""
    latitude_rad, longitude_rad, _ = geodetic_from_ecef(position_ecef_m)
    sin_lat, cos_lat = np.sin(latitude_rad), np.cos(latitude_rad)
    sin_lon, cos_lon = np.sin(longitude_rad), np.cos(longitude_rad)
    east = np.stack([-sin_lon, cos_lon, 0.0 * sin_lon], axis=-1)
    north = np.stack([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat], axis=-1)
    up = np.stack([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat], axis=-1)
    return np.stack([east, north, up], axis=-2)


def enu_m(origin_ecef_m: FloatArray, points_ecef_m: FloatArray) -> FloatArray:
    """The points east, north and up of the origin. The two broadcast against each other."""
    return np.einsum("...ij,...j->...i", enu_rotation(origin_ecef_m), np.subtract(points_ecef_m, origin_ecef_m))


def direction_rad(offsets_enu_m: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Azimuth (clockwise from north, 0 to 2π) and elevation of east-north-up vectors."""
    east, north, up = np.moveaxis(offsets_enu_m, -1, 0)
    return np.arctan2(east, north) % (2 * np.pi), np.arctan2(up, np.hypot(east, north))


def azimuth_elevation_rad(receiver_ecef_m: FloatArray, satellites_ecef_m: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Where the satellites stand in the receiver's sky. The two broadcast against each other."""
    return direction_rad(enu_m(receiver_ecef_m, satellites_ecef_m))
