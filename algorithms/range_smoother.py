"""Our best offline estimator for ranges."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms import Fix, FloatArray, RangeEpoch, Scene, parameter
from algorithms.core.parameters import POSITIVE
from algorithms.range_robust import RangeRobust
from algorithms.ranging.bank import Bank
from algorithms.ranging.error_model import ErrorModel
from algorithms.ranging.links import Sweep, backward
from algorithms.ranging.motion_models import wary
from algorithms.ranging.paths import likely_modes, spliced
from algorithms.ranging.smoother import Smoother, resampled


class RangeSmoother(RangeRobust):
    """`range-robust` in both directions, then expectation propagation over the whole recording."""

    name = "range-smoother"

    rounds: int = parameter(3, "Rounds of expectation propagation", search=(1, 10), limits=(1, 100))
    window_s: float = parameter(
        20.0, "The motion model at an epoch is judged this far to either side", search=(5.0, 100.0), limits=POSITIVE
    )

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._times_s: list[float] = []
        self._sweeps: list[Sweep] = []

    def step(self, epoch: RangeEpoch) -> Fix | None:
        self._times_s.append(epoch.time_s)
        if self._pool.add(epoch):
            self._sweeps.append(self._linker.sweep(self._pool.take()))
        return None

    def finish(self) -> Sequence[Fix | None]:
        if self._pool:
            self._sweeps.append(self._linker.sweep(self._pool.take()))
        if not self._is_located() or not self._linker.anchors_heard:
            return [None] * len(self._times_s)
        forward_m, evidence = _filtered(self._bank, self._sweeps)
        best = _best_model(self._setting.models, evidence)
        setting = replace(self._setting, models=[self._setting.models[best]])
        backward_m, backward_evidence = _filtered(Bank(setting), backward(self._sweeps, best))

        sweeps = [replace(sweep, links=sweep.links[best : best + 1]) for sweep in self._sweeps]
        smoother = Smoother(setting, sweeps, self._bank.leader(best))
        steps_s, spans_s, amidst = np.array([(sweep.step_s, sweep.span_s, sweep.amidst) for sweep in sweeps]).T
        mode_evidence = (evidence[:, best] + backward_evidence[::-1, 0]) / 2
        modes = likely_modes(setting.modes, mode_evidence, steps_s, self.window_s)
        modes = wary(modes, setting.modes[-1], amidst[:, None])
        paths_m = [forward_m, resampled(backward_m[::-1], smoother.sweeps_s - spans_s, smoother.sweeps_s)]
        log_densities = np.column_stack([smoother.log_densities(path_m) for path_m in paths_m])
        path_m = spliced(np.stack(paths_m, axis=1), log_densities, modes[:, 0] * steps_s)
        elapsed_s = np.cumsum(np.abs(np.diff(self._times_s, prepend=self._times_s[0] - steps_s[0])))
        return smoother.refine(path_m, modes, self.rounds, elapsed_s)


def _filtered(bank: Bank, sweeps: Sequence[Sweep]) -> tuple[FloatArray, FloatArray]:
    """A position for each sweep, and the evidence [sweep, error model, mode]. The first fix serves before it too."""
    positions_m, evidence = [], []
    for sweep in sweeps:
        bank.advance(sweep)
        evidence.append(bank.evidence)
        if mixture := bank.mixture():
            positions_m.append(mixture[0][:3])
    return np.array(positions_m[:1] * (len(sweeps) - len(positions_m)) + positions_m), np.array(evidence)


def _best_model(models: Sequence[ErrorModel], evidence: FloatArray) -> int:
    """The error model that explains the whole recording best, at its best mode."""
    return int((evidence.sum(axis=0).max(axis=1) + [model.log_odds for model in models]).argmax())
