"""Searching an estimator's parameters on training data, and scoring the result on test data."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from algorithms import AlgorithmError, FloatArray, Parameter
from benchmarks.console.outputs import check_output_file
from benchmarks.console.progress import Progress
from benchmarks.runner.cache import cache_folder
from benchmarks.runner.contenders.contender import Contender, contenders
from benchmarks.runner.engine import Engine
from benchmarks.runner.resources import Resources
from benchmarks.runner.spec import PARAMETERS_FORMAT, Spec
from benchmarks.scoring.ranking import RATIO_CAP
from benchmarks.studies.assembly import assembling, new_manifest
from benchmarks.studies.definition import Study
from benchmarks.studies.running import say_findings
from benchmarks.studies.training_split import split
from benchmarks.studies.trials import TrialSet, trial_medians_m, trial_sets
from datasets.errors import InputError
from datasets.files.writing import relative_name, write_text
from reports.folder import Results, own_files
from reports.results.manifest import Command
from reports.results.staging import check_destination
from reports.text.escaping import slug

BATCH = 2
"""Trials proposed at a time. It is fixed, so that the number of workers cannot change the search."""


@dataclass(frozen=True)
class Found:
    tuned: Contender
    ratio: float
    """Its error on the training data over that of the defaults."""
    trained_on: list[str]


@dataclass(frozen=True)
class Tuned:
    default_label: str
    found: Found
    file: Path
    test: Results | None


def tune(
    study: Study, file: Path | None, report: Path, command: Command, resources: Resources, trials: int, seed: int
) -> Tuned:
    """Search, save the parameters in `file`, and write the test runs to the results folder `report`."""
    if trials < 1 or not 0 <= seed < 2**32:
        raise InputError(f"there are {trials} trials and the seed is {seed}; expected at least 1, and at least 0")
    check_destination(report, own_files)
    contender = _the_one(study, resources)
    file = file or Path(f"{slug(contender.spec.name)}.tuned.json")
    _check_replaceable(file)
    subjects = [s for s in study.subjects()[0] if s.track() in (None, *contender.tracks)]
    if not subjects:
        raise AlgorithmError(f"{contender.spec.name} is for {', '.join(contender.tracks)}, and not for this data")
    parts = split(subjects)
    for note in parts.notes:
        resources.progress.note(f"note: {note}")
    with cache_folder() as cache:
        engine = Engine(cache, resources, study.timeout_s)
        found = search(engine, contender, trial_sets(engine, contender, parts.training), trials, seed)
        facts = {"trials": trials, "seed": seed, "trained_on": found.trained_on, "training_ratio": found.ratio}
        save_parameters(file, found.tuned.spec, facts)
        if not parts.test:
            return Tuned(contender.spec.label, found, file, None)
        tested = engine.prepare(parts.test)
        say_findings(tested, resources.progress)
        runs = engine.run(tested, [contender] if found.ratio >= 1 else [contender, found.tuned])
        with assembling(report, new_manifest(commands=[command], baseline=contender.spec.label)) as assembly:
            assembly.add_runs(runs)
    return Tuned(contender.spec.label, found, file, assembly.results)


def _the_one(study: Study, resources: Resources) -> Contender:
    chosen, _ = contenders(study.algorithms, resources.workers, study.timeout_s)
    if len(chosen) != 1:
        raise AlgorithmError(f"tune takes one algorithm at a time, such as {chosen[0].spec.label}")
    if chosen[0].broken:
        raise AlgorithmError(chosen[0].broken.reason)
    return chosen[0]


def _check_replaceable(file: Path) -> None:
    check_output_file(file)
    if file.suffix != ".json":
        raise InputError(f"{file}: the name of a parameters file has to end in .json")
    if file.exists() and b'"trained_on"' not in file.read_bytes():
        raise InputError(f"{file}: the file exists and is not from tune, so it is left as it is; choose another name")


def search(engine: Engine, contender: Contender, training: Sequence[TrialSet], trials: int, seed: int) -> Found:
    """Minimise the geometric mean of the median errors. The defaults are kept unless a trial beats them."""
    optuna = _optuna()
    fixed = dict(contender.spec.values)
    free = [parameter for parameter in contender.parameters if parameter.search and parameter.name not in fixed]
    if not free:
        raise AlgorithmError(
            f'{contender.spec.label} has no parameter to tune; declare one as parameter(1.0, "…", search=(0.1, 10.0))'
        )
    quiet = replace(engine, resources=replace(engine.resources, progress=Progress()))
    training, default_m = _usable(quiet, contender, training)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    best = Found(contender, 1.0, [parts[0].subject.name for parts in training])
    with engine.resources.progress.bar("Tuning", trials) as advance:
        for done in range(0, trials, BATCH):
            asked = [study.ask() for _ in range(min(BATCH, trials - done))]
            values = [{parameter.name: _suggest(trial, parameter) for parameter in free} for trial in asked]
            candidates = [replace(contender, spec=contender.spec.with_values(chosen)) for chosen in values]
            medians_m, _ = trial_medians_m(quiet, training, candidates)
            ratios = np.exp(np.log(np.minimum(medians_m / default_m[:, None], RATIO_CAP)).mean(axis=0))
            for trial, candidate, ratio in zip(asked, candidates, ratios.tolist(), strict=True):
                study.tell(trial, ratio)
                best = replace(best, tuned=candidate, ratio=ratio) if ratio < best.ratio else best
                advance(f"best {best.ratio:.3f} × the default's error")
    return best


def _optuna() -> Any:
    try:
        import optuna
    except ImportError:
        raise InputError("tune needs optuna; install it with: pip install optuna (the extra `tune`)") from None
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    return optuna


def _usable(engine: Engine, contender: Contender, training: Sequence[TrialSet]) -> tuple[list[TrialSet], FloatArray]:
    """The recordings on which the defaults have a finite error; and those errors."""
    medians_m, reason = trial_medians_m(engine, training, [contender])
    if not (finite := np.isfinite(medians_m[:, 0])).any():
        reason = reason or "too few fixes, or no truth"
        raise AlgorithmError(f"{contender.spec.label} has no finite error on any training recording: {reason}")
    return list(compress(training, finite)), medians_m[finite, 0]


def _suggest(trial: Any, parameter: Parameter) -> Any:
    assert parameter.search
    if parameter.kind not in (int, float) or len(parameter.search) != 2:
        return trial.suggest_categorical(parameter.name, parameter.search)
    low, high = sorted(parameter.search)
    spans_decades = low > 0 and high >= 10 * low
    if parameter.kind is int:
        return trial.suggest_int(parameter.name, low, high, log=spans_decades)
    # Three digits are all that a search of this size can claim, and they keep the label readable.
    return min(
        max(float(f"{trial.suggest_float(parameter.name, low, high, log=spans_decades):.3g}"), float(low)), float(high)
    )


def save_parameters(path: Path, spec: Spec, facts: dict[str, Any]) -> None:
    algorithm = f"{relative_name(spec.file, path.resolve().parent)}#{spec.name}" if spec.file else spec.name
    saved = {"format_version": PARAMETERS_FORMAT, "algorithm": algorithm, "parameters": dict(spec.values), **facts}
    write_text(path, json.dumps(saved, indent=1) + "\n")
