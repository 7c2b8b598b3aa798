import numpy as np

from algorithms import Fix, RangeEpoch, Scene, Unsupported, parameter, tracks_of
from algorithms.core.papers import HORN
from algorithms.nearest_ap import NearestAp
from wifi.signal_strength import RSSI_AT_ONE_METRE_DBM, furthest_distance_m


class StrongestAp(NearestAp):
    """The position of the access point with the strongest signal."""

    name = "strongest-ap"
    tracks = tracks_of("range", coarse=False)
    paper = HORN
    at_one_metre_dbm: float = parameter(
        RSSI_AT_ONE_METRE_DBM, "Signal strength at 1 m in the open, which sets the covariance", limits=(-100, 30)
    )

    def start(self, scene: Scene) -> None:
        if "rssi" not in scene.measurements:
            raise Unsupported("the recording has no signal strengths")
        super().start(scene)

    def step(self, epoch: RangeEpoch) -> Fix | None:
        if np.isnan(epoch.rssi_dbm).all():
            return None
        strongest = np.nanargmax(epoch.rssi_dbm)
        # The device is somewhere in the ball that the signal strength allows (eq. A5), whose variance is r²/5.
        radius_m = furthest_distance_m(min(epoch.rssi_dbm[strongest], 0.0), self.at_one_metre_dbm)
        return Fix(epoch.anchors_m[strongest].copy(), np.eye(3) * radius_m**2 / 5.0)
