"""The clock front end: from beacons to pseudoranges, without knowing where the client is."""

import numpy as np

from algorithms.core import BeaconEpoch, PseudorangeEpoch, Scene
from algorithms.ctoa.beacon_filter import BeaconEstimator, BeaconFilter, check_client_mode
from algorithms.ctoa.kernels.filter import RANGES

RANGE_SIGMA_M = 30.0
MAX_AGE_S = 1.1
"""Just over a period at 1 Hz, the slowest rate at which the clocks can be followed to a few metres."""
MAX_UNLINKED_S = 5.0
MAX_DRIFT_VARIANCE = 100.0**2
"""(m/s)²: until a station has sent twice, its drift is unknown."""


class ClockFrontEnd:
    """Tracks the stations' clocks against each other, and keeps the latest pseudorange of each.

    The beacons of a round arrive at different times, so the client's drift is needed to bring them to one instant.
    The filter finds it by letting the range to each station wander slowly. The offset that all stations share
    against the client is left unknown: that is the clock term of the pseudoranges.
    """

    def __init__(self, scene: Scene) -> None:
        check_client_mode(scene)
        count = len(scene.anchor_ids)
        self._scene = scene
        self._filter = BeaconFilter(scene, BeaconEstimator(), RANGES, np.zeros(count), np.full(count, RANGE_SIGMA_M))
        self._latest: dict[int, tuple[float, float]] = {}

    def convert(self, epoch: BeaconEpoch) -> PseudorangeEpoch:
        self._filter.take(epoch)
        if (station := self._filter.just_heard()) is not None:
            self._remember(station, epoch.time_s)
        self._latest = {
            station: latest for station, latest in self._latest.items() if abs(epoch.time_s - latest[0]) <= MAX_AGE_S
        }
        stations = sorted(self._latest)
        return PseudorangeEpoch(
            time_s=epoch.time_s,
            target=epoch.target,
            anchor_ids=tuple(self._scene.anchor_ids[station] for station in stations),
            anchors_m=self._scene.anchors_m[stations],
            ranges_m=np.array([self._latest[station][1] for station in stations]),
        )

    def _remember(self, station: int, time_s: float) -> None:
        record, drift = self._filter.stations[station], 2 * station + 1
        is_linked = self._filter.state["time_s"][0] - record["linked_s"] < MAX_UNLINKED_S
        if is_linked and self._filter.P[drift, drift] < MAX_DRIFT_VARIANCE:
            self._latest[station] = (time_s, float(record["range_m"]))
