"""A client's first position, from the beacons of a short window and no other knowledge."""

import numpy as np

from algorithms.core import BeaconEpoch, Fix, FloatArray, IntArray, Scene
from algorithms.core.epochs import DEVICE
from algorithms.ctoa.beacon_filter import NANOSECOND_M, BeaconEstimator
from algorithms.ctoa.kernels.search import search
from wifi.ctoa import first_fix_cost, measurements_m

WINDOW_S = 0.5
"""Long enough to hear each station twice at 5 Hz, which gives the drifts. Slower networks wait for more of these."""
LONGEST_WINDOW_S = 4.0
MAX_ROWS = 2000
MAX_MISFIT = 400.0
"""Residuals of twenty standard deviations mean a reboot or a wild stamp in the window."""
WEAKEST_INFORMATION = 0.01
"""Per square metre: a difference of ranges counts if it is known to 10 m."""


def search_box_m(scene: Scene) -> FloatArray:
    """The scene's bounds, flat at the held height if there is one."""
    box_m = np.zeros((2, 3)) if scene.bounds_m is None else scene.bounds_m.copy()
    if (height_m := scene.held_height_m) is not None:
        box_m[:, 2] = height_m
    return box_m


class FirstFix:
    """Collects epochs until they give a position (whitepaper, eq. 15 to 18)."""

    def __init__(self, scene: Scene, settings: BeaconEstimator, grid_m: float) -> None:
        self.scene, self.settings, self.grid_m = scene, settings, grid_m
        self.epochs: list[BeaconEpoch] = []
        self.tried_s = np.nan

    def add(self, epoch: BeaconEpoch) -> Fix | None:
        if DEVICE not in epoch.receivers:
            return None
        if not self.epochs or not 0.0 <= epoch.time_s - self.epochs[-1].time_s <= LONGEST_WINDOW_S:
            self.epochs, self.tried_s = [], epoch.time_s
        self.epochs.append(epoch)
        if epoch.time_s - self.tried_s < WINDOW_S:
            return None
        self.tried_s = epoch.time_s
        self.epochs = [kept for kept in self.epochs if epoch.time_s - kept.time_s <= LONGEST_WINDOW_S]
        return self._solve()

    def _solve(self) -> Fix | None:
        transmitters, receivers, departures_s, arrivals_s = (
            np.concatenate([getattr(epoch, name) for epoch in self.epochs])[-MAX_ROWS:]
            for name in ("transmitters", "receivers", "departures_s", "arrivals_s")
        )
        sigmas_ns = np.where(receivers == DEVICE, self.settings.client_sigma_ns, self.settings.station_sigma_ns)
        measured_m = measurements_m(departures_s, arrivals_s)
        times_s = _on_one_clock(transmitters, receivers, departures_s, arrivals_s)
        used = np.isfinite(times_s)
        if not used.any():
            return None
        rows = (transmitters[used], receivers[used], measured_m[used], sigmas_ns[used] * NANOSECOND_M, times_s[used])
        cost = first_fix_cost(self.scene.anchors_m, *rows)
        if not cost.misfit < MAX_MISFIT:
            self.epochs = self.epochs[-1:]
            return None
        box_m = search_box_m(self.scene)
        unknowns = np.count_nonzero(box_m[1] > box_m[0])
        # With no difference to spare, two positions can fit: wait for another station while the window grows.
        waited = self.epochs[-1].time_s - self.epochs[0].time_s > LONGEST_WINDOW_S / 2
        if np.sum(np.linalg.eigvalsh(cost.information) > WEAKEST_INFORMATION) < unknowns + (not waited):
            return None
        return Fix(*search(self.scene.anchors_m[cost.stations], cost.ranges_m, cost.information, box_m, self.grid_m))


def _on_one_clock(
    transmitters: IntArray, receivers: IntArray, departures_s: FloatArray, arrivals_s: FloatArray
) -> FloatArray:
    """Each row's time on the client's clock; NaN for a transmitter that the client has not heard twice."""
    times_s = np.full(len(transmitters), np.nan)
    for station in np.unique(transmitters[receivers == DEVICE]):
        sent = transmitters == station
        first, last = np.flatnonzero(sent & (receivers == DEVICE))[[0, -1]]
        if departures_s[last] != departures_s[first]:
            rate = (arrivals_s[last] - arrivals_s[first]) / (departures_s[last] - departures_s[first])
            times_s[sent] = arrivals_s[first] + rate * (departures_s[sent] - departures_s[first])
    return times_s
