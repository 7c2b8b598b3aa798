from algorithms import Fix, PseudorangeEpoch, RangeEpoch, Scene, tracks_of, with_clock_front_end
from algorithms.core.offsets import LearnsOffsets
from algorithms.core.papers import FAKHREDDINE
from algorithms.kernels.least_squares import LeastSquares


@with_clock_front_end
class Ls(LearnsOffsets):
    """Newton-Raphson least squares on each epoch by itself."""

    name = "ls"
    tracks = tracks_of("pseudorange", "range")
    paper = FAKHREDDINE
    compiled = True

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._solver = LeastSquares(scene)

    def step(self, epoch: RangeEpoch | PseudorangeEpoch) -> Fix | None:
        if isinstance(epoch, PseudorangeEpoch):
            return self._solver.solve(epoch.anchors_m, epoch.ranges_m, epoch.signal_indices)
        return self._solver.solve(epoch.anchors_m, epoch.ranges_m)
