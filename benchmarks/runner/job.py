"""One run: a pure function of a small description, which writes its own result file."""

import contextlib
import random
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms import Estimator, Trace, Unsupported
from algorithms.core.plugins import describe_exception
from benchmarks.runner.execution import ContractError, Outcome, execute
from benchmarks.runner.fingerprint import machine
from benchmarks.runner.spec import Spec
from benchmarks.runner.workers import memory
from datasets.files.npz import Archive, table_arrays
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

    def traces(self) -> list[Trace]:
        return [unpack(Archive.load(path)) for path in (self.epochs, *self.training)]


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
        result = _measure(job.spec, trace, training)
    except Unsupported as error:
        result = Result("skipped", str(error) or "the estimator does not support this recording")
    except ContractError as error:
        result = Result("failed", str(error))
    except BaseException as error:
        result = Result("failed", describe_exception(error))
    if result.status == "failed":
        return result
    result.save(job.output)
    return None


def warm_up(job: Job) -> None:
    """Get the job's kernels compiled and saved, and nothing else."""
    trace, *training = job.traces()
    _warm_up(job.spec, trace, training)


def _warm_up(spec: Spec, trace: Trace, training: Sequence[Trace]) -> float:
    began = perf_counter()
    with contextlib.suppress(Exception):  # the timed run meets the same fault, and reports it
        execute(spec.create(), _opening(trace), [_opening(part) for part in training])
    return perf_counter() - began


def _measure(spec: Spec, trace: Trace, training: Sequence[Trace]) -> Result:
    warm_up_s = _warm_up(spec, trace, training)
    # For a plugin that draws from the global generators instead of the scene's seed.
    random.seed(trace.scene.seed)
    np.random.seed(trace.scene.seed % 2**32)  # noqa: NPY002
    memory.reset_peak()
    estimator = spec.create()
    outcome = execute(estimator, trace, training)
    if outcome.non_finite and np.isnan(outcome.positions_m).all():
        return Result("failed", f"all {outcome.non_finite:,} fixes hold NaN or infinity")
    reason = f"{outcome.non_finite:,} fixes hold NaN or infinity, and count as missing" if outcome.non_finite else ""
    result = Result("ok", reason, outcome, warm_up_s, memory.peak_megabytes(), machine())
    return replace(result, diagnostics=_diagnostics(estimator))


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
