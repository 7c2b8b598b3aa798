"""The trace of a range log: anchors resolved, calibration applied, bad ranges screened, sweeps made epochs."""

from dataclasses import asdict, dataclass, field, replace

import numpy as np

from algorithms import FloatArray, RangeEpoch, Scene, Trace, Track, tracks_of
from algorithms.core.tracks import TECHNOLOGIES
from datasets.errors import InputError, quoted
from datasets.options import Options
from datasets.positions.anchors import Anchors, check_anchor_count, check_spacing, read_anchors
from datasets.ranging import screening
from datasets.ranging.calibration import Calibration, read_calibration
from datasets.ranging.groups import rows_by_code
from datasets.ranging.log import RangeLog
from datasets.ranging.summary import anchor_details
from datasets.ranging.sweeps import SweepRule, in_sweeps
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
    out_of_reach: str = "if they are not in metres, name the unit in the header, as in range_mm"
    """What to do when most ranges are impossible."""
    wrong_ranges: str = ""
    """Why the ranges may not fit the anchors, where their unit cannot be the reason."""


USUAL = Conventions()


def given_anchors(name: str, options: Options) -> Anchors:
    if options.anchors is None:
        raise InputError(f"{name}: the log does not say where its anchors are; give --anchors, a CSV of id,x_m,y_m,z_m")
    return read_anchors(options.anchors, options.height_m)


def build_trace(
    log: RangeLog, options: Options, anchors: Anchors | None = None, conventions: Conventions = USUAL
) -> Trace:
    """`anchors` is for a format that has its own way to give them."""
    technology = TECHNOLOGIES[options.track if options.track in tracks_of("range") else conventions.track]
    is_raw = TECHNOLOGIES[conventions.track].coarse
    if not is_raw:
        log = log.with_columns(range_m=np.where(log["range_m"] == 0.0, np.nan, log["range_m"]))
    # Sweeps are formed first, so that leaving a range out never splits or joins them.
    log = in_sweeps(log, conventions.sweeps)
    check_anchor_count(log.name, len(set(log["anchor"])))
    details = tuple(anchor_details(log))
    calibration = read_calibration(options.calibration)
    if anchors is None and options.anchors is None and options.inspecting:
        trace = _trace(_without_failures(log, conventions), technology.name, None, calibration, options)
        return replace(trace, details=(("anchor positions", "not known; give --anchors to locate"), *details))

    anchors_file = str(options.anchors or log.name)
    log, anchors = without_dropped(log, anchors or given_anchors(log.name, options), options.drop_anchors)
    log = _without_failures(screening.of_known_anchors(log, anchors, anchors_file), conventions)
    log, warnings = _calibrated(log, calibration, options, is_raw)
    sigma_m = options.sigma_m or technology.sigma_m
    warnings += check_units(log, _anchors_by_row(log, anchors), anchors_file, sigma_m, conventions.wrong_ranges)
    check_spacing(anchors_file, anchors.positions_m)
    log = screening.within_reach(log, anchors, conventions.out_of_reach)
    trace = _trace(log, technology.name, anchors, calibration, options)
    if not is_raw and options.calibration is None:
        warnings += screening.negative_range_warnings(log)
    warnings += screening.geometry_warnings(log.name, list(trace.epochs), anchors)
    return replace(trace, details=details, warnings=tuple(warnings))


def _without_failures(log: RangeLog, conventions: Conventions) -> RangeLog:
    return log.drop(np.isnan(log["range_m"]), conventions.failure, routine=conventions.failures_are_routine)


def without_dropped(log: RangeLog, anchors: Anchors, names: tuple[str, ...]) -> tuple[RangeLog, Anchors]:
    dropped = set(map(parse_id, names))
    if not dropped:
        return log, anchors
    if unknown := sorted(dropped - set(anchors.ids) - set(log["anchor"])):
        known = screening.listed(list(anchors.ids), 12)
        raise InputError(f"{log.name}: there is no anchor {quoted(unknown[0])} to drop; the anchors are {known}")
    if dropped.issuperset(anchors.ids):
        raise InputError(f"{log.name}: --drop-anchors leaves no anchor")
    rows = np.array([anchor in dropped for anchor in log["anchor"]], dtype=bool)
    return log.drop(rows, "left out by --drop-anchors", routine=True), anchors.without(dropped)


def _calibrated(log: RangeLog, calibration: Calibration, options: Options, is_raw: bool) -> tuple[RangeLog, list[str]]:
    offsets_m = calibration.offsets_m
    if not is_raw and options.calibration and not offsets_m and not calibration.observation_model:
        raise InputError(f"{options.calibration}: this calibrates echo logs, and {log.name} holds ranges")
    if not offsets_m:
        return log, []
    lacking = sorted(set(log["anchor"]) - set(offsets_m))
    warnings = [f"{options.calibration} has no offset for {screening.listed(lacking)}; 0 is used"] if lacking else []
    return log.with_columns(range_m=log["range_m"] - [offsets_m.get(a, 0.0) for a in log["anchor"]]), warnings


def _anchors_by_row(log: RangeLog, anchors: Anchors | None) -> FloatArray:
    if anchors is None:
        return np.full((len(log), 3), np.nan)
    index = {anchor: place for place, anchor in enumerate(anchors.ids)}
    return anchors.positions_m[[index[anchor] for anchor in log["anchor"]]]


def _trace(log: RangeLog, track: Track, anchors: Anchors | None, calibration: Calibration, options: Options) -> Trace:
    # Devices write 0 or a negative number for a noise that they could not estimate, and 0 or −127 for no RSSI.
    sigmas_m, rssi_dbm = log.numbers("sigma_m"), log.numbers("rssi_dbm")
    sigmas_m = np.where(sigmas_m > 0.0, sigmas_m, np.nan)
    rssi_dbm = np.where((rssi_dbm > -127.0) & (rssi_dbm != 0.0), rssi_dbm, np.nan)
    model = calibration.observation_model
    scene = Scene(
        track=track,
        anchor_ids=anchors.ids if anchors else (),
        anchors_m=anchors.positions_m if anchors else np.empty((0, 3)),
        measurements=frozenset(
            n for n, values in (("sigma", sigmas_m), ("rssi", rssi_dbm)) if np.isfinite(values).any()
        ),
        height_m=options.height_m,
        observation_model=asdict(model) if model else None,
    )
    ids, times_s, ranges_m, anchors_m = log["anchor"], log["time_s"], log["range_m"], _anchors_by_row(log, anchors)
    sweeps = sorted(rows_by_code(log["sweep"]), key=lambda rows: rows[-1])
    epochs = tuple(
        RangeEpoch(
            time_s=float(times_s[rows[-1]]),
            target=log["target"][rows[-1]] if "target" in log else "",
            anchor_ids=tuple(ids[rows]),
            anchors_m=anchors_m[rows],
            ranges_m=ranges_m[rows],
            sigmas_m=sigmas_m[rows],
            rssi_dbm=rssi_dbm[rows],
        )
        for rows in sweeps
    )
    ends = log.take(np.array([rows[-1] for rows in sweeps], dtype=np.int64))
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
