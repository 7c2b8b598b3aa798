"""Traces and errors for the claims. Each is computed once, however many claims ask for it."""

from dataclasses import asdict, replace
from functools import cache

import numpy as np

from algorithms import FloatArray, Trace
from algorithms.core.offsets import corrected
from benchmarks.claims.standstills import standstills
from benchmarks.runner.execution import execute
from benchmarks.runner.recordings.preparation import training_epochs
from benchmarks.runner.spec import parse_one
from benchmarks.scoring.metrics import Scorer
from datasets import catalog
from datasets.catalog.public import PublicSource, sources
from datasets.loading import opened
from wifi.observation_model import ObservationModel

SEEDS = 3


class Experiments:
    def __init__(self, quick: bool = False) -> None:
        self.quick = quick
        self.sources_read: dict[str, PublicSource] = {}
        self.traces = cache(self._traces)
        self._errors_m = cache(self._run)

    def errors_m(
        self,
        dataset: str,
        algorithm: str,
        *,
        axes: int = 2,
        model: ObservationModel | None = None,
        offset_m: float = 0.0,
        standing: bool = False,
    ) -> FloatArray:
        """The error at each scored epoch, seed after seed. A missing fix is infinite.

        `axes=3` gives the error in space. `model` takes the place of the training data, as a calibration does, and
        so does `offset_m`, which is taken off every range. `standing` keeps only the stops of a drive.
        """
        errors_m = np.linalg.norm(self._errors_m(dataset, algorithm, model, offset_m, standing)[:, :axes], axis=1)
        return np.where(np.isnan(errors_m), np.inf, errors_m)

    def _traces(self, dataset: str, seed: int) -> tuple[Trace, list[Trace]]:
        """The trace, without truth in its training seconds, and its training data."""
        entry = catalog.entries()[dataset]
        if entry.source:
            self.sources_read[entry.source] = sources()[entry.source]
        with opened(entry, seed) as recording:
            trace = recording.read(dataset, seed)
            truth_m = np.where(training_epochs(entry, recording, trace)[:, None], np.nan, trace.truth_m)
            return replace(trace, truth_m=truth_m), recording.read_training(seed)

    def _run(
        self, dataset: str, algorithm: str, model: ObservationModel | None, offset_m: float, standing: bool
    ) -> FloatArray:
        has_seeds = catalog.entries()[dataset].origin == "simulator" and not self.quick
        parts = []
        for seed in range(SEEDS if has_seeds else 1):
            trace, training = self.traces(dataset, seed)
            if standing:
                trace = standstills(trace)
            if model:
                trace, training = replace(trace, scene=replace(trace.scene, observation_model=asdict(model))), []
            if offset_m:
                offsets_m = dict.fromkeys(trace.scene.anchor_ids, offset_m)
                trace, training = replace(trace, epochs=tuple(corrected(e, offsets_m) for e in trace.epochs)), []
            outcome = execute(parse_one(algorithm).create(), trace, training)
            scorer = Scorer(dict(zip(("x_m", "y_m", "z_m"), trace.truth_m.T, strict=True)), trace.scene.frame)
            parts.append(scorer.errors_m(outcome.positions_m)[scorer.scored])
        return np.concatenate(parts)
