import numpy as np

from algorithms import Estimator, Fix, RangeEpoch


class NearestThree(Estimator):
    """The mean position of the three anchors with the shortest ranges."""

    name = "nearest-three"
    tracks = ("echo", "ftm")

    def step(self, epoch: RangeEpoch) -> Fix | None:
        if not epoch.anchor_ids:
            return None
        return Fix(epoch.anchors_m[np.argsort(epoch.ranges_m)[:3]].mean(axis=0))
