"""The truth as the options describe it: its file or position, its clock, and the lever arms."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from algorithms import Trace
from datasets.errors import InputError, quoted
from datasets.options import Options, Points
from datasets.positions.poses import rotated
from datasets.positions.reader import Positions, one_position, read_positions
from datasets.positions.truth import with_truth
from datasets.tables.columns import parse_id


def with_given_truth(trace: Trace, options: Options) -> Trace:
    if isinstance(options.truth, Path):
        near_s = float(np.median(trace.times_s)) - (options.truth_offset_s or 0.0)
        truth = read_positions(
            options.truth, trace.scene, strict=options.strict, near_s=near_s, columns=options.truth_columns
        )
    elif options.truth is not None:
        truth = one_position(options.truth, trace.scene)
    elif trace.has_truth and (options.truth_offset_s or options.lever_arm_m):
        truth = _own_truth(trace)
    else:
        return trace
    if options.lever_arm_m:
        if trace.scene.frame == "ecef":
            raise InputError(f"{trace.name}: a lever arm is for a local frame; give the truth of the antenna")
        truth = _at_antennas(truth, options.lever_arm_m, {epoch.target for epoch in trace.epochs})
    if options.truth_offset_s and truth.times_s is not None:
        truth = replace(truth, times_s=truth.times_s + options.truth_offset_s)
    if "range" in trace.scene.measurements:
        truth = _told_apart(truth, trace)
    return with_truth(trace, truth)


def _own_truth(trace: Trace) -> Positions:
    """The truth that the log's own rows gave."""
    segments = np.array(trace.segment_ids, dtype=object) if trace.segment_ids else None
    targets = np.array([epoch.target for epoch in trace.epochs], dtype=object)
    return Positions(trace.name, trace.times_s, trace.truth_m, segments, targets, lines=np.arange(len(targets)) + 1)


def _told_apart(truth: Positions, trace: Trace) -> Positions:
    """Truth whose clock restarts as the log's does gets its segments. One track for several gets a warning."""
    names = np.array(list(dict.fromkeys(trace.segment_ids)), dtype=object)
    if (targets := len({epoch.target for epoch in trace.epochs})) > 1:
        doubt = f"{targets:,} devices; add a target column" if truth.targets is None else ""
    elif truth.times_s is None or truth.segments is not None or (np.diff(trace.times_s) >= 0).all():
        doubt = ""
    elif (runs := np.cumsum(np.diff(truth.times_s, prepend=-np.inf) < 0))[-1] + 1 == len(names):
        return replace(truth, segments=names[runs])
    else:
        doubt = f"{len(names):,} segments whose clocks start again; add a segment column"
    warning = f"{truth.file}: one truth serves {doubt}, or choose one with --segments"
    return replace(truth, warnings=(*truth.warnings, warning)) if doubt else truth


def _at_antennas(truth: Positions, arms_m: Points, targets: Collection[str]) -> Positions:
    """The truth of a body, moved along the lever arm of each target. An arm named "" is every target's."""
    arms = {parse_id(target): np.array(arm_m) for target, arm_m in arms_m}
    if truth.quaternions is None and any(arm_m[:2].any() for arm_m in arms.values()):
        raise InputError(f"{truth.file}: a lever arm that is not upright needs the body's orientation, as qw,qx,qy,qz")
    moved_m = {
        target: truth.positions_m
        + (arm_m if truth.quaternions is None or not arm_m.any() else rotated(arm_m, truth.quaternions))
        for target, arm_m in arms.items()
    }
    if list(arms) == [""]:
        return replace(truth, positions_m=moved_m[""])
    if missing := sorted(set(targets) - arms.keys()):
        raise InputError(f"{truth.file}: lever_arm_m has no arm for the target {quoted(missing[0])}")
    if truth.times_s is None or truth.lines is None or truth.targets is not None:
        raise InputError(f"{truth.file}: a lever arm for each target needs the track of the one body that carries them")
    return replace(
        truth,
        times_s=np.tile(truth.times_s, len(arms)),
        positions_m=np.concatenate(list(moved_m.values())),
        segments=None if truth.segments is None else np.tile(truth.segments, len(arms)),
        targets=np.repeat(np.array(list(arms), dtype=object), len(truth.lines)),
        lines=np.tile(truth.lines, len(arms)),
        quaternions=None,
    )
