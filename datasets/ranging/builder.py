"""The trace of a range log: anchors resolved, calibration applied, bad ranges screened, sweeps made epochs."""

from collections.abc import Callable, Set
from dataclasses import asdict, dataclass, field, replace
from itertools import accumulate

import numpy as np

from algorithms import FloatArray, RangeEpoch, Scene, Trace, Track, tracks_of
from algorithms.core.columns import cut_into_epochs
from algorithms.core.tracks import TECHNOLOGIES
from datasets.errors import InputError
from datasets.options import Options
from datasets.positions.anchors import Anchors, check_anchor_count, check_spacing
from datasets.ranging import screening
from datasets.ranging.calibration import Calibration, read_calibration
from datasets.ranging.groups import rows_by_code
from datasets.ranging.log import RangeLog
from datasets.ranging.placement import given_anchors, has_anchors, spellings, with_known_ids, without_dropped
from datasets.ranging.restarts import with_restarts
from datasets.ranging.summary import anchor_details
from datasets.ranging.sweeps import SweepRule, at_rate, in_sweeps
from datasets.ranging.units import check_units
from datasets.tables.columns import parse_id


@dataclass(frozen=True)
class Conventions:
    """What differs from one format to the next, once its rows are a `RangeLog`."""

    track: Track = "ftm"
    sweeps: SweepRule = field(default_factory=SweepRule)
    failure: str = "the burst failed"
    """What a missing range means."""
    failures_are_routine: bool = False
    out_of_reach: str = "if they are not in metres, name their unit, as in range_mm, in the header or by --columns"
    """What to do when most ranges are impossible."""
    wrong_ranges: str = ""
    """Why the ranges may not fit the anchors, where their unit cannot be the reason."""


USUAL = Conventions()


def build_trace(
    log: RangeLog, options: Options, anchors: Anchors | None = None, conventions: Conventions = USUAL
) -> Trace:
    """`anchors` is for a format that has its own way to give them."""
    technology = TECHNOLOGIES[options.track if options.track in tracks_of("range") else conventions.track]
    is_raw = TECHNOLOGIES[conventions.track].coarse
    if not is_raw:
        log = log.with_columns(range_m=np.where(log["range_m"] == 0.0, np.nan, log["range_m"]))
    if anchors is None and (has_anchors(options) or not options.inspecting):
        anchors = given_anchors(log.name, options)
    log = with_known_ids(log, anchors, options)
    check_anchor_count(log.name, len(set(log["anchor"])))
    rule = conventions.sweeps
    if (
        any(TECHNOLOGIES[track].sequential for track in (conventions.track, options.first_track) if track)
        and rule == SweepRule()
    ):
        rule = SweepRule(is_enough=_enough_for_a_fix(_scene(technology.name, anchors, options), log, options))
    # Sweeps are formed first, so that leaving a range out never splits or joins them.
    log, restarts = (at_rate(log, options.rate_hz, rule), []) if options.rate_hz else with_restarts(log)
    log = in_sweeps(log, rule)
    details = tuple(anchor_details(log))
    calibration = read_calibration(options.calibration)
    if anchors is None:
        trace = _trace(_without_failures(log, conventions), technology.name, None, calibration, options)
        unplaced = ("anchor positions", "not known; give --anchors to locate")
        return replace(trace, details=(unplaced, *details), warnings=tuple(restarts))

    anchors_file = str(options.anchors or ("anchors_m" if options.anchors_m else log.name))
    log, anchors = without_dropped(log, anchors, options.drop_anchors)
    log = _without_failures(screening.of_known_anchors(log, anchors, anchors_file), conventions)
    log, warnings = _calibrated(log, calibration, options, is_raw)
    sigma_m = options.sigma_m or technology.sigma_m
    check_units(log, _anchors_by_row(log, anchors), anchors_file, sigma_m, conventions.wrong_ranges)
    check_spacing(anchors_file, anchors.positions_m)
    log = screening.within_reach(log, anchors, conventions.out_of_reach, strict=options.strict, has_offset=is_raw)
    trace = _trace(log, technology.name, anchors, calibration, options)
    findings = list(screening.negative_ranges(log)) if not is_raw and options.calibration is None else []
    findings += screening.poor_sweeps(trace.epochs, anchors, options.bounds_m)
    warnings += [f"{log.name}: {finding.text}" for finding in findings if finding.is_warning]
    details += tuple(("note", finding.text) for finding in findings if not finding.is_warning)
    return replace(trace, details=details, warnings=(*restarts, *warnings))


def _enough_for_a_fix(scene: Scene, log: RangeLog, options: Options) -> Callable[[frozenset[str]], bool]:
    """Three anchors that are not in a line, or four for a height too; or the best that the log has."""
    positions_m, usable = dict(zip(scene.anchor_ids, scene.anchors_m, strict=True)), set(log["anchor"])
    usable &= (positions_m.keys() or usable) - set(spellings(map(parse_id, options.drop_anchors), usable).values())
    needed = min(4 if positions_m and scene.held_height_m is None else 3, len(usable))

    def in_a_line(ids: Set[str]) -> bool:
        return not (positions_m and ids) or screening.in_a_line(np.array([positions_m[anchor] for anchor in ids]))

    has_area = not in_a_line(usable)
    return lambda heard: len(heard & usable) >= needed and not (has_area and in_a_line(heard & usable))


def _without_failures(log: RangeLog, conventions: Conventions) -> RangeLog:
    return log.drop(np.isnan(log["range_m"]), conventions.failure, routine=conventions.failures_are_routine)


def _calibrated(log: RangeLog, calibration: Calibration, options: Options, is_raw: bool) -> tuple[RangeLog, list[str]]:
    offsets_m = calibration.offsets_m
    if (
        not is_raw
        and options.calibration
        and not (offsets_m or calibration.observation_model or calibration.shared_offset_m)
    ):
        raise InputError(f"{options.calibration}: this calibrates echo logs, and {log.name} holds ranges")
    log = log.with_columns(range_m=log["range_m"] - calibration.shared_offset_m)
    if not offsets_m:
        return log, []
    names = spellings(set(log["anchor"]), offsets_m)
    offsets_m = {anchor: offsets_m[name] for anchor, name in names.items() if name in offsets_m}
    lacking = sorted(names.keys() - offsets_m.keys())
    warnings = [f"{options.calibration} has no offset for {screening.listed(lacking)}; 0 is used"] if lacking else []
    return log.with_columns(range_m=log["range_m"] - [offsets_m.get(a, 0.0) for a in log["anchor"]]), warnings


def _anchors_by_row(log: RangeLog, anchors: Anchors | None) -> FloatArray:
    if anchors is None:
        return np.full((len(log), 3), np.nan)
    index = {anchor: place for place, anchor in enumerate(anchors.ids)}
    return anchors.positions_m[[index[anchor] for anchor in log["anchor"]]]


def _scene(track: Track, anchors: Anchors | None, options: Options) -> Scene:
    return Scene(
        track=track,
        anchor_ids=anchors.ids if anchors else (),
        anchors_m=anchors.positions_m if anchors else np.empty((0, 3)),
        origin_deg=anchors.origin_deg if anchors else None,
        height_m=options.height_m,
        free_height=options.free_height,
    )


def _trace(log: RangeLog, track: Track, anchors: Anchors | None, calibration: Calibration, options: Options) -> Trace:
    # Devices write 0 or a negative number for a noise that they could not estimate, and 0 or −127 for no RSSI.
    sigmas_m, rssi_dbm = log.numbers("sigma_m"), log.numbers("rssi_dbm")
    sigmas_m = np.where(sigmas_m > 0.0, sigmas_m, np.nan)
    rssi_dbm = np.where((rssi_dbm > -127.0) & (rssi_dbm != 0.0), rssi_dbm, np.nan)
    model = calibration.model_of_corrected
    scene = replace(
        _scene(track, anchors, options),
        measurements=frozenset(
            n for n, values in (("sigma", sigmas_m), ("rssi", rssi_dbm)) if np.isfinite(values).any()
        ),
        observation_model=asdict(model) if model else None,
    )
    sweeps = sorted(rows_by_code(log["sweep"]), key=lambda rows: rows[-1])
    order = np.concatenate([np.empty(0, np.int64), *sweeps])
    ends = log.take(np.array([rows[-1] for rows in sweeps], dtype=np.int64))
    numbers = {"anchors_m": _anchors_by_row(log, anchors), "ranges_m": log["range_m"], "times_s": log["time_s"]}
    numbers |= {"sigmas_m": sigmas_m, "rssi_dbm": rssi_dbm}
    epochs = cut_into_epochs(
        RangeEpoch,
        [0, *accumulate(map(len, sweeps))],
        {"anchor_ids": tuple(log["anchor"][order])} | {name: numbers[name][order].astype(float) for name in numbers},
        time_s=ends["time_s"].astype(float).tolist(),
        target=ends["target"].tolist() if "target" in log else [""] * len(sweeps),
    )
    truth_m = truth_by_row(ends, scene.held_height_m)
    return Trace(scene=scene, epochs=epochs, truth_m=truth_m, segment_ids=segment_ids(ends), skipped=log.skipped)


def truth_by_row(log: RangeLog, height_m: float | None) -> FloatArray:
    """The log's truth columns, with the device's height where they have none."""
    truth_m = np.column_stack([log.numbers(name) for name in ("x_m", "y_m", "z_m")])
    truth_m[np.isnan(truth_m[:, 2]), 2] = height_m or 0.0
    truth_m[np.isnan(truth_m).any(axis=1)] = np.nan
    return truth_m


def segment_ids(log: RangeLog) -> tuple[str, ...]:
    """Each target locates itself, so each is a segment of its own: "segment/target" where the log has both."""
    has_targets = "target" in log and len(set(log["target"])) > 1
    if has_targets:
        return tuple(log["segment"] + "/" + log["target"] if "segment" in log else log["target"])
    return tuple(log["segment"]) if "segment" in log and len(set(log["segment"])) > 1 else ()
