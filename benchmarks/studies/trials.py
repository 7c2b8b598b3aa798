"""Scoring the trials of a parameter search, always on data that `fit` did not see."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms import FloatArray
from benchmarks.runner.contenders.contender import Contender
from benchmarks.runner.engine import Engine, Run
from benchmarks.runner.recordings.folds import FOLDS
from benchmarks.runner.recordings.subject import Prepared, Subject
from benchmarks.scoring.metrics import Scorer, ranked_errors_m
from datasets.errors import InputError
from datasets.files.archive import Archive

TrialSet = tuple[Prepared, ...]
"""One training recording: whole, or as its folds."""
_SMALLEST_M = 1e-6


def trial_sets(engine: Engine, contender: Contender, subjects: Sequence[Subject]) -> list[TrialSet]:
    """Each recording once. A survey is cross-validated if the estimator learns."""
    surveys_last = sorted(engine.prepare(subjects), key=lambda prepared: prepared.subject.training_part is not None)
    distinct = {prepared.inputs[0]: prepared for prepared in surveys_last}.values()
    return [_folds(engine, p) if contender.learns and p.subject.training_part is not None else (p,) for p in distinct]


def _folds(engine: Engine, survey: Prepared) -> TrialSet:
    if (epochs := int(_scorer(survey).scored.sum())) < FOLDS:
        raise InputError(f"{survey.subject.name}: {epochs} epochs have truth; cross-validation needs at least {FOLDS}")
    return tuple(engine.prepare([replace(survey.subject, fold=fold) for fold in range(FOLDS)]))


def trial_medians_m(engine: Engine, sets: Sequence[TrialSet], trials: Sequence[Contender]) -> tuple[FloatArray, str]:
    """The median error [recording, trial], over all of a recording's folds; and why any run gave none."""
    runs = engine.run([prepared for parts in sets for prepared in parts], trials)
    medians_m = np.full((len(sets), len(trials)), np.inf)
    for row, parts in enumerate(sets):
        own = [run for run in runs if any(run.prepared is prepared for prepared in parts)]
        for column, trial in enumerate(trials):
            errors_m = [_errors_m(run) for run in own if run.contender is trial]
            if sum(map(len, errors_m)):
                medians_m[row, column] = max(np.median(np.concatenate(errors_m)), _SMALLEST_M)
    reasons = (run.result().reason for run in runs) if np.isinf(medians_m).all() else ()
    return medians_m, next(filter(None, reasons), "")


def _scorer(prepared: Prepared) -> Scorer:
    return Scorer(Archive.load(prepared.path).tables()["truth"], prepared.facts["dataset"]["frame"])


def _errors_m(run: Run) -> FloatArray:
    scorer = _scorer(run.prepared)
    if (outcome := run.result().outcome) is None:
        return np.full(scorer.scored.sum(), np.inf)
    return ranked_errors_m(scorer.errors_m(outcome.positions_m)[scorer.scored])
