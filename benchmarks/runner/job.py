"""One run: a pure function of a small description, which writes its own result file."""

import contextlib
import pickle
import random
import re
from bdb import BdbQuit
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms import Estimator, FloatArray, Trace, Unsupported
from benchmarks.runner.contenders.pickled import dumps
from benchmarks.runner.execution import ContractError, Outcome, as_seen_by, execute, fit
from benchmarks.runner.failures import own_frames, reason_for
from benchmarks.runner.fingerprint import machine
from benchmarks.runner.held_out import held_out_m
from benchmarks.runner.recordings.raw_files import handed_over
from benchmarks.runner.spec import Spec
from benchmarks.runner.workers import memory
from benchmarks.runner.workers.call import renew_timeout
from datasets.files.archive import Archive, table_arrays
from datasets.packing import unpack

WARM_UP_EPOCHS = 40
_ARRAYS = ("positions_m", "covariances_m2", "step_us")

Tables = Mapping[str, Mapping[str, NDArray[Any]]]


@dataclass(frozen=True)
class Job:
    spec: Spec
    epochs: Path
    """The scene and the epochs. This file holds no truth."""
    training: tuple[Path, ...]
    output: Path
    uses: tuple[str, ...] = ()
    """The other sensors to read from these files."""
    raw_files: Path | None = None
    held_out: bool = False
    """Whether to measure `held_out_m` too."""
    debug: bool = False
    """Without a warm-up, so that a breakpoint is met once."""

    @property
    def inputs(self) -> tuple[Path, ...]:
        return (self.epochs, *self.training, *filter(None, [self.raw_files]))

    def traces(self) -> list[Trace]:
        return [unpack(Archive.load(path), self.uses) for path in (self.epochs, *self.training)]


@dataclass(frozen=True, eq=False)
class Result:
    status: str
    reason: str = ""
    outcome: Outcome | None = None
    warm_up_s: float = float("nan")
    """The untimed first calls, which compile kernels or load them from disk."""
    peak_memory_mb: float = float("nan")
    machine: Mapping[str, Any] = field(default_factory=dict)
    diagnostics: Tables = field(default_factory=dict)
    held_out_m: float = float("nan")
    frames: str = ""
    """Of the exception that it failed with."""

    def save(self, path: Path) -> None:
        facts = {name: value for name, value in vars(self).items() if name not in ("outcome", "diagnostics")}
        arrays = table_arrays(self.diagnostics)
        if self.outcome:
            facts["outcome"] = {name: value for name, value in vars(self.outcome).items() if name not in _ARRAYS}
            arrays |= {name: getattr(self.outcome, name) for name in _ARRAYS}
        Archive(facts, arrays).save(path)

    @classmethod
    def load(cls, path: Path) -> "Result":
        archive = Archive.load(path)
        facts = archive.facts
        if "outcome" in facts:
            facts["outcome"] = Outcome(**{name: archive.arrays[name] for name in _ARRAYS} | facts["outcome"])
        return cls(**facts, diagnostics=archive.tables())


def perform(job: Job) -> Result | None:
    """None if the result is in the job's file. A failure is returned instead, so that it is never cached."""
    trace, *training = job.traces()
    try:
        result = _measure(job, trace, training)
    except Unsupported as error:
        result = Result("skipped", str(error) or "the estimator does not support this recording")
    except BaseException as error:
        if job.debug and isinstance(error, KeyboardInterrupt | BdbQuit):
            raise KeyboardInterrupt from None
        result = Result("failed", reason_for(error), frames=own_frames(error))
    if result.status == "failed":
        return result
    result.save(job.output)
    return None


def warm_up(job: Job) -> None:
    """Get a built-in's kernels compiled and saved, and nothing else."""
    trace, *training = job.traces()
    with contextlib.suppress(Exception):
        execute(job.spec.create(), _opening(trace), [_opening(part) for part in training])


def _measure(job: Job, trace: Trace, training: Sequence[Trace]) -> Result:
    _seed(trace)
    memory.reset_peak()
    estimator = job.spec.create()
    as_seen_by(estimator, trace)
    with _compiler_times_s() as compiling_s:
        fit_s = fit(estimator, training)
    fit_mb = memory.peak_megabytes() if training else 0.0
    another = _copier(estimator) if training and not job.debug else job.spec.create
    warm_up_s = sum(compiling_s) + (0.0 if job.debug else _warm_up(another or job.spec.create, trace))
    memory.reset_peak()
    with handed_over(estimator, Archive.load(job.raw_files) if job.raw_files else None):
        outcome = replace(execute(estimator, trace), fit_s=max(fit_s - sum(compiling_s), 0.0))
    if outcome.non_finite and np.isnan(outcome.positions_m).all():
        return Result("failed", f"all {outcome.non_finite:,} fixes hold NaN or infinity")
    reason = f"{outcome.non_finite:,} fixes hold NaN or infinity, and count as missing" if outcome.non_finite else ""
    peak_mb = max(fit_mb, memory.peak_megabytes())
    result = Result("ok", reason, outcome, warm_up_s, peak_mb, machine(), _diagnostics(estimator))
    return _with_held_out(result, another or (lambda: estimator), trace) if job.held_out else result


def _seed(trace: Trace) -> None:
    """For a plugin that draws from the global generators instead of the scene's seed."""
    random.seed(trace.scene.seed)
    np.random.seed(trace.scene.seed % 2**32)  # noqa: NPY002


@contextlib.contextmanager
def _compiler_times_s() -> Iterator[list[float]]:
    """`fit` is called only once, so it has no warm-up. What numba takes of its time counts as warm-up instead."""
    from numba.core.event import install_timer

    times_s: list[float] = []
    with install_timer("numba:compiler_lock", times_s.append):
        yield times_s


def _copier(fitted: Estimator) -> Callable[[], Estimator] | None:
    """Makes copies that share no state with it. None if it holds something that cannot be copied."""
    try:
        return partial(pickle.loads, dumps(fitted))
    except Exception:
        return None


def _warm_up(another: Callable[[], Estimator], trace: Trace) -> float:
    began, states = perf_counter(), (random.getstate(), np.random.get_state())  # noqa: NPY002
    with contextlib.suppress(Exception, SystemExit):  # the timed run meets the same fault, and reports it
        execute(another(), _opening(trace))
    random.setstate(states[0])
    np.random.set_state(states[1])  # noqa: NPY002
    return perf_counter() - began


def _with_held_out(result: Result, another: Callable[[], Estimator], trace: Trace) -> Result:
    def locate(reduced: Trace) -> FloatArray:
        renew_timeout()
        _seed(trace)
        return execute(another(), reduced).positions_m

    try:
        return replace(result, held_out_m=held_out_m(trace, locate))
    except Exception as error:
        return replace(result, reason=f"it has no held_out_m, since with an anchor left out: {reason_for(error)}")


def _opening(trace: Trace) -> Trace:
    return trace.select(range(min(WARM_UP_EPOCHS, len(trace.epochs))))


def _diagnostics(estimator: Estimator) -> Tables:
    tables = {}
    for table, given in estimator.diagnostics().items():
        columns = {name: np.asarray(values) for name, values in given.items()}
        shapes = {values.shape for values in columns.values()}
        named_well = all(re.fullmatch(r"[a-z][a-z0-9_]{0,60}", name) for name in (table, *columns))
        if not (named_well and len(shapes) == 1 and len(shapes.pop()) == 1):
            raise ContractError(
                f'diagnostics table "{table}" needs flat columns of one length, and names like step_count'
            )
        tables[table] = {
            n: values.astype(float if values.dtype.kind in "biuf" else str) for n, values in columns.items()
        }
    return tables
