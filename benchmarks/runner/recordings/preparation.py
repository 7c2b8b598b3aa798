"""Reading each recording once. Its epochs and its truth go to separate files, and a run gets the first alone."""

import hashlib
from collections.abc import Collection
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from algorithms import BoolArray, Trace
from algorithms.core.plugins import entry_points
from benchmarks.console.terminal import warnings_of
from benchmarks.runner import held_out
from benchmarks.runner.cache import mark_used
from benchmarks.runner.fingerprint import digest, digest_of_files, environment, project_code, source_closure
from benchmarks.runner.recordings.folds import split_fold
from benchmarks.runner.recordings.raw_files import raw_archive
from benchmarks.runner.recordings.subject import Part, Prepared, Request, Subject
from datasets.adapters import ENTRY_POINT_GROUP
from datasets.catalog.entry import Entry
from datasets.catalog.public import sources
from datasets.files.archive import Archive, DamagedArchive, table_arrays
from datasets.files.checksums import sha256_of
from datasets.files.notes import assumptions
from datasets.files.source import Source
from datasets.files.writing import write_bytes
from datasets.loading import opened
from datasets.packing import pack
from datasets.recording import Recording


def reader_code() -> str:
    """A digest of all the code that turns files, or a simulator's seed, into a trace and its tables."""
    roots: list[Path] = []
    for point in entry_points(ENTRY_POINT_GROUP):
        try:
            found = find_spec(point.module)
        except Exception:  # it is reported when the adapters are loaded
            continue
        roots += [Path(found.origin)] if found and found.origin else []
    ours = project_code("datasets", "datasets/catalog/public.toml", "algorithms", "gps", "wifi", "benchmarks")
    return digest(ours, digest_of_files(source_closure(roots)), environment())


def path_for(subject: Subject, cache: Path, code: str) -> Path:
    entry = subject.entry()
    content: Any = None
    if entry.origin != "simulator" or subject.train or any(isinstance(v, Path | str) for v in subject.options.values()):
        with opened(entry, subject.seed, subject.train, **subject.options) as recording:
            given = [value for value in vars(recording.options).values() if not isinstance(value, Path)]
            parts = [[v for v in vars(part.options).values() if not isinstance(v, Path)] for part in recording.training]
            facts = [value for value in vars(entry).values() if isinstance(value, str | int | float)]
            references = [(track.name, track.note, _checksum(track.file)) for track in entry.references]
            content = [given, parts, _checksums(recording), facts, references]
    return cache / f"recording-{digest(vars(subject), content, code)}.bin"


def parts_for(subject: Subject, wanted: Collection[Part]) -> set[Part]:
    """A user's own training data is always read, so that a mistake in it is reported."""
    is_always_read = subject.train or subject.training_part is not None or subject.entry().origin == "files"
    return {*wanted, "training"} if is_always_read else set(wanted)


def cached(subject: Subject, path: Path, parts: set[Part]) -> Prepared | None:
    """None if it lacks one of these parts, or if any of its files is missing or damaged."""
    try:
        prepared = Prepared(subject, path, Archive.load(path).facts)
        if not parts <= set(prepared.facts["parts"]):
            return None
        mark_used(path)
        for file in (*prepared.inputs, *filter(None, [prepared.raw_files if "raw files" in parts else None])):
            Archive.load(file)
            mark_used(file)
    except DamagedArchive:
        return None
    return prepared


def prepare_all(requests: list[Request]) -> list[Prepared]:
    return [prepare(*request) for request in requests]


def prepare(subject: Subject, path: Path, parts: set[Part]) -> Prepared:
    from benchmarks.runner.recordings.outside_fixes import reference_fixes
    from benchmarks.runner.recordings.tables import venue_tables

    entry, checked = subject.entry(), not subject.is_as_catalogued()
    with opened(entry, subject.seed, subject.train, **subject.options) as recording:
        tested = recording.read(subject.name, subject.seed, checked=checked) if subject.training_part is None else None
        training = recording.read_training(subject.seed, tested, checked=checked) if "training" in parts else []
        trace = tested or training.pop(subject.training_part or 0)
        checksums = _checksums(recording)
        wants_raw = "raw files" in parts and tested and trace.scene.frame == "ecef"
        raw_files = _save(raw_archive(recording, trace), path.parent) if wants_raw else None
    if subject.fold is not None:
        trace, rest = split_fold(trace, subject.fold)
        training += rest
    trained = training_epochs(entry, recording, trace) if tested else np.ones(len(trace.epochs), bool)
    is_training = entry.training or (not np.isfinite(trace.truth_m[~trained]).any() and trained.any())
    unscored = np.zeros_like(trained) if is_training else trained
    files = [
        _save(pack(trace, with_truth=False), path.parent),
        *(_save(pack(part, with_truth=True), path.parent) for part in training),
    ]
    warnings = [text for part in (trace, *training) for text in warnings_of(part)]
    if subject.is_as_catalogued():
        warnings = []
    if not trace.has_truth:
        warnings.append(_without_truth(subject.name, trace))
    arrays = table_arrays(venue_tables(trace, unscored))
    references = []
    for index, fixes in enumerate(reference_fixes(entry, trace) if tested else ()):
        track, problem = entry.references[index], fixes if isinstance(fixes, str) else ""
        references.append({"name": track.name, "note": track.note, "problem": problem})
        if not isinstance(fixes, str):
            arrays[f"reference-{index}"] = fixes
    if trace.floor_plan:
        arrays["floor_plan"] = np.frombuffer(trace.floor_plan.png, np.uint8)
    facts = {
        "files": files,
        "raw_files": raw_files,
        "parts": sorted(parts),
        "sensors": trace.scene.sensors,
        "held_out": not trace.has_truth and not held_out.obstacle(trace),
        "warnings": list(dict.fromkeys(warnings)),
        "notes": [] if entry.origin != "files" else [f"{subject.name}: {text}" for text in assumptions(trace)],
        "references": references,
        "dataset": _describe(subject, entry, trace, checksums)
        | {"training": bool(is_training), "training_s": entry.training_s if unscored.any() else None},
    }
    Archive(facts, arrays).save(path)
    return Prepared(subject, path, facts)


def training_epochs(entry: Entry, recording: Recording, trace: Trace) -> BoolArray:
    """Those in the seconds at the data set's start that defaults may be chosen on, whatever --from cuts off."""
    if entry.training_s is None or entry.recording is None:
        return np.zeros(len(trace.epochs), bool)
    cut_s = (recording.options.from_s or 0.0) - (entry.recording.options.from_s or 0.0)
    return trace.times_s - trace.times_s.min() + cut_s < entry.training_s


def _without_truth(name: str, trace: Trace) -> str:
    if obstacle := held_out.obstacle(trace):
        return f"{name} has no truth, so there are tracks and times but no ranking ({obstacle}); give --truth"
    return (
        f"{name} has no truth, so the ranking is by held_out_m: how well the fixes predict the ranges to an anchor "
        "that is left out. This measures consistency, not accuracy; for errors, give --truth"
    )


def _save(archive: Archive, cache: Path) -> str:
    content = archive.content()
    return write_bytes(cache / f"epochs-{hashlib.sha256(content).hexdigest()[:32]}.bin", content).name


def _checksums(recording: Recording) -> list[dict[str, str]]:
    return [{"name": path.name, "sha256": _checksum(path)} for path in recording.inputs]


def _checksum(path: Path) -> str:
    # Source gives the message for a file that is missing, empty or a folder.
    return sha256_of(Source(path).path)


def _shown(option: Any) -> str:
    if isinstance(option, tuple | list | np.ndarray):
        return ",".join(map(str, option))
    return option.name if isinstance(option, Path) else str(option)


def _describe(subject: Subject, entry: Entry, trace: Trace, checksums: list[dict[str, str]]) -> dict[str, Any]:
    """The fields of `reports.manifest.DatasetInfo`."""
    return {
        "track": trace.scene.track,
        "track_title": trace.scene.technology.title,
        "frame": trace.scene.frame,
        "description": entry.description,
        "simulated": entry.simulated,
        "citation": asdict(entry.citation) if entry.citation else None,
        "venue": entry.venue,
        "truth_quality": entry.truth_quality,
        "defects": dict(trace.defects),
        "credit": entry.credit,
        "licence": entry.licence,
        "url": sources()[entry.source].url if entry.source else "",
        "options": {name: _shown(value) for name, value in subject.options.items()},
        "inputs": {str(subject.seed): checksums},
        "sigma_m": trace.scene.sigma_m,
        "floors_m": list(trace.scene.floors_m),
        "floor_plan_extent_m": list(trace.floor_plan.extent_m) if trace.floor_plan else None,
    }
