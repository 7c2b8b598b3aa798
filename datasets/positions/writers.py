"""Writing a track: the fixes CSV, the TUM layout, or a map. The file's suffix chooses."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms import FloatArray, PseudorangeEpoch, Trace
from algorithms.core.epochs import SIGNALS
from datasets.errors import InputError
from datasets.files.writing import write_table, write_text
from datasets.positions import maps
from datasets.positions.maps import METRE_DIGITS
from datasets.positions.sky import sky_view
from gps.frames import enu_m, enu_rotation

_GEOJSON, _KML, _TUM = (".geojson", ".json"), (".kml",), (".tum",)
_FOREIGN = re.compile(
    r"\.(png|jpe?g|gif|bmp|tiff?|webp|svg|eps|pdf|html?|gpx|kmz|nmea|pos|shp|xml|xlsx?|ods|docx?"
    r"|parquet|feather|h5|hdf5|mat|np[yz]|pkl|gz|bz2|xz|zip|toml|ya?ml)"
)
"""Suffixes that promise something other than a table of text."""

Columns = dict[str, NDArray[Any]]


def check_track_format(path: Path, trace: Trace) -> None:
    suffix = path.suffix.lower()
    if suffix in _GEOJSON + _KML and not maps.is_on_earth(trace.scene):
        advice = "use .csv, or give the anchors in degrees"
        raise InputError(f"{path}: a map needs positions on the Earth, and this track is in a local frame; {advice}")
    if _FOREIGN.fullmatch(suffix):
        advice = "use .csv, .tum, .geojson or .kml. `tofbench run` draws the tracks"
        raise InputError(f"{path}: tracks are not written as {path.suffix}; {advice}")
    if suffix in _TUM and (len({epoch.target for epoch in trace.epochs}) > 1 or (np.diff(trace.times_s) < 0).any()):
        raise InputError(f"{path}: a TUM file holds one device on one clock; use .csv, or choose one with --segments")


def write_track(path: Path, trace: Trace, positions_m: FloatArray, covariances_m2: FloatArray | None = None) -> Path:
    """The arrays have a row per epoch, NaN where there is no fix. The file has only the fixes."""
    check_track_format(path, trace)
    fixed = np.flatnonzero(np.isfinite(positions_m).all(axis=1))
    trace, positions_m = trace.select(fixed), positions_m[fixed]
    for suffixes, text_of in ((_GEOJSON, maps.geojson), (_KML, maps.kml), (_TUM, _tum)):
        if path.suffix.lower() in suffixes:
            return write_text(path, text_of(trace, positions_m))
    return write_table(path, _columns(trace, positions_m, None if covariances_m2 is None else covariances_m2[fixed]))


def _columns(trace: Trace, positions_m: FloatArray, covariances_m2: FloatArray | None) -> Columns:
    on_earth = trace.scene.frame == "ecef"
    columns = {"time_s": trace.times_s, **_named("{}_m", ("x", "y", "z"), positions_m)}
    if maps.is_on_earth(trace.scene):
        longitude_deg, latitude_deg, height_m = maps.geodetic(positions_m, trace.scene).T
        columns |= {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg, "height_m": height_m}
    if on_earth:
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
    if "beacon" not in trace.scene.measurements and any(epoch.anchor_ids for epoch in trace.epochs):
        columns["residual_m"] = _residuals_m(trace, positions_m).round(METRE_DIGITS)
    return columns


def _named(pattern: str, axes: tuple[str, ...], values: FloatArray, digits: int = METRE_DIGITS) -> Columns:
    return {pattern.format(axis): column for axis, column in zip(axes, values.round(digits).T, strict=True)}


def _geometry(epochs: tuple[PseudorangeEpoch, ...], positions_m: FloatArray) -> Columns:
    """Of the satellites that the epoch offered, whether or not the estimator used them all."""
    dops = sky_view(epochs, positions_m).dops
    counts = np.array([len(set(epoch.anchor_ids)) for epoch in epochs])
    return {"satellites": counts, **_named("{}dop", ("h", "v", "p"), dops, digits=2)}


def _residuals_m(trace: Trace, positions_m: FloatArray) -> FloatArray:
    """The root mean square of each epoch's ranges less the distances from its fix, and less each signal's clock."""
    counts = [len(epoch.ranges_m) for epoch in trace.epochs]
    epochs = np.repeat(np.arange(len(counts)), counts)

    def joined(field: str) -> NDArray[Any]:
        return np.concatenate([getattr(epoch, field) for epoch in trace.epochs])

    errors_m = joined("ranges_m") - np.linalg.norm(joined("anchors_m") - positions_m[epochs], axis=1)
    if "pseudorange" in trace.scene.measurements:
        clocks = np.unique(epochs * len(SIGNALS) + joined("signal_indices"), return_inverse=True)[1]
        errors_m -= (np.bincount(clocks, errors_m) / np.bincount(clocks))[clocks]
    return np.sqrt(np.bincount(epochs, errors_m**2, len(counts)) / np.where(counts, counts, np.nan))


def _tum(trace: Trace, positions_m: FloatArray) -> str:
    """With the identity for the orientation, which no estimator gives."""
    rows = zip(trace.times_s.tolist(), positions_m.tolist(), strict=True)
    return "".join(f"{time_s!r} {x:.4f} {y:.4f} {z:.4f} 0 0 0 1\n" for time_s, (x, y, z) in rows)
