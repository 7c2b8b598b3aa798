"""From beacons to pseudoranges on the stations' common time, which the client's rows have no part in."""

from typing import NamedTuple

import numpy as np

from algorithms.core import BeaconEpoch, Scene
from algorithms.ctoa.beacon_filter import BeaconEstimator, BeaconFilter
from algorithms.ctoa.kernels.synchronisation import LEARNED_LINK, SYNC, WATCH, synchronise

FIRST_ROW_SIGMA_NS = 2.0
FIRST_DRIFT_NOISE_PPB = 30.0
LINK_SIGMA_M = 3.0


class Pseudorange(NamedTuple):
    """The distance to a station, plus the offset of the client's clock."""

    time_s: float
    station: int
    range_m: float
    clock_variance_m2: float


class Synchroniser(BeaconFilter):
    """The filter over the stations' clocks alone. It learns each link's bias, and how noisy rows and clocks are."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(
            scene, BeaconEstimator(station_sigma_ns=FIRST_ROW_SIGMA_NS, drift_noise_ppb=FIRST_DRIFT_NOISE_PPB)
        )
        self.links = np.zeros(self.links.shape, LEARNED_LINK)
        self.links["variance_m2"] = LINK_SIGMA_M**2
        self._sync = np.zeros(1, SYNC)
        self._watches = np.zeros(len(self.stations), WATCH)
        self._drift_q = self.state["drift_q"]

    @property
    def drift_q(self) -> float:
        """The learned random walk of a clock's drift, in (m/s)² per second."""
        return float(self._drift_q[0])

    def pseudorange(self, epoch: BeaconEpoch) -> Pseudorange | None:
        heard = synchronise(
            self.x,
            self.P,
            self.state,
            self._sync,
            self.stations,
            self.links,
            self._watches,
            epoch.transmitters,
            epoch.receivers,
            epoch.departures_s,
            epoch.arrivals_s,
        )
        return Pseudorange(*heard) if heard[1] >= 0 else None
