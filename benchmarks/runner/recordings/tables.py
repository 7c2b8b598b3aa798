"""The tables that describe a recording, whatever runs on it: truth, anchors, geometry and the sky."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import algorithms
from algorithms import SIGNALS, BoolArray, FloatArray, IntArray, RangeEpoch, Trace
from benchmarks.runner.execution import execute
from datasets.positions.sky import sky_view
from gps.frames import direction_rad
from wifi.bounds import ranging_bound_m2

Columns = dict[str, NDArray[Any]]


def venue_tables(trace: Trace, unscored: BoolArray | None = None) -> dict[str, Columns]:
    """The truth is left out at the `unscored` epochs, so that no figure can count them."""
    count, scene = len(trace.epochs), trace.scene
    tables = _sky_tables(trace) if scene.frame == "ecef" else {}
    bound_m = tables["geometry"]["hdop"] * scene.sigma_m if tables else _ranging_bound_m(trace)
    tables["truth"] = {
        "epoch": np.arange(count),
        "time_s": trace.times_s,
        "segment": np.array(trace.segment_ids or [""] * count, dtype=str),
        "target": np.array([epoch.target for epoch in trace.epochs], dtype=str),
        **coordinates(trace.truth_m if unscored is None else np.where(unscored[:, None], np.nan, trace.truth_m)),
        "bound_m": bound_m,
    }
    if scene.anchor_ids:
        tables["anchors"] = {"anchor": np.array(scene.anchor_ids, dtype=str), **coordinates(scene.anchors_m)}
    return tables


def coordinates(positions_m: FloatArray) -> Columns:
    return dict(zip(("x_m", "y_m", "z_m"), positions_m.T, strict=True))


def _ranging_bound_m(trace: Trace) -> FloatArray:
    """The Cramér-Rao bound on the horizontal RMS error of one epoch's ranges, at the nominal noise.

    A CToA epoch holds a single beacon, so it has none.
    """
    bound_m = np.full(len(trace.epochs), np.nan)
    axes = 3 if trace.scene.held_height_m is None else 2
    heard: dict[tuple[str, ...], list[int]] = {}
    for index in np.flatnonzero(np.isfinite(trace.truth_m).all(axis=1)).tolist():
        if isinstance(epoch := trace.epochs[index], RangeEpoch) and len(epoch.anchor_ids) >= axes:
            heard.setdefault(epoch.anchor_ids, []).append(index)
    for indices in heard.values():
        anchors_m = trace.epochs[indices[0]].anchors_m
        P = ranging_bound_m2(trace.truth_m[indices], anchors_m, trace.scene.sigma_m, axes=axes)
        bound_m[indices] = np.sqrt(P[:, 0, 0] + P[:, 1, 1])
    return bound_m


def _sky_tables(trace: Trace) -> dict[str, Columns]:
    """Seen from the true position; without any truth, from the least-squares fixes."""
    receivers_m = trace.truth_m if trace.has_truth else execute(algorithms.create("ls"), trace).positions_m
    known = np.flatnonzero(np.isfinite(receivers_m).all(axis=1))
    epochs = [trace.epochs[index] for index in known]
    sky, dops = sky_view(epochs, receivers_m[known]), np.full((len(trace.epochs), 3), np.nan)
    dops[known] = sky.dops
    geometry = {
        "epoch": np.arange(len(dops)),
        "satellites": np.array([len(set(epoch.anchor_ids)) for epoch in trace.epochs]),
        **dict(zip(("hdop", "vdop", "pdop"), dops.T, strict=True)),
    }
    if not len(sky.epochs):
        return {"geometry": geometry}
    residuals_m = np.concatenate([epoch.ranges_m for epoch in epochs]) - np.linalg.norm(sky.offsets_enu_m, axis=1)
    # The median of a signal's residuals stands in for the receiver's clock.
    clocks_m = _group_medians(residuals_m, sky.epochs * len(SIGNALS) + sky.signal_indices)
    azimuths_deg, elevations_deg = np.degrees(direction_rad(sky.offsets_enu_m))
    satellites = {
        "epoch": known[sky.epochs],
        "satellite": np.array([name for epoch in epochs for name in epoch.anchor_ids]),
        "azimuth_deg": azimuths_deg,
        "elevation_deg": elevations_deg,
        "cn0_dbhz": np.concatenate([epoch.cn0_dbhz for epoch in epochs]),
        "residual_m": residuals_m - clocks_m,
    }
    return {"geometry": geometry, "satellites": satellites}


def _group_medians(values: FloatArray, groups: IntArray) -> FloatArray:
    """For each value, the median of its group."""
    _, members, counts = np.unique(groups, return_inverse=True, return_counts=True)
    ordered, starts = values[np.lexsort((values, members))], np.cumsum(counts) - counts
    return ((ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2)[members]
