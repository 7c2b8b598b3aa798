from algorithms import Estimator, Fix, PseudorangeEpoch, Scene, parameter, tracks_of
from algorithms.core.parameters import NOT_NEGATIVE, POSITIVE
from algorithms.gnss.filter import RobustFilter, Settings

ACCELERATION_MPS2 = {"static": 0.0, "walk": 0.5, "drive": 1.5}


class GnssRobust(Estimator):
    """Kalman filter on code, Doppler and carrier that learns the receiver's noise and distrusts reflections."""

    name = "gnss-robust"
    tracks = tracks_of("pseudorange")
    compiled = True
    acceleration_mps2: float | None = parameter(
        None,
        "Process noise: change of horizontal speed per √s. By default 0 static, 0.5 walking, 1.5 driving",
        search=(0.2, 5.0),
        limits=NOT_NEGATIVE,
    )
    bias_m: float = parameter(1.0, "Lasting error of a satellite's pseudorange", search=(0.3, 3.0), limits=POSITIVE)
    bias_memory_s: float = parameter(
        7200.0, "How long that error and the ionosphere's last", search=(600.0, 30_000.0), limits=POSITIVE
    )
    skew: float = parameter(
        0.8, "0 if an outlier is as often short as long, 1 if it is always long", search=(0.0, 0.95), limits=(0.0, 1.0)
    )

    def start(self, scene: Scene) -> None:
        super().start(scene)
        acceleration = self.acceleration_mps2
        if acceleration is None:
            acceleration = ACCELERATION_MPS2[scene.assumed_motion]
        self._filter = RobustFilter(scene, Settings(acceleration, self.bias_m, self.bias_memory_s, self.skew))

    def step(self, epoch: PseudorangeEpoch) -> Fix | None:
        return None if self._filter.step(epoch) is None else self._filter.fix()
