"""Putting tracks that another program computed on the leaderboard."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from algorithms import SENSORS, AlgorithmError, available
from algorithms.core.errors import suggestion
from benchmarks.console.progress import Progress
from benchmarks.console.terminal import warnings_of
from benchmarks.runner.cache import cache_folder
from benchmarks.runner.engine import Engine
from benchmarks.runner.fingerprint import digest_of_files
from benchmarks.runner.job import Result
from benchmarks.runner.recordings.outside_fixes import fixes_at_epochs, result_of
from benchmarks.runner.recordings.subject import Prepared
from benchmarks.runner.resources import Resources
from benchmarks.studies.assembly import assembling, new_manifest
from benchmarks.studies.definition import Study
from benchmarks.studies.exporting import file_name
from benchmarks.studies.merging import merge, same_data
from benchmarks.studies.running import run_study, say_findings
from datasets.errors import InputError
from datasets.files.archive import Archive
from datasets.files.checksums import sha256_of
from datasets.packing import unpack
from datasets.positions.reader import read_positions
from reports.folder import Results, own_files
from reports.results.manifest import AlgorithmInfo, Command, DatasetInfo
from reports.results.staging import check_destination

_SUFFIXES = (".csv", ".pos")


@dataclass(frozen=True)
class Outsider:
    """Another program, and what it says that it used."""

    path: Path
    """Its track; or a folder that has one for each data set."""
    name: str
    offline: bool = False
    survey: bool = False
    uses: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.name in available():
            raise AlgorithmError(f'"{self.name}" is an installed algorithm; give the track another name with --name')
        if unknown := [sensor for sensor in self.uses if sensor not in SENSORS]:
            raise InputError(f'no sensor is named "{unknown[0]}"; {suggestion(unknown[0], SENSORS)}')
        if not self.path.exists():
            raise InputError(f"{self.path}: no such file or folder")

    def file_for(self, dataset: str) -> Path:
        if not self.path.is_dir():
            return self.path
        files = [self.path / f"{file_name(dataset)}{suffix}" for suffix in _SUFFIXES]
        return next(filter(Path.exists, files), files[0])


def score_tracks(
    outsider: Outsider, study: Study, out: Path, command: Command, resources: Resources
) -> tuple[Results, list[str]]:
    """Add the tracks to the results in `out`, along with the study's algorithms on the data sets that are new there.

    Returns the results, and the names that the data sets have in them.
    """
    earlier = [Results(out)] if check_destination(out, own_files) else []
    subjects, _ = study.subjects()
    if not subjects or (len(subjects) > 1 and not outsider.path.is_dir()):
        advice = "name the one data set or recording that the track belongs to, or give a folder of tracks"
        raise InputError(f"{' '.join(study.datasets)}: {advice}")
    with cache_folder() as cache, tempfile.TemporaryDirectory(prefix="tofbench-") as scratch:
        recordings = Engine(cache, resources).prepare(subjects, () if earlier else ("training", "raw files"))
        info = _described(outsider, recordings, resources.progress)
        with assembling(Path(scratch, "track"), new_manifest(commands=[command])) as assembly:
            for prepared in recordings:
                result = _result(outsider, prepared, bool(study.options.get("strict")), resources.progress)
                assembly.add_run(prepared, assembly.add_recording(prepared), info.name, info, result, outsider.survey)
        data = {prepared.subject.name: DatasetInfo(**prepared.facts["dataset"]) for prepared in recordings}
        known = earlier[0].manifest.datasets if earlier else {}
        new = [s for s in subjects if s.name not in known or not same_data(known[s.name], data[s.name])]
        if not study.algorithms:  # the run beside it says the same of its own data sets
            say_findings([p for p in recordings if p.subject not in new], resources.progress)
        if study.algorithms or new:
            beside = study if study.algorithms else replace(study, datasets=tuple(w for s in new for w in s.what))
            earlier.append(run_study(beside, Path(scratch, "others"), command, resources))
        merged = merge([*earlier, assembly.results], out, resources.progress.warn)
    placed = merged.manifest.datasets.items()
    return merged, [next(n for n, i in placed if n.startswith(name) and same_data(i, data[name])) for name in data]


def _described(outsider: Outsider, recordings: Sequence[Prepared], progress: Progress) -> AlgorithmInfo:
    path = outsider.path
    files = [file for prepared in recordings if (file := outsider.file_for(prepared.subject.name)).is_file()]
    if path.is_dir() and len(files) < len(recordings):
        strays = sorted(file.name for file in path.iterdir() if file.suffix in _SUFFIXES and file not in files)
        if strays:
            progress.warn(f"{path}: no data set here has the name of {', '.join(strays)}")
    return AlgorithmInfo(
        name=outsider.name,
        description=f"A track from another program, read from {path.resolve().name}.",
        tracks=list(dict.fromkeys(prepared.track for prepared in recordings)),
        offline=outsider.offline,
        uses=list(outsider.uses),
        code=sha256_of(path) if path.is_file() else digest_of_files(files),
    )


def _result(outsider: Outsider, prepared: Prepared, strict: bool, progress: Progress) -> Result:
    """In a folder, a missing or unreadable track is a failed row, so that leaving out a hard data set does not pay."""
    trace = replace(unpack(Archive.load(prepared.inputs[0])), name=prepared.subject.name)
    if not (file := outsider.file_for(trace.name)).exists():
        return Result("failed", f"there is no {file.name} in {outsider.path.resolve().name}")
    try:
        track = read_positions(file, trace.scene, strict=strict, near_s=float(np.median(trace.times_s)))
        for warning in warnings_of(replace(trace, skipped=track.skipped, warnings=track.warnings)):
            progress.warn(warning)
        return result_of(fixes_at_epochs(trace, track))
    except InputError as error:
        if not outsider.path.is_dir():
            raise
        return Result("failed", str(error).replace(str(file), file.name))
