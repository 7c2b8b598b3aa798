"""What the readers of this package return."""

from dataclasses import replace

import numpy as np

from algorithms import BoolArray, FloatArray
from datasets.tables.reader import Table
from gps.frames import ecef_from_degrees

_RADII_M = (6.3e6, 8.4e6)
"""From below the ground to low orbit."""
_HEIGHTS_M = (-2e4, 2e6)
AXES = ("x_m", "y_m", "z_m")
EXPECTED = "ECEF x, y, z in metres, or latitude and longitude in degrees and height in metres"


def looks_geodetic(values: FloatArray) -> bool:
    """For three numbers without names: only ECEF coordinates are as large as the Earth."""
    return bool(np.median(np.linalg.norm(np.nan_to_num(values), axis=1)) < _RADII_M[0] / 2)


def to_ecef(values: FloatArray, geodetic: bool) -> tuple[FloatArray, BoolArray]:
    """The positions, and which are no place on the Earth. An empty row stays empty, and is not counted as one."""
    if geodetic:
        latitude, longitude, height = values.T
        good = (
            (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360) & (height > _HEIGHTS_M[0]) & (height < _HEIGHTS_M[1])
        )
        values_m = ecef_from_degrees(np.where(good[:, None], values, 0.0)).reshape(-1, 3)
    else:
        radii_m, values_m = np.linalg.norm(values, axis=1), values
        good = (radii_m > _RADII_M[0]) & (radii_m < _RADII_M[1])
    return np.where(good[:, None], values_m, np.nan), ~good & ~np.isnan(values[:, :2]).all(axis=1)


def earth_track(table: Table, times_s: FloatArray | None, values: FloatArray, geodetic: bool) -> Table:
    """The table with the columns x_m, y_m, z_m and, unless it is one position, time_s."""
    positions_m, bad = to_ecef(values, geodetic)
    if bad.any() and (2 * bad.sum() > len(bad) or np.isnan(positions_m).all()):
        found = ", ".join(f"{value:.10g}" for value in values[np.argmax(bad)])
        raise table.error(int(np.argmax(bad)), f"{found} is no place on the Earth; expected {EXPECTED}")
    columns = {name: table[name] for name in ("segment", "target") if name in table}
    columns |= dict(zip(AXES, positions_m.T, strict=True)) | ({} if times_s is None else {"time_s": times_s})
    track = replace(table, columns=columns).drop(bad, "no place on the Earth")
    return track.drop(_placeholders(values[~bad]), "0, 0 stands for no fix") if geodetic else track


def _placeholders(degrees: FloatArray) -> BoolArray:
    """The rows at latitude and longitude 0, in a track that is nowhere near."""
    distances_deg = np.abs(degrees[:, :2]).sum(axis=1)
    others_deg = distances_deg[distances_deg > 0]
    return (distances_deg == 0) & bool(len(others_deg) and others_deg.min() > 1.0)
