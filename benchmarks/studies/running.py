"""Running a study from end to end: what `tofbench run` and `benchmarks.run` both do."""

import os
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from algorithms import AlgorithmError, Estimator
from algorithms.core.errors import suggestion
from algorithms.core.plugins import origin
from benchmarks.console.progress import Progress
from benchmarks.runner.cache import cache_folder
from benchmarks.runner.contender import contenders
from benchmarks.runner.engine import Engine
from benchmarks.runner.resources import Resources
from benchmarks.studies.assembly import assembling, new_manifest
from benchmarks.studies.definition import Study
from datasets import catalog
from reports.folder import Results, own_files
from reports.results.manifest import Command
from reports.results.staging import check_destination

Word = str | os.PathLike[str]


def run(
    datasets: Word | Sequence[Word],
    algorithms: Word | type[Estimator] | Sequence[Word | type[Estimator]] = (),
    *,
    out: Word = "results",
    jobs: int | None = None,
    seeds: int | None = None,
    timeout_s: float | None = None,
    full: bool | None = None,
    train: Word | Sequence[Word] = (),
    baseline: str | None = None,
    cache: bool = True,
    cluster: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Results:
    """What `tofbench run` does. The result's `summary`, `leaderboard`, `ranking` and `fixes` are DataFrames.

    An algorithm is an `ALGO` text, or an estimator class from a file of its own. Further keywords are those of
    `datasets.load`.
    """
    words, texts, parts = _words(datasets), _words(algorithms), _words(train)
    settings = {"seeds": seeds, "timeout_s": timeout_s, "full": full, "baseline": baseline}
    study = Study.of(words, algorithms=texts, train=parts, options=options, **settings)
    given = {"algorithms": texts, "train": parts, **settings, **options}

    def call(shown: Callable[[Any], Any]) -> str:
        keywords = "".join(f", {key}={shown(value)!r}" for key, value in given.items() if value not in (None, ()))
        return f"benchmarks.run({shown(words)!r}{keywords})"

    command = Command(typed=call(lambda value: value), portable=call(_without_folders))
    return run_study(study, Path(out), command, Resources(jobs, cache, cluster, Progress(progress)))


def _words(given: Any) -> tuple[str, ...]:
    items = [given] if isinstance(given, str | os.PathLike | type) else given
    return tuple(_locator(item) if isinstance(item, type) else os.fspath(item) for item in items)


def _locator(cls: Any) -> str:
    if cls.__module__ == "__main__" or "<locals>" in cls.__qualname__:
        raise AlgorithmError(
            f"{cls.__name__} has to stand at the top level of a file of its own, for a worker to import it"
        )
    return cls.name if cls.__module__.startswith("algorithms.") else f"{origin(cls)}#{cls.name}"


def _without_folders(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_without_folders, value))
    if not isinstance(value, str | Path):
        return value
    flag, equals, rest = str(value).partition("=") if str(value).startswith("--") else ("", "", str(value))
    return flag + equals + rest.replace("\\", "/").rstrip("/").rpartition("/")[2]


def typed_command(arguments: Sequence[str]) -> Command:
    """The command line, quoted so that a shell takes each word as it stands."""
    private = {index + 1 for index, word in enumerate(arguments) if word == "--cluster"}
    portable = [w for i, w in enumerate(arguments) if i not in private and not w.startswith("--cluster")]
    return Command(
        typed=shlex.join(["tofbench", *arguments]), portable=shlex.join(["tofbench", *map(_without_folders, portable)])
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
    with cache_folder() as folder:
        engine = Engine(folder, resources, study.timeout_s)
        chosen, warnings = contenders(study.algorithms, resources.workers, study.timeout_s)
        labels = [contender.spec.label for contender in chosen]
        labels += [other.spec.label for c in chosen if not study.algorithms and (other := c.in_other_class())]
        if study.baseline and study.baseline not in labels:
            raise AlgorithmError(
                f'the baseline "{study.baseline}" is not in the run; {suggestion(study.baseline, labels)}'
            )
        tracks = {track for contender in chosen for track in contender.tracks}
        known = catalog.entries()
        wanted = [s for s in subjects if s.what[0] not in known or s.track() in tracks]
        recordings = [prepared for prepared in engine.prepare(wanted or subjects) if prepared.track in tracks]
        if not recordings:
            raise AlgorithmError(f"none of the algorithms works on this data; they are for {', '.join(sorted(tracks))}")
        if study.algorithms:
            idle = [c for c in chosen if not any(prepared.track in c.tracks for prepared in recordings)]
            warnings += [f"{c.spec.label} is left out: it is for {', '.join(c.tracks)}" for c in idle]
        for warning in dict.fromkeys([*warnings, *(text for p in recordings for text in p.facts["warnings"])]):
            progress.warn(warning)
        runs = engine.run(recordings, chosen, both_classes=not study.algorithms)
        with assembling(out, new_manifest(commands=[command], baseline=study.baseline)) as assembly:
            assembly.add_runs(runs)
    if absent:
        progress.note(
            f"note: the public recordings ({', '.join(absent)}) are not on this machine, and were left out. "
            "`tofbench data fetch` downloads them; or set TOFBENCH_DATA to a folder that has them."
        )
    return assembly.results
