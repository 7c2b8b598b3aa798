"""A grid search on the last few seconds of pseudoranges: the first fix, and the way back when lost."""

from collections import deque

import numpy as np

from algorithms.core import FloatArray, IntArray, Scene
from algorithms.ctoa.client_bank import Heard
from algorithms.ctoa.kernels.search import best_cell, cost_at

WINDOW_S, MAX_ROWS = 3.0, 400
FIRST_LOOK_S, LOOK_S = 0.25, 1.0
"""The time between looks, before and after the first fix."""
PATIENCE_S = 2.0
"""With no station to spare two positions can fit, so the first fix waits this long for another."""
GRID_M = 1.0
REACH = 5.0
"""How far from the middle of the stations to search, in units of their spread."""
ROW_SIGMA_M, BIAS_SIGMA_M = 1.5, 1.5
MAX_CLOCK_VARIANCE_M2 = 25.0
WILD_M = 30.0
LEAST_SPREAD_M = 5.0
LOST_COST = 25.0
"""The χ² by which another place must fit better than the tracked one, at two looks running."""


class Initialiser:
    def __init__(self, scene: Scene) -> None:
        self.window: deque[Heard] = deque(maxlen=MAX_ROWS)
        self._stations_m, self._box_m = scene.anchors_m, scene.search_limits_m
        self._looked_s = -np.inf
        self._unconfirmed = False

    def add(self, heard: Heard, tracking: bool) -> bool:
        """Whether it is time for a look."""
        now_s = heard.pseudorange.time_s
        self.window.append(heard)
        while abs(now_s - self.window[0].pseudorange.time_s) > WINDOW_S:
            self.window.popleft()
        if abs(now_s - self._looked_s) < (LOOK_S if tracking else FIRST_LOOK_S):
            return False
        self._looked_s = now_s
        return True

    def neighbourhood(self) -> tuple[FloatArray, float]:
        """The middle of the stations heard lately, and their mean squared distance from it.

        A client is near the stations that it hears. That matters outside them, where differences of ranges give a
        bearing and hardly a distance.
        """
        stations_m = self._stations_m[sorted({heard.pseudorange.station for heard in self.window})]
        return stations_m.mean(axis=0), max(stations_m.var(axis=0).sum(), LEAST_SPREAD_M**2)

    def better_position(self, tracking: bool) -> FloatArray | None:
        """Where to start from, if there is no track yet or the track is lost."""
        position_m = self._look()
        self._unconfirmed = tracking and position_m is not None and not self._unconfirmed
        return None if self._unconfirmed else position_m

    def _look(self) -> FloatArray | None:
        rows = np.array([heard.pseudorange for heard in self.window])
        waited = np.ptp(rows[:, 0]) > PATIENCE_S
        rows = rows[rows[:, 3] < MAX_CLOCK_VARIANCE_M2]
        stations = np.unique(rows[:, 1]).astype(int)
        unknowns = np.count_nonzero(self._box_m[1] > self._box_m[0])
        if len(stations) <= unknowns + (not waited) or (ranges := _mean_ranges(rows, stations)) is None:
            return None
        # The neighbourhood enters as one more range: zero, to its middle.
        middle_m, spread_m2 = self.neighbourhood()
        information, scratch = np.pad(ranges[1], (0, 1)), np.empty(len(stations) + 1)
        information[-1, -1] = 1.0 / spread_m2
        problem = np.vstack([self._stations_m[stations], middle_m]), np.append(ranges[0], 0.0), information
        track_m = [heard.position_m for heard in self.window if heard.position_m is not None]
        tracked_cost = cost_at(np.mean(track_m, axis=0), *problem, scratch) if track_m else np.inf
        if tracked_cost < LOST_COST:
            return None
        reach_m = REACH * np.sqrt(spread_m2)
        box_m = np.array([middle_m - reach_m, middle_m + reach_m]).clip(*self._box_m)
        position_m = best_cell(*problem, box_m, GRID_M)
        # The other place must also explain most of the misfit: one blocked path is no reason to leave.
        cost = cost_at(position_m, *problem, scratch)
        return position_m if cost < min(tracked_cost - LOST_COST, tracked_cost / 4.0) else None


def _mean_ranges(rows: FloatArray, stations: IntArray) -> tuple[FloatArray, FloatArray] | None:
    """Each station's range without the client's drift, and an information matrix that is blind to its offset.

    None if the rows do not give the drift, or if a clock has jumped among them.
    """
    times_s, senders, ranges_m, clock_variances_m2 = rows.T
    if len(rows) < len(stations) + 2:
        return None
    sigmas_m = np.sqrt(ROW_SIGMA_M**2 + clock_variances_m2)
    A = np.column_stack([senders[:, None] == stations, times_s - times_s.mean()]) / sigmas_m[:, None]
    y = (ranges_m - ranges_m[0]) / sigmas_m
    solution, _, rank, _ = np.linalg.lstsq(A, y)
    if rank <= len(stations) or np.abs((y - A @ solution) * sigmas_m).max() > WILD_M:
        return None
    W = np.linalg.inv(np.linalg.pinv(A.T @ A)[:-1, :-1] + BIAS_SIGMA_M**2 * np.eye(len(stations)))
    shared = W.sum(axis=0)
    return solution[:-1] - solution[:-1].mean(), W - np.outer(shared, shared) / shared.sum()
