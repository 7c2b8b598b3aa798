from algorithms import Fix, PseudorangeEpoch, RangeEpoch, Scene, tracks_of, with_clock_front_end
from algorithms.classic.huber import HuberBaseline, HuberLeastSquares, defaults
from algorithms.kernels.range_model import NO_SIGNALS


@with_clock_front_end
class HuberLs(HuberBaseline):
    """Weighted least squares with Huber's loss, on each epoch by itself."""

    name = "ls-huber"
    tracks = tracks_of("pseudorange", "range")
    tuned = defaults(
        ("noise", "growth", "threshold", "widening"),
        satellites=(0.17, 0.87, 1.9, 3.0),
        stations=(0.8, 0.0, 0.87, 1.0),
        coarse=(2.9, 0.038, 1.3, 0.093),
        wide=(0.18, 2.8, 1.8, 2.1),
        fine=(1.7, 1.7, 0.22, 0.55),
    )

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._solver = HuberLeastSquares(scene, self.value("threshold"))

    def step(self, epoch: RangeEpoch | PseudorangeEpoch) -> Fix | None:
        self._solver.sigmas_m = self.sigmas_m(epoch)
        signals = epoch.signal_indices if isinstance(epoch, PseudorangeEpoch) else NO_SIGNALS
        return self.widened(self._solver.solve(epoch.anchors_m, epoch.ranges_m, signals))
