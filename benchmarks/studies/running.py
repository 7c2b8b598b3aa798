"""Running a study from end to end: what `tofbench run` and `benchmarks.run` both do."""

import importlib
import shlex
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from algorithms import AlgorithmError
from algorithms.core.errors import suggestion
from benchmarks.console.progress import Progress
from benchmarks.console.terminal import say_note
from benchmarks.runner.cache import cache_folder
from benchmarks.runner.contenders.contender import contenders
from benchmarks.runner.engine import Engine, parts_wanted
from benchmarks.runner.recordings.subject import Prepared
from benchmarks.runner.resources import Resources
from benchmarks.runner.workers.isolation import get_ready
from benchmarks.studies.definition import Study, absence_note
from benchmarks.studies.failure_reports import failure_reports
from benchmarks.studies.reuse import results_of_runs
from datasets import catalog
from reports.folder import Results, own_files
from reports.results.manifest import Command
from reports.results.staging import check_destination


def without_folders(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(without_folders, value))
    if not isinstance(value, str | Path):
        return value
    flag, equals, rest = str(value).partition("=") if str(value).startswith("--") else ("", "", str(value))
    return flag + equals + rest.replace("\\", "/").rstrip("/").rpartition("/")[2]


def typed_command(arguments: Sequence[str]) -> Command:
    """The command line, quoted so that a shell takes each word as it stands."""
    private = {index + 1 for index, word in enumerate(arguments) if word == "--cluster"}
    portable = [w for i, w in enumerate(arguments) if i not in private and not w.startswith("--cluster")]
    return Command(
        typed=shlex.join(["tofbench", *arguments]), portable=shlex.join(["tofbench", *map(without_folders, portable)])
    )


def run_study(
    study: Study,
    out: Path,
    command: Command,
    resources: Resources,
) -> Results:
    progress = resources.progress
    check_destination(out, own_files)
    subjects, absent = study.subjects()
    get_ready()
    with cache_folder(temporary=resources.debug) as folder, ThreadPoolExecutor(1) as meanwhile:
        if not resources.debug:  # it will be needed, and this thread only waits for the workers
            meanwhile.submit(importlib.import_module, "pandas" if resources.reuse else "benchmarks.studies.assembly")
        engine = Engine(folder, resources, study.timeout_s)
        chosen, warnings = contenders(study.algorithms, resources.workers, study.timeout_s, resources.debug)
        labels = [contender.spec.label for contender in chosen]
        labels += [other.spec.label for c in chosen if not study.algorithms and (other := c.in_other_class())]
        if study.baseline and study.baseline not in labels:
            raise AlgorithmError(
                f'the baseline "{study.baseline}" is not in the run; {suggestion(study.baseline, labels)}'
            )
        tracks = {track for contender in chosen for track in contender.tracks}
        known = catalog.entries()
        wanted = [s for s in subjects if s.what[0] not in known or s.track() in tracks]
        parts = parts_wanted(chosen, both_classes=not study.algorithms)
        recordings = [prepared for prepared in engine.prepare(wanted or subjects, parts) if prepared.track in tracks]
        if not recordings:
            raise AlgorithmError(f"none of the algorithms works on this data; they are for {', '.join(sorted(tracks))}")
        if study.algorithms:
            idle = [c for c in chosen if not any(prepared.track in c.tracks for prepared in recordings)]
            warnings += [f"{c.spec.label} is left out: it is for {', '.join(c.tracks)}" for c in idle]
        say_findings(recordings, progress, warnings)
        meanwhile.shutdown()  # before any step is timed
        runs = engine.run(recordings, chosen, both_classes=not study.algorithms, left_out=study.leaves_out)
        for report in failure_reports(runs, out, resources.debug):
            say_note(report)
        results = results_of_runs(out, runs, command, study.baseline)
    if absent:
        progress.note(absence_note(absent))
    if heavy := [c.spec.label for c in chosen if any(study.leaves_out(c, p) for p in recordings)]:
        progress.note(f"note: {', '.join(heavy)}: too slow on some data sets, and left out there; --full adds them.")
    return results


def say_findings(recordings: Sequence[Prepared], progress: Progress, warnings: Sequence[str] = ()) -> None:
    """What was assumed about a user's files, and what is wrong with them."""
    for note in dict.fromkeys(text for prepared in recordings for text in prepared.facts["notes"]):
        progress.note(f"note: {note}")
    for warning in dict.fromkeys([*warnings, *(text for p in recordings for text in p.facts["warnings"])]):
        progress.warn(warning)
