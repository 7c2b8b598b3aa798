from collections.abc import Sequence
from importlib.util import find_spec

import numpy as np

from algorithms import Fix, PseudorangeEpoch, RangeEpoch, Scene, Unsupported, parameter
from algorithms.classic.ekf import SPEED_SIGMA_MPS
from algorithms.classic.huber import defaults
from algorithms.classic.kernels.ekf import CLOCK, DRIFT
from algorithms.core.parameters import POSITIVE
from algorithms.ekf_huber import HuberEkf


class FactorGraph(HuberEkf):
    """GTSAM's batch solution of the whole recording, with Huber's loss and a smooth path. `ekf-huber` starts it."""

    name = "factor-graph"
    heavy_on = ("gps", "ctoa")
    tuned = defaults(
        ("noise", "growth", "threshold", "widening", "agility", "offset", "rate_noise_hz", "pace"),
        satellites=(0.054, 1.1, 1.3, 46.0, 0.22, 0.0, 0.034, 0.77),
        stations=(2.0, 0.0, 0.42, 2.3, 0.61, 0.0, 0.0, 0.9),
        coarse=(1.0, 1.7, 1.6, 0.13, 0.17, 0.18, 0.0, 2.1),
        wide=(0.083, 2.9, 0.39, 3.3, 2.0, 0.13, 0.0, 0.68),
        fine=(0.16, 0.74, 0.42, 7.6, 0.41, 0.16, 0.0, 1.2),
    )
    pace: float | None = parameter(
        None, "A random walk besides: its step in a second, over the usual speed", search=(0.1, 30.0), limits=POSITIVE
    )

    def start(self, scene: Scene) -> None:
        if find_spec("gtsam") is None:
            raise Unsupported('it needs GTSAM; install it with: pip install "gtsam>=4.3" (the extra `peers`)')
        super().start(scene)
        self._epochs: list[RangeEpoch | PseudorangeEpoch] = []
        self._guesses: list[list[float]] = []

    def step(self, epoch: RangeEpoch | PseudorangeEpoch) -> Fix | None:
        self._epochs.append(epoch)
        if fix := super().step(epoch):
            self._guesses.append([epoch.time_s, *fix.position_m])
        return fix

    def finish(self) -> Sequence[Fix | None]:
        from algorithms.classic.graph import Graph

        if not self._guesses:
            return [None] * len(self._epochs)
        guesses, times_s = np.array(self._guesses), np.array([epoch.time_s for epoch in self._epochs])
        moments_s = np.concatenate([times_s, *(e.times_s for e in self._epochs if isinstance(e, RangeEpoch))])
        graph = Graph(self.scene, guesses[:, 0], guesses[:, 1:], moments_s, self._threshold)
        offset = graph.add_offset(
            0.0 if len(self._slots) else self._x[CLOCK], self.value("offset") * self.scene.sigma_m
        )
        # Only fine ranges can overrule a random walk that is too slow, so others get one only for a stated motion.
        unbounded = self.scene.motion == "unknown" and not self.scene.is_fine
        speed_mps = SPEED_SIGMA_MPS["drive" if unbounded else self.scene.assumed_motion]
        graph.add_motion(self._q[3] ** 0.5, self.value("pace") * speed_mps)
        offsets_m = np.concatenate([[0.0], self._x[DRIFT + 1 :]])
        for epoch in self._epochs:
            if isinstance(epoch, RangeEpoch):
                graph.add_ranges(epoch, offset, self.sigmas_m(epoch))
            else:
                signal_offsets_m = offsets_m[self._slots[epoch.signal_indices]]
                graph.add_pseudoranges(epoch, signal_offsets_m, self.sigmas_m(epoch), self._rate_noise_hz)
        return list(map(self.widened, graph.solve(times_s)))
