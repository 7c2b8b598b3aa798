"""Gets recordings prepared and runs done: from the cache, in local processes, or on a cluster."""

import math
from collections.abc import Callable, Collection, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path

from algorithms.core.tracks import TECHNOLOGIES
from benchmarks.console.progress import Progress
from benchmarks.runner import job
from benchmarks.runner.cache import mark_used
from benchmarks.runner.contenders.contender import Contender
from benchmarks.runner.fingerprint import digest, environment, machine, programs, project_code
from benchmarks.runner.job import Job, Result
from benchmarks.runner.recordings import preparation
from benchmarks.runner.recordings.subject import Part, Prepared, Request, Subject
from benchmarks.runner.resources import DEFAULT_TIMEOUT_S, Resources
from benchmarks.runner.schedule import Schedule
from benchmarks.runner.workers.isolation import Lost, map_here, map_isolated
from datasets.errors import InputError
from datasets.files.archive import DamagedArchive

_LARGEST_BATCH = 10


@dataclass(eq=False)
class Run:
    prepared: Prepared
    contender: Contender
    job: Job
    failure: Result | None = None
    cached: bool = False

    @property
    def survey(self) -> bool:
        """Whether the run belongs to the class that uses training data."""
        return self.contender.learns and bool(self.job.training or self.contender.survey)

    def result(self) -> Result:
        """Read when it is needed, so that memory does not grow with the number of runs."""
        return self.failure or Result.load(self.job.output)


@dataclass
class Engine:
    cache: Path
    resources: Resources
    timeout_s: float = DEFAULT_TIMEOUT_S

    def prepare(
        self, subjects: Sequence[Subject], parts: Collection[Part] = ("training", "raw files")
    ) -> list[Prepared]:
        code = preparation.reader_code()
        wanted = [(s, preparation.path_for(s, self.cache, code), preparation.parts_for(s, parts)) for s in subjects]
        done = {request[1]: preparation.cached(*request) if self.resources.reuse else None for request in wanted}
        requests = [request for request in wanted if not done[request[1]]]
        with self.resources.progress.bar("Reading", len(requests)) as advance:
            batches = _in_batches(requests, self.resources.workers)
            for batch, answer in map_isolated(preparation.prepare_all, batches, self.resources.workers, None):
                if isinstance(answer, Lost):
                    raise InputError(f"{batch[0][0].name}: while reading it, {answer.reason}")
                for prepared in answer:
                    done[prepared.path] = prepared
                    advance(prepared.subject.name)
        return list(filter(None, (done[path] for _, path, _ in wanted)))

    def run(
        self,
        recordings: Sequence[Prepared],
        contenders: Sequence[Contender],
        both_classes: bool = False,
        left_out: Callable[[Contender, Prepared], bool] = lambda *_: False,
    ) -> list[Run]:
        """Every contender on every recording of its tracks; with `both_classes`, with and without any survey."""
        runs = [
            self._planned(prepared, entrant)
            for prepared in recordings
            for contender in contenders
            if prepared.track in contender.tracks and not left_out(contender, prepared)
            for entrant in (_in_both_classes(contender, prepared) if both_classes else [contender])
        ]
        waiting: dict[Job, list[Run]] = {}
        for run in runs:
            if not (run.cached or run.failure):
                waiting.setdefault(run.job, []).append(run)
        title = f"Running ({cached:,} cached)" if (cached := sum(run.cached for run in runs)) else "Running"
        progress = Progress() if self.resources.debug else self.resources.progress  # a bar would draw over the debugger
        with progress.bar(title, len(waiting)) as advance, closing(self._perform(waiting)) as answers:
            for done, answer in answers:
                for run in waiting[done]:
                    run.failure = Result(answer.status, answer.reason) if isinstance(answer, Lost) else answer
                advance(f"{done.spec.label} on {waiting[done][0].prepared.subject.name}")
        return runs

    @cached_property
    def _setting(self) -> str:
        """All that a result depends on beside the estimator and its input."""
        own = (f"benchmarks/runner/{name}.py" for name in ("execution", "job", "held_out", "recordings/raw_files"))
        harness = project_code("algorithms/core", "datasets/packing.py", *own)
        return digest(harness, environment(), self.resources.cluster or machine())

    @cached_property
    def _programs(self) -> str:
        return programs()

    def _planned(self, prepared: Prepared, contender: Contender) -> Run:
        spec, (epochs, *training) = contender.spec, prepared.inputs
        training = training if contender.learns else []
        raw_files = prepared.raw_files if spec.reads_raw_files else None
        debug = self.resources.debug
        planned = Job(
            spec,
            epochs,
            tuple(training),
            Path(),
            contender.uses,
            raw_files,
            prepared.facts["held_out"] and not debug,
            debug,
        )
        files, programs = [file.name for file in planned.inputs], contender.starts_programs and self._programs
        key = digest(files, planned.held_out, spec.label, contender.code, self._setting, programs)
        run = Run(prepared, contender, replace(planned, output=self.cache / f"run-{key}.bin"))
        if contender.broken:
            run.failure = Result(contender.broken.status, contender.broken.reason)
        elif contender.survey and not training:
            run.failure = Result("skipped", "there is no survey; give a recording with truth with --train")
        elif lacking := [sensor for sensor in contender.uses if sensor not in prepared.facts["sensors"]]:
            run.failure = Result("skipped", f"the recording has no {' and no '.join(lacking)}")
        elif self.resources.reuse:
            try:
                run.result()
            except DamagedArchive:
                return run
            run.cached = True
            mark_used(run.job.output)
        return run

    def _perform(self, waiting: dict[Job, list[Run]]) -> Generator[tuple[Job, Result | Lost | None], None, None]:
        if not waiting:
            return
        if self.resources.cluster:
            from benchmarks.runner.cluster import map_on_cluster

            plugins = {planned: runs[0].contender for planned, runs in waiting.items()}
            yield from map_on_cluster(self.resources.cluster, plugins, self.timeout_s, self.resources.progress)
            return
        if self.resources.debug:
            yield from map_here(job.perform, waiting, 1, None)
            return
        if self.timeout_s < DEFAULT_TIMEOUT_S:
            # A short limit is meant for the work. A built-in's first compilation must not eat it up.
            built_in = [
                runs[0] for runs in waiting.values() if runs[0].contender.compiled and not runs[0].contender.own_files
            ]
            firsts = {(run.job.spec.name, run.prepared.track): run.job for run in built_in}
            list(map_isolated(job.warm_up, firsts.values(), self.resources.workers, DEFAULT_TIMEOUT_S))
        schedule = Schedule({planned: runs[0].prepared.track for planned, runs in waiting.items()})
        for planned, answer in map_isolated(job.perform, schedule, self.resources.workers, self.timeout_s):
            schedule.finished(planned)
            if answer is None and waiting[planned][0].contender.was_edited():
                planned.output.unlink(missing_ok=True)  # it would be cached under the code that did not make it
                answer = Lost(
                    "failed", "its source or a data file was edited during the command; run the command again"
                )
            yield planned, answer


def parts_wanted(contenders: Sequence[Contender], both_classes: bool = False) -> list[Part]:
    wanted: dict[Part, bool] = {
        "training": both_classes or any(contender.learns for contender in contenders),
        "raw files": any(contender.spec.reads_raw_files for contender in contenders),
    }
    return [part for part, is_wanted in wanted.items() if is_wanted]


def _in_batches(requests: Sequence[Request], workers: int) -> list[list[Request]]:
    """A worker reads several seeds of one simulation, since its first takes twice as long as the next."""
    groups = [list(group) for _, group in groupby(requests, lambda request: request[0].what)]
    size = min(math.ceil(len(requests) / (2 * workers)), _LARGEST_BATCH)
    return [group[start : start + size] for group in groups for start in range(0, len(group), size)]


def _in_both_classes(contender: Contender, prepared: Prepared) -> list[Contender]:
    """A survey can correct only two-way ranges for an estimator that learns nothing by itself."""
    other = contender.in_other_class()
    can_learn = contender.learns or TECHNOLOGIES[prepared.track].measurement == "range"
    return [contender, other] if other and can_learn and prepared.has_survey else [contender]
