"""Putting a track that another program computed on the leaderboard."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from algorithms import AlgorithmError, available
from benchmarks.console.terminal import warnings_of
from benchmarks.runner.cache import cache_folder
from benchmarks.runner.engine import Engine
from benchmarks.runner.outside_fixes import fixes_at_epochs, result_of
from benchmarks.runner.resources import Resources
from benchmarks.studies.assembly import assembling, new_manifest
from benchmarks.studies.definition import Study
from benchmarks.studies.merging import merge, same_data
from benchmarks.studies.running import run_study
from datasets.catalog.download import sha256_of
from datasets.errors import InputError
from datasets.files.npz import Archive
from datasets.packing import unpack
from datasets.positions.reader import read_positions
from reports.folder import Results, own_files
from reports.results.manifest import AlgorithmInfo, Command, DatasetInfo
from reports.results.staging import check_destination


def score_track(
    file: Path, name: str, offline: bool, survey: bool, study: Study, out: Path, command: Command, resources: Resources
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
        result = result_of(fixes_at_epochs(trace, track))
        description = f"A track from another program, read from {file.name}."
        info = AlgorithmInfo(
            name=name, description=description, tracks=[prepared.track], offline=offline, code=sha256_of(file)
        )
        with assembling(Path(scratch, "track"), new_manifest(commands=[command])) as assembly:
            assembly.add_run(prepared, assembly.add_recording(prepared), name, info, result, survey)
        data = DatasetInfo(**prepared.facts["dataset"])
        known = earlier[0].manifest.datasets.get(trace.name) if earlier else None
        if study.algorithms or not (known and same_data(known, data)):
            earlier.append(run_study(study, Path(scratch, "others"), command, resources))
        merged = merge([*earlier, Results(Path(scratch, "track"))], out, resources.progress.warn)
    return merged, next(
        n for n, i in merged.manifest.datasets.items() if n.startswith(trace.name) and same_data(i, data)
    )
