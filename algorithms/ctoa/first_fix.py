"""A client's first position, from the beacons of a short window and no other knowledge."""

import numpy as np

from algorithms.core import BeaconEpoch, Fix, FloatArray, IntArray, Scene
from algorithms.core.epochs import DEVICE
from algorithms.ctoa.beacon_filter import NANOSECOND_M, BeaconEstimator
from algorithms.ctoa.kernels.search import cost_at, search
from wifi.ctoa import first_fix_cost, measurements_m

WINDOW_S = 0.5
"""Long enough to hear each station twice at 5 Hz, which gives the drifts. Slower networks wait for more of these."""
LONGEST_WINDOW_S = 4.0
MAX_ROWS = 2000
MAX_MISFIT = 400.0
"""Residuals of twenty standard deviations mean a reboot or a wild stamp in the window."""
WEAKEST_INFORMATION = 0.01
"""Per square metre: a difference of ranges counts if it is known to 10 m."""
CLEARLY_BETTER = 4.0
"""In χ². Outside the stations the cost is nearly flat along a bearing, and noise alone would lead far away."""


def search_scene(
    scene: Scene, anchors_m: FloatArray, ranges_m: FloatArray, L: FloatArray, grid_m: float
) -> tuple[FloatArray, FloatArray]:
    """`search` within the bounds; and beyond those that we made up, for as long as that fits clearly better."""
    limits_m, problem, scratch = scene.search_limits_m, (anchors_m, ranges_m, L), np.empty(len(ranges_m))
    box_m = (np.zeros((2, 3)) if scene.bounds_m is None else scene.bounds_m).clip(*limits_m)
    found = search(*problem, box_m, grid_m)
    while (cost := cost_at(found[0], *problem, scratch)) > CLEARLY_BETTER and (
        np.isclose(found[0], box_m) & (box_m != limits_m)
    ).any():
        box_m, grid_m = (2.0 * box_m - box_m.mean(axis=0)).clip(*limits_m), 2.0 * grid_m
        wider = search(*problem, box_m, grid_m)
        if not cost_at(wider[0], *problem, scratch) < cost - CLEARLY_BETTER:
            break
        found = wider
    return found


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
        unknowns = 3 if self.scene.held_height_m is None else 2
        # With no difference to spare, two positions can fit: wait for another station while the window grows.
        waited = self.epochs[-1].time_s - self.epochs[0].time_s > LONGEST_WINDOW_S / 2
        if np.sum(np.linalg.eigvalsh(cost.information) > WEAKEST_INFORMATION) < unknowns + (not waited):
            return None
        return Fix(
            *search_scene(self.scene, self.scene.anchors_m[cost.stations], cost.ranges_m, cost.information, self.grid_m)
        )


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
