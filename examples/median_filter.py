"""A plugin in one file. Try it with: tofbench run ftm -a examples/median_filter.py -a ls"""

from collections import deque

import numpy as np

from algorithms import Estimator, Fix, FloatArray, RangeEpoch, Scene, create, parameter


class MedianFilter(Estimator):
    """The median of the last few least-squares fixes."""

    name = "ls-median"
    tracks = ("echo", "ftm")
    window: int = parameter(5, "Fixes in the median", search=(1, 25), limits=(1, 1000))

    def start(self, scene: Scene) -> None:
        self.inner = create("ls")
        self.inner.start(scene)
        self.recent: deque[FloatArray] = deque(maxlen=self.window)

    def step(self, epoch: RangeEpoch) -> Fix | None:
        if fix := self.inner.step(epoch):
            self.recent.append(fix.position_m)
        return Fix(np.median(self.recent, axis=0)) if self.recent else None
