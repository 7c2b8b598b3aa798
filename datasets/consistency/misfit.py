"""Ranges that fit no position, and the one simple change that would make them fit. No such guess is ever applied."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from algorithms import FloatArray, Scene, Trace
from datasets.consistency.fitting import Sample, fit, spread
from datasets.errors import quoted

SAMPLED_EPOCHS = 24
LEAST_MISFIT_M = 0.25
"""Less than this is no more than a tape measure's error in the anchors."""
HOPELESS_SIGMAS = 5.0
"""Beyond this many nominal sigmas, a misfit is reported even if nothing explains it."""
CLEARLY_BETTER = 3.0
ODDS = 20.0
"""A change counts if one of so many others of its kind would fit that well by chance."""
MOST_EXCHANGES = 70
FOOT_M = 0.3048
UNITS = {"ft": ("feet", FOOT_M), "dm": ("decimetres", 0.1), "cm": ("centimetres", 1e-2), "mm": ("millimetres", 1e-3)}


@dataclass(frozen=True)
class Change:
    misfit_m: float
    remedy: str
    rivals: int
    """How many changes of its kind were tried."""
    unknowns: int = 0
    """How many numbers were fitted for it."""


def misfit_warning(trace: Trace) -> str | None:
    scene = trace.scene
    if "range" not in scene.measurements or not scene.anchor_ids:
        return None
    unknowns = 3 if scene.held_height_m is None else 2
    sample = Sample.of([trace.epochs[index] for index in spread(len(trace.epochs), 4 * SAMPLED_EPOCHS)])
    spare = np.flatnonzero(sample.counts > unknowns)
    if not len(spare):
        return None
    sample = sample.take(spare[spread(len(spare), SAMPLED_EPOCHS)])
    given = fit(sample, scene.held_height_m)
    misfit_m = float(np.median(given.misfits_m))
    if not misfit_m > max(LEAST_MISFIT_M, 0.1 * scene.sigma_m):
        return None
    # Errors last while the device stays, so each place is one piece of evidence, however many epochs it has.
    freedom = _places(given.positions_m, scene) * float(np.median(sample.counts) - unknowns)
    fitting = [
        change
        for change in _changes(sample, scene)
        if freedom > change.unknowns
        and change.misfit_m < scene.sigma_m
        and misfit_m
        > change.misfit_m * max(CLEARLY_BETTER, (ODDS * change.rivals) ** (1.0 / (freedom - change.unknowns)))
    ]
    finding = f"{trace.name}: the ranges do not fit any position, and miss the best one by {misfit_m:,.2f} m"
    if fitting:
        return f"{finding}; they would fit {_likeliest(fitting)}"
    if misfit_m > HOPELESS_SIGMAS * scene.sigma_m:
        return f"{finding}; check the anchors' ids, positions and units, or give the ranges' true noise with --sigma"
    return None


def _places(positions_m: FloatArray, scene: Scene) -> int:
    apart_m = max(float(np.linalg.norm(np.ptp(scene.anchors_m, axis=0))) / 5.0, scene.sigma_m)
    places = [positions_m[0]]
    for position_m in positions_m:
        if np.linalg.norm(places - position_m, axis=1).min() > apart_m:
            places.append(position_m)
    return len(places)


def _likeliest(changes: list[Change]) -> str:
    """In a symmetric layout several changes fit alike, and the data cannot choose."""
    best_m = min(change.misfit_m for change in changes)
    alike = [change for change in changes if change.misfit_m < 1.3 * best_m + 0.01]
    simplest = min(change.unknowns for change in alike)
    return ", or ".join([change.remedy for change in alike if change.unknowns == simplest][:3])


def _changes(sample: Sample, scene: Scene) -> Iterator[Change]:
    height_m = scene.held_height_m
    exchanges = _exchanges(sample, scene)
    units = dict(_in_other_units(sample, scene))
    misfits_m = iter(_misfits_m([*exchanges.values(), *units.values()], height_m))
    for (first, second), misfit_m in zip(exchanges, misfits_m, strict=False):
        yield Change(misfit_m, f"with the anchors {quoted(first)} and {quoted(second)} exchanged", len(exchanges))
    for remedy, misfit_m in zip(units, misfits_m, strict=True):
        yield Change(misfit_m, remedy, len(units))
    offset_m = float(np.median(fit(sample, height_m, offset=True).offsets_m))
    (misfit_m,) = _misfits_m([replace(sample, ranges_m=sample.ranges_m - offset_m)], height_m)
    change = f"{abs(offset_m):,.2f} m {'shorter' if offset_m > 0 else 'longer'}"
    yield Change(misfit_m, f"with a common offset, if all were {change} (`tofbench calibrate` finds it)", 1, 1)
    if height_m is not None:
        level_m = float(scene.anchors_m[:, 2].mean())
        rise_m = float(np.median(np.abs(fit(sample, None).positions_m[:, 2] - level_m)))
        for found_m in (level_m - rise_m, level_m + rise_m):
            remedy = f"at a height of {found_m:.1f} m, not {height_m:.1f} m (give --height, or --height free)"
            yield Change(_misfits_m([sample], found_m)[0], remedy, 2, 1)


def _in_other_units(sample: Sample, scene: Scene) -> Iterator[tuple[str, Sample]]:
    """Each remedy, with the sample as it would be. A height that we assumed keeps its distance from the anchors."""
    yield "if they were halved, as the lengths of round trips have to be", replace(sample, ranges_m=sample.ranges_m / 2)
    for unit, (name, unit_m) in UNITS.items():
        remedy = f"if they were in {name}; head them range_{unit} (--columns range_{unit}=HEADING does that)"
        yield remedy, replace(sample, ranges_m=unit_m * sample.ranges_m)
        anchors_m = unit_m * sample.anchors_m
        if scene.height_m is None:
            anchors_m[..., 2] += (1.0 - unit_m) * scene.anchors_m[:, 2].mean()
        remedy = f"if the anchors were in {name}; name their unit in the headings, as in x_{unit}"
        yield remedy, replace(sample, anchors_m=anchors_m)


def _exchanges(sample: Sample, scene: Scene) -> dict[tuple[str, str], Sample]:
    """The sample with each pair of its anchors exchanged. Among many, one of the two is an anchor that fits worst."""
    ids, used = sample.ids, np.isfinite(sample.ranges_m)
    positions_m = scene.anchors_m[[scene.anchor_ids.index(anchor) for anchor in ids]]
    errors_m = np.abs(sample.residuals_m(fit(sample, scene.held_height_m).positions_m))[used]
    totals_m = np.bincount(sample.anchors[used], errors_m, len(ids))
    pairs = sorted(combinations(range(len(ids)), 2), key=lambda pair: -totals_m[list(pair)].sum())[:MOST_EXCHANGES]
    found = {}
    for first, second in pairs:
        exchanged_m = positions_m.copy()
        exchanged_m[[first, second]] = positions_m[[second, first]]
        names = sorted((ids[first], ids[second]))
        found[names[0], names[1]] = replace(sample, anchors_m=exchanged_m[sample.anchors])
    return dict(sorted(found.items(), reverse=True))


def _misfits_m(samples: list[Sample], height_m: float | None) -> list[float]:
    """The median misfit of each. A few epochs screen them, and all but the most promising count as infinite."""

    def medians_m(chosen: list[Sample]) -> FloatArray:
        arrays = (np.concatenate([getattr(s, name) for s in chosen]) for name in ("anchors_m", "ranges_m", "anchors"))
        joined = Sample(next(arrays), next(arrays), next(arrays), ())
        return np.median(fit(joined, height_m).misfits_m.reshape(len(chosen), -1), axis=1)

    if len(samples) == 1:
        return medians_m(samples).tolist()
    found_m = medians_m([sample.take(spread(len(sample.ranges_m), 5)) for sample in samples])
    promising = found_m.argsort()[:6]
    checked_m = np.full(len(samples), np.inf)
    checked_m[promising] = medians_m([samples[index] for index in promising])
    return checked_m.tolist()
