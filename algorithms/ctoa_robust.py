"""Our best causal estimator for a listening client."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from algorithms import BeaconEpoch, Fix, Scene
from algorithms.ctoa.beacon_filter import check_client_mode
from algorithms.ctoa.client_bank import BankEstimator, ClientBank, Heard, RowMaker
from algorithms.ctoa.initialisation import LOOK_S, Initialiser
from algorithms.ctoa.synchroniser import Synchroniser

FOUND_SIGMA_M = 3.0
NEIGHBOURHOOD_S = 10.0
"""Being near the stations counts as one measurement in this long."""
STALE_S = 5.0
"""With no pseudorange for this long, there is no fix."""
INFLATION = 2.0
"""Of the covariance, for the errors of a real venue that last longer than the models say."""


class CtoaRobust(BankEstimator):
    """Self-calibrating station clocks, then a bank of outlier-proof filters that learn the pace and the multipath."""

    name = "ctoa-robust"

    def start(self, scene: Scene) -> None:
        check_client_mode(scene)
        super().start(scene)
        self._clocks, self._rows, self._initialiser = Synchroniser(scene), RowMaker(scene), Initialiser(scene)
        self._bank = None if scene.start_m is None else ClientBank(scene, self, scene.start_m, self.start_sigma_m)
        self._searched = False
        self._heard_s: float | None = None

    def step(self, epoch: BeaconEpoch) -> Fix | None:
        pseudorange = self._clocks.pseudorange(epoch)
        if pseudorange is not None:
            self._take(self._rows.heard(pseudorange, self._clocks.drift_q))
        if pseudorange is not None or self._heard_s is None:
            self._heard_s = epoch.time_s
        if self._bank is None or abs(epoch.time_s - self._heard_s) > STALE_S:
            return None
        return Fix(self._bank.position_m.copy(), INFLATION * self._bank.covariance_m2)

    def diagnostics(self) -> Mapping[str, Mapping[str, ArrayLike]]:
        return self._clocks.tables()

    def _take(self, heard: Heard) -> None:
        if self._bank is not None:
            self._bank.take(heard)
        if not self._initialiser.add(heard, tracking=self._bank is not None):
            return
        position_m = self._initialiser.better_position(tracking=self._bank is not None)
        if position_m is not None:
            self._bank, self._searched = ClientBank(self.scene, self, position_m, FOUND_SIGMA_M), True
            for earlier in self._initialiser.window:
                self._bank.take(earlier)
        elif self._bank is not None:
            middle_m, spread_m2 = self._initialiser.neighbourhood()
            self._bank.draw_towards(middle_m, spread_m2 * NEIGHBOURHOOD_S / LOOK_S)
