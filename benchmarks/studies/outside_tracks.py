"""Putting a track that another program computed on the leaderboard."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from algorithms import AlgorithmError, FloatArray, Trace, available
from benchmarks.console.terminal import warnings_of
from benchmarks.runner.cache import cache_folder
from benchmarks.runner.engine import Engine
from benchmarks.runner.execution import Outcome
from benchmarks.runner.job import Result
from benchmarks.runner.resources import Resources
from benchmarks.studies.assembly import assembling, new_manifest
from benchmarks.studies.definition import Study
from benchmarks.studies.merging import merge, same_data
from benchmarks.studies.running import run_study
from datasets.catalog.download import sha256_of
from datasets.errors import InputError
from datasets.files.npz import Archive
from datasets.packing import unpack
from datasets.positions.reader import Positions, read_positions
from datasets.positions.truth import SAME_TIME_S, matching_groups, no_overlap
from reports.folder import Results, own_files
from reports.results.manifest import AlgorithmInfo, Command, DatasetInfo
from reports.results.staging import check_destination


def fixes_at_epochs(trace: Trace, track: Positions) -> FloatArray:
    """Each epoch takes the track's last row since the epoch before. Nothing is interpolated or looked up ahead."""
    if track.times_s is None:
        raise InputError(f"{track.file}: there are no times; expected the columns time_s,x_m,y_m,z_m")
    times_s, positions_m = trace.times_s, np.full((len(trace.epochs), 3), np.nan)
    for epochs, rows in matching_groups(trace, track):
        epochs = epochs[np.argsort(times_s[epochs], kind="stable")]
        rows = rows[np.argsort(track.times_s[rows], kind="stable")]
        at_s = times_s[epochs]
        # A program may tag its fix a little after the epoch: RTKLIB takes off the receiver's clock error.
        ends_s = at_s + np.minimum(np.diff(at_s, append=np.inf) / 2, SAME_TIME_S)
        last = np.searchsorted(track.times_s[rows], ends_s, side="right") - 1
        first_span_s = at_s[1] - at_s[0] if len(at_s) > 1 else 2 * SAME_TIME_S
        starts_s = np.minimum(np.concatenate([[at_s[0] - first_span_s / 2], ends_s[:-1]]), np.nextafter(at_s, -np.inf))
        found = (last >= 0) & (track.times_s[rows][last] > starts_s)
        positions_m[epochs[found]] = track.positions_m[rows[last[found]]]
    if np.isnan(positions_m[:, 0]).all():
        raise no_overlap(trace, track)
    positions_m[np.isnan(positions_m[:, 2]), 2] = trace.scene.held_height_m or 0.0
    positions_m[np.isnan(positions_m).any(axis=1)] = np.nan
    return positions_m


def score_track(
    file: Path, name: str, offline: bool, study: Study, out: Path, command: Command, resources: Resources
) -> tuple[Results, str]:
    """Add the track to the results in `out`, along with the study's algorithms if its data set is new there."""
    earlier = [Results(out)] if check_destination(out, own_files) else []
    subjects, _ = study.subjects()
    if len(subjects) != 1:
        raise InputError(f"{' '.join(study.datasets)}: name the one data set or recording that the track belongs to")
    if name in available():
        raise AlgorithmError(f'"{name}" is an installed algorithm; give the track another name with --name')
    with cache_folder() as cache, tempfile.TemporaryDirectory(prefix="tofbench-") as scratch:
        (prepared,) = Engine(cache, resources).prepare(subjects)
        trace = replace(unpack(Archive.load(prepared.inputs[0])), name=prepared.subject.name)
        strict = bool(study.options.get("strict"))
        track = read_positions(file, trace.scene, strict=strict, near_s=float(np.median(trace.times_s)))
        for warning in [*prepared.facts["warnings"], *warnings_of(replace(trace, skipped=track.skipped))]:
            resources.progress.warn(warning)
        count = len(trace.epochs)
        outcome = Outcome(fixes_at_epochs(trace, track), np.full((count, 3, 3), np.nan), np.full(count, np.nan))
        description = f"A track from another program, read from {file.name}."
        info = AlgorithmInfo(
            name=name, description=description, tracks=[prepared.track], offline=offline, code=sha256_of(file)
        )
        with assembling(Path(scratch, "track"), new_manifest(commands=[command])) as assembly:
            assembly.add_run(prepared, assembly.add_recording(prepared), name, info, Result("ok", "", outcome))
        data = DatasetInfo(**prepared.facts["dataset"])
        known = earlier[0].manifest.datasets.get(trace.name) if earlier else None
        if study.algorithms or not (known and same_data(known, data)):
            earlier.append(run_study(study, Path(scratch, "others"), command, resources))
        merged = merge([*earlier, Results(Path(scratch, "track"))], out, resources.progress.warn)
    return merged, next(
        n for n, i in merged.manifest.datasets.items() if n.startswith(trace.name) and same_data(i, data)
    )
