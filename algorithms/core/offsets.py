"""Per-anchor offsets for any range estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import MappingProxyType

from algorithms.core.epochs import RangeEpoch
from algorithms.core.errors import Unsupported
from algorithms.core.estimator import Estimator
from algorithms.core.parameters import parameter
from algorithms.core.preprocessing import preprocessing
from algorithms.core.scene import Scene
from algorithms.core.survey import Survey
from algorithms.core.trace import Trace


@preprocessing
class LearnsOffsets(Estimator):
    """A base class. With `learn_offsets`, `step` gets each range less what its anchor added in training."""

    learn_offsets: bool = parameter(False, "Subtract each anchor's median range error in the training data")
    _offsets_m: Mapping[str, float] = MappingProxyType({})

    def fit(self, training: Sequence[Trace]) -> None:
        super().fit(training)
        if self.learn_offsets:
            self._offsets_m = Survey.of(training).offsets_m()

    def start(self, scene: Scene) -> None:
        super().start(scene)
        if not self.learn_offsets:
            return
        if "range" not in scene.measurements or self._offsets_m.keys().isdisjoint(scene.anchor_ids):
            raise Unsupported("learn_offsets needs ranges to these anchors with truth; give them with --train")
        self._preprocessors = (partial(corrected, offsets_m=self._offsets_m),)


def corrected(epoch: RangeEpoch, offsets_m: Mapping[str, float]) -> RangeEpoch:
    return replace(epoch, ranges_m=epoch.ranges_m - [offsets_m.get(anchor, 0.0) for anchor in epoch.anchor_ids])
