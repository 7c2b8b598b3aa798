"""Our best causal estimator for ranges."""

from collections.abc import Sequence

from algorithms import Estimator, Fix, RangeEpoch, Scene, Trace, Unsupported, parameter, tracks_of
from algorithms.core.parameters import POSITIVE
from algorithms.ranging.bank import Bank, Setting
from algorithms.ranging.error_model import ErrorModel, anchor_key, general_models
from algorithms.ranging.links import MOST_SLOTS, Linker
from algorithms.ranging.motion_models import motion_models
from algorithms.ranging.pooling import Pool
from algorithms.ranging.venue import learn_venue

FEWEST_ANCHORS = 3
"""Until so many have been heard, a position cannot be told from its mirror image."""


class RangeRobust(Estimator):
    """Rival Kalman filters that learn each link's bias and noise, with a map of the venue if there is training."""

    name = "range-robust"
    tracks = tracks_of("range")
    compiled = True

    pace: float = parameter(1.0, "Factor on the speed of every motion model", search=(0.3, 3.0), limits=(0.01, 100.0))
    bias_length_m: float = parameter(0.7, "Distance over which a link's bias lasts", search=(0.3, 5.0), limits=POSITIVE)
    stretch: float = parameter(0.04, "Share by which walls lengthen an FTM path", search=(0.0, 0.12), limits=(0.0, 1.0))
    memory_s: float = parameter(
        60.0, "How long evidence about the motion model and the error model lasts", search=(5.0, 300.0), limits=POSITIVE
    )

    _venue: ErrorModel | None = None

    def fit(self, training: Sequence[Trace]) -> None:
        if training:
            self._venue = learn_venue(training, general_models(training[0].scene, self.stretch)[0])

    def start(self, scene: Scene) -> None:
        super().start(scene)
        if scene.bounds_m is None:
            raise Unsupported("the scene has no bounds")
        limits_m = scene.search_limits_m
        modes = motion_models(scene.motion, scene.held_height_m is None, self.pace, self.bias_length_m)
        slots = min(len(scene.anchor_ids) or MOST_SLOTS, MOST_SLOTS)
        self._setting = Setting(
            self._models(scene), modes, limits_m, scene.bounds_m[:, 2].clip(*limits_m[:, 2]), slots, self.memory_s
        )
        self._linker = Linker(self._setting.models, slots, scene.width_m)
        self._pool, self._bank = Pool(), Bank(self._setting, scene.start_m)
        self._last: tuple[float, Fix] | None = None

    def step(self, epoch: RangeEpoch) -> Fix | None:
        if not self._pool.add(epoch) and self._last:
            time_s, last = self._last
            return Fix(last.position_m + (epoch.time_s - time_s) * self._bank.velocity_mps, last.covariance_m2)
        self._bank.advance(self._linker.sweep(self._pool.take()))
        if fix := self._bank.fix() if self._is_located() else None:
            self._last = epoch.time_s, fix
        return fix

    def _is_located(self) -> bool:
        return self._linker.anchors_heard >= FEWEST_ANCHORS or self.scene.start_m is not None

    def _models(self, scene: Scene) -> list[ErrorModel]:
        """The general models always run, and take over if the venue has changed since its survey."""
        general = general_models(scene, self.stretch)
        keys = map(anchor_key, scene.anchor_ids, scene.anchors_m)
        if self._venue is None or self._venue.anchors.keys().isdisjoint(keys):
            return general
        return [self._venue, *general]
