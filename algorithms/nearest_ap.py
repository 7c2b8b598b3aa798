from algorithms import Estimator, Fix, RangeEpoch, Scene, Unsupported, tracks_of
from algorithms.core.papers import FAKHREDDINE


class NearestAp(Estimator):
    """The position of the access point with the shortest range."""

    name = "nearest-ap"
    tracks = tracks_of("range")
    paper = FAKHREDDINE

    def start(self, scene: Scene) -> None:
        if scene.free_height:
            raise Unsupported("it gives an anchor's position, and cannot estimate the height; leave out --height free")
        super().start(scene)

    def step(self, epoch: RangeEpoch) -> Fix | None:
        if not epoch.anchor_ids:
            return None
        return Fix(epoch.anchors_m[epoch.ranges_m.argmin()].copy())
