"""Truth that the measurements contradict: at another time, or in another place. It never changes a measurement."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from algorithms import FloatArray, IntArray, Trace
from datasets.consistency.fitting import Sample, fit, spread
from datasets.positions.truth import interpolate
from gps.frames import ecef_from_degrees, geodetic_from_ecef

SAMPLED_EPOCHS = 48
FEWEST_EPOCHS = 3
CLEARLY_BETTER = 2.0
"""The factor by which the residuals must shrink at another time."""
NEAR_SHIFTS_S = np.arange(-30.0, 30.1, 0.25)
FAR_SHIFTS = 120
LEAST_RESIDUAL_M = {"local": 0.1, "ecef": 2.0}
"""Added to each residual, so that a gain of centimetres counts for nothing."""
FAR_M = {"local": 20.0, "ecef": 1000.0}
MOST_BEACONS = 2000


def truth_time_warning(trace: Trace, offset_s: float) -> str | None:
    """`offset_s` has been added to the truth's times already."""
    own = _longest_walk(trace)
    times_s, truth_m = np.array([trace.epochs[index].time_s for index in own]), trace.truth_m[own]
    known = np.isfinite(truth_m.sum(axis=1))
    if known.sum() < FEWEST_EPOCHS or np.ptp(truth_m[known], axis=0).max() < 1.0:
        return None
    epochs = _with_ranges(trace, own)
    chosen = np.flatnonzero(known[: len(epochs)] & np.array([len(epoch.ranges_m) >= 3 for epoch in epochs], bool))
    if len(chosen) < FEWEST_EPOCHS:
        return None
    chosen = chosen[spread(len(chosen), SAMPLED_EPOCHS)]
    sample, track = Sample.of([epochs[index] for index in chosen.tolist()]), (times_s[known], truth_m[known])

    def log_residuals(shifts_s: FloatArray) -> FloatArray:
        """Indexed [shift, epoch]; NaN where the shifted truth has a gap."""
        at_s = times_s[chosen] + shifts_s[:, None]
        residuals_m = sample.residuals_m(interpolate(*track, at_s.ravel()).reshape(*at_s.shape, 3))
        if "range" in trace.scene.measurements:
            residuals_m -= _median(residuals_m.reshape(len(shifts_s), -1))[:, None, None]
        else:
            residuals_m -= _median(residuals_m)[..., None]
        sizes_m = np.nansum(np.abs(residuals_m), axis=-1) / np.maximum(sample.counts, 1)
        return np.log(np.where(np.isnan(residuals_m[..., 0]), np.nan, sizes_m) + LEAST_RESIDUAL_M[trace.scene.frame])

    unshifted = log_residuals(np.zeros(1))

    def best(shifts_s: FloatArray) -> tuple[float, float]:
        gains = unshifted - log_residuals(shifts_s)
        counts = np.isfinite(gains).sum(axis=1)
        enough = counts >= max(FEWEST_EPOCHS, len(chosen) / 3)
        means = np.where(enough, np.nansum(gains, axis=1) / np.maximum(counts, 1), -np.inf)
        # A path that repeats itself fits at several shifts. The least of them is meant.
        index = (means - 0.02 * np.log1p(np.abs(shifts_s))).argmax()
        return float(shifts_s[index]), float(means[index])

    far_s = np.linspace(-0.6, 0.6, FAR_SHIFTS) * np.ptp(times_s)
    found = [best(NEAR_SHIFTS_S), best(far_s)]
    for (shift_s, gain), step_s in zip(found, (0.25, far_s[1] - far_s[0]), strict=True):
        while step_s > 0.02 and gain > math.log(CLEARLY_BETTER) / 4:
            step_s /= 5.0
            shift_s, gain = best(shift_s + step_s * np.arange(-5, 6))
        if gain > math.log(CLEARLY_BETTER):
            shift_s = round(shift_s, 1 if abs(shift_s) >= 1 else 2)
            when = f"{abs(shift_s):g} s {'earlier' if shift_s > 0 else 'later'}"
            return (
                f"{trace.name}: the truth fits {when} than its times say; "
                f"if its clock is off, give --truth-offset={round(offset_s - shift_s, 3):.15g}"
            )
    return None


def truth_place_warning(trace: Trace) -> str | None:
    scene, known = trace.scene, np.flatnonzero(np.isfinite(trace.truth_m).all(axis=1))
    chosen = known[spread(len(known), SAMPLED_EPOCHS // 4)]
    truth_m, far_m = trace.truth_m[chosen], max(FAR_M[scene.frame], 5.0 * scene.sigma_m)
    if "beacon" in scene.measurements:
        # A station that is heard cannot be far away.
        off_m = np.linalg.norm(truth_m[:, None] - scene.anchors_m, axis=2).min(axis=1)
        if len(chosen) and (usual_m := np.median(off_m)) > 10.0 * far_m:
            return f"{trace.name}: the truth lies {usual_m:,.0f} m outside the venue; check its unit and its frame"
        return None
    on_earth = scene.frame == "ecef"
    sample = Sample.of([trace.epochs[index] for index in chosen])
    solvable = sample.counts >= (5 if on_earth else 3)
    if not solvable.any() or not (on_earth or scene.anchor_ids):
        return None
    sample, truth_m = sample.take(solvable), truth_m[solvable]
    at_truth_m = sample.residuals_m(truth_m)
    if (error_m := np.median(_median(np.abs(at_truth_m - on_earth * _median(at_truth_m)[:, None])))) < far_m / 4:
        return None
    found = fit(sample, scene.held_height_m, offset=on_earth, start_m=0.0 * truth_m if on_earth else None)
    off_m = float(np.median(np.linalg.norm(found.positions_m - truth_m, axis=1)))
    if off_m < far_m or error_m < 5.0 * np.median(found.misfits_m):
        return None
    if on_earth:
        cause = _mistake_on_earth(truth_m, found.positions_m)
        return (
            f"{trace.name}: the truth lies {off_m / 1000:,.0f} km from where the pseudoranges put the receiver; {cause}"
        )
    assert scene.bounds_m is not None
    outside_m = np.median(np.linalg.norm(truth_m - truth_m.clip(*scene.bounds_m), axis=1))
    where = f"{outside_m:,.0f} m outside the venue, and " if outside_m > far_m else ""
    where += f"{off_m:,.0f} m from where the ranges put the device"
    return f"{trace.name}: the truth lies {where}; check its unit and its frame"


def _mistake_on_earth(truth_m: FloatArray, fixes_m: FloatArray) -> str:
    latitude_rad, longitude_rad, height_m = geodetic_from_ecef(truth_m)
    north, east = np.degrees(latitude_rad), np.degrees(longitude_rad)
    for cause, degrees in (
        ("the sign of its longitude seems to be wrong", (north, -east)),
        ("the sign of its latitude seems to be wrong", (-north, east)),
        ("its latitude and longitude seem to be exchanged", (east.clip(-90, 90), north)),
    ):
        mended_m = ecef_from_degrees(np.column_stack([*degrees, height_m]))
        if np.median(np.linalg.norm(mended_m - fixes_m, axis=1)) < FAR_M["ecef"]:
            return cause
    return "it has to be latitude, longitude and height, or ECEF, and not local metres"


def _longest_walk(trace: Trace) -> IntArray:
    """The epochs of the segment and target that has most."""
    walks: dict[tuple[str, str], list[int]] = {}
    for index, (epoch, segment) in enumerate(
        zip(trace.epochs, trace.segment_ids or [""] * len(trace.epochs), strict=True)
    ):
        walks.setdefault((segment, epoch.target), []).append(index)
    return np.array(max(walks.values(), key=len))


def _with_ranges(trace: Trace, indices: IntArray) -> Sequence[Any]:
    """The epochs; or the first of a listening client's beacons, as pseudoranges."""
    if "beacon" not in trace.scene.measurements:
        return [trace.epochs[index] for index in indices.tolist()]
    if "tags" in trace.scene.measurements:
        return []
    from algorithms import Unsupported
    from algorithms.ctoa.pseudoranges import ClockFrontEnd

    try:
        convert = ClockFrontEnd(trace.scene).convert
    except Unsupported:
        return []
    return [convert(trace.epochs[index]) for index in indices[:MOST_BEACONS].tolist()]


def _median(values: FloatArray) -> FloatArray:
    """Along the last axis and without the NaNs, many times faster than `np.nanmedian`."""
    ordered, counts = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1, keepdims=True)
    middles = np.concatenate([np.maximum(counts - 1, 0) // 2, counts // 2], axis=-1).clip(0, values.shape[-1] - 1)
    return np.take_along_axis(ordered, middles, axis=-1).mean(axis=-1)
