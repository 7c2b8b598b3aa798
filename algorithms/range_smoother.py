"""Our best offline estimator for ranges."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms import Fix, FloatArray, RangeEpoch, Scene, parameter
from algorithms.core.parameters import POSITIVE
from algorithms.range_robust import RangeRobust
from algorithms.ranging.bank import HEAD_START, Bank
from algorithms.ranging.links import Linker, Sweep
from algorithms.ranging.paths import likely_modes, spliced
from algorithms.ranging.smoother import Smoother


class RangeSmoother(RangeRobust):
    """`range-robust` in both directions, then expectation propagation over the whole recording."""

    name = "range-smoother"

    rounds: int = parameter(3, "Rounds of expectation propagation", search=(1, 10), limits=(1, 100))
    window_s: float = parameter(
        20.0, "The motion model at an epoch is judged this far to either side", search=(5.0, 100.0), limits=POSITIVE
    )

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._epochs: list[RangeEpoch] = []
        self._sweeps: list[Sweep] = []

    def step(self, epoch: RangeEpoch) -> Fix | None:
        self._epochs.append(epoch)
        self._sweeps.append(self._linker.sweep(epoch))
        return None

    def finish(self) -> Sequence[Fix | None]:
        if not self._is_located() or not self._linker.anchors_heard:
            return [None] * len(self._epochs)
        forward_m, evidence = _filtered(Bank(self._setting, self.scene.start_m), self._sweeps)
        best = _best_model(evidence)
        setting = replace(self._setting, models=[self._setting.models[best]])
        linker = Linker(setting.models, setting.slots)
        backward_m, backward_evidence = _filtered(Bank(setting), [linker.sweep(e) for e in reversed(self._epochs)])

        smoother = Smoother(setting, [replace(sweep, links=sweep.links[best : best + 1]) for sweep in self._sweeps])
        mode_evidence = (evidence[:, best] + backward_evidence[::-1, 0]) / 2
        modes = likely_modes(setting.modes, mode_evidence, smoother.steps_s, self.window_s)
        paths_m = [forward_m, backward_m[::-1]]
        log_densities = np.column_stack([smoother.log_densities(path_m) for path_m in paths_m])
        path_m = spliced(np.stack(paths_m, axis=1), log_densities, modes[:, 0] * smoother.steps_s)
        return smoother.refine(path_m, modes, self.rounds)


def _filtered(bank: Bank, sweeps: Sequence[Sweep]) -> tuple[FloatArray, FloatArray]:
    """A position for each sweep, and the evidence [sweep, error model, mode]. The first fix serves before it too."""
    positions_m, evidence = [], []
    for sweep in sweeps:
        bank.advance(sweep)
        evidence.append(bank.evidence)
        if fix := bank.fix():
            positions_m.append(fix.position_m)
    return np.array(positions_m[:1] * (len(sweeps) - len(positions_m)) + positions_m), np.array(evidence)


def _best_model(evidence: FloatArray) -> int:
    """The error model that explains the whole recording best, at its best mode."""
    totals = evidence.sum(axis=0).max(axis=1)
    return int((totals - HEAD_START * np.arange(len(totals))).argmax())
