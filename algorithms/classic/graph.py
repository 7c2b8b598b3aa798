"""A recording as one GTSAM graph: a position and a velocity at each moment, joined by white noise on acceleration."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import gtsam
import numpy as np

from algorithms.classic.ekf import SPEED_SIGMA_MPS
from algorithms.core import Fix, FloatArray, IntArray, PseudorangeEpoch, RangeEpoch, Scene
from algorithms.kernels.range_model import HELD_VARIANCE_M2

LIGHT_MPS, EARTH_RATE_RADPS = 299_792_458.0, 7.2921151467e-5
TICK_SIGMAS = 0.05
"""Measurements share a position while the device, at its usual speed, covers this share of the nominal noise."""
LOOSE_M = 1000.0
"""A prior around the first guess, which only keeps the graph solvable where too few anchors are heard."""
ITERATIONS = 25


class Graph:
    """Positions count from the first guess's, so that they stay small on the Earth too."""

    def __init__(
        self, scene: Scene, times_s: FloatArray, path_m: FloatArray, moments_s: FloatArray, threshold: float
    ) -> None:
        """`path_m` is a first guess at `times_s`, and `moments_s` are the times of all epochs and measurements."""
        self._scene, self._origin_m = scene, path_m[0]
        self._loss = gtsam.noiseModel.mEstimator.Huber.Create(threshold)
        self._graph, self._values = gtsam.NonlinearFactorGraph(), gtsam.Values()
        self._first_s = float(moments_s.min())
        self._tick_s = TICK_SIGMAS * scene.sigma_m / SPEED_SIGMA_MPS[scene.assumed_motion]
        self._ticks = np.unique(self._tick(moments_s))
        self._times_s = self._tick_s * self._ticks
        relative_m = path_m - self._origin_m
        self._path_m = np.column_stack([np.interp(self._times_s, times_s - self._first_s, m) for m in relative_m.T])
        held = scene.held_height_m is not None
        loose = gtsam.noiseModel.Diagonal.Sigmas([LOOSE_M, LOOSE_M, HELD_VARIANCE_M2**0.5 if held else LOOSE_M])
        self._keys = 2 * len(self._ticks)
        for node, position_m in enumerate(self._path_m):
            self._values.insertPoint3(2 * node, position_m)
            self._values.insert(2 * node + 1, np.zeros(3))
            self._graph.add(gtsam.PriorFactorPoint3(2 * node, position_m, loose))
        self._zero = self.add_offset(0.0, 0.0)

    def add_offset(self, guess_m: float, sigma_m: float) -> int:
        """The key of a clock term that is about zero."""
        key = self._new_clock(guess_m / LIGHT_MPS)
        self._graph.add(
            gtsam.PriorFactorDouble(key, 0.0, gtsam.noiseModel.Isotropic.Sigma(1, max(sigma_m, 1e-3) / LIGHT_MPS))
        )
        return key

    def add_motion(self, acceleration_mps2: float, speed_mps: float) -> None:
        """The speed is that which a random walk reaches in a second."""
        states = [gtsam.StateData(2 * node, 2 * node + 1, time_s) for node, time_s in enumerate(self._times_s.tolist())]
        steps_s = np.diff(self._times_s, prepend=-1.0).tolist()
        for node, step_s in enumerate(steps_s):
            speed = gtsam.noiseModel.Isotropic.Sigma(3, speed_mps / min(step_s, 1.0) ** 0.5)
            self._graph.add(gtsam.PriorFactorVector(2 * node + 1, np.zeros(3), speed))
            if node:
                self._graph.add(
                    gtsam.WnoaMotionFactorPoint3(states[node - 1], states[node], np.full(3, acceleration_mps2**2))
                )

    def add_ranges(self, epoch: RangeEpoch, offset: int, sigmas_m: FloatArray) -> None:
        """A range is a pseudorange whose clock term, the offset, never changes."""
        rows = self._nodes(epoch.times_s), epoch.anchors_m - self._origin_m, epoch.ranges_m, sigmas_m
        for node, anchor_m, range_m, sigma_m in zip(*(column.tolist() for column in rows), strict=True):
            if np.isfinite(range_m):
                self._graph.add(gtsam.PseudorangeFactor(2 * node, offset, range_m, anchor_m, 0.0, self._noise(sigma_m)))

    def add_pseudoranges(
        self, epoch: PseudorangeEpoch, offsets_m: FloatArray, sigmas_m: FloatArray, rate_noise_hz: float
    ) -> None:
        """Each epoch has a clock term and a drift of its own, so a clock may jump. `offsets_m` are the signals'."""
        node = int(self._nodes(np.array(epoch.time_s)))
        guess_m, satellites_m = self._path_m[node], epoch.anchors_m - self._origin_m
        residuals_m = epoch.ranges_m - offsets_m - np.linalg.norm(satellites_m - guess_m, axis=1)
        if not (usable := np.isfinite(residuals_m)).any():
            return
        # GTSAM adds the Earth's rotation, which the epoch's satellites already allow for.
        sagnac_m = EARTH_RATE_RADPS / LIGHT_MPS * (satellites_m[:, 0] * guess_m[1] - satellites_m[:, 1] * guess_m[0])
        ranges_m = epoch.ranges_m - offsets_m - np.median(residuals_m[usable]) + sagnac_m
        clock = self._new_clock(0.0)
        for row in np.flatnonzero(usable).tolist():
            self._graph.add(
                gtsam.PseudorangeFactor(
                    2 * node, clock, ranges_m[row], satellites_m[row], 0.0, self._noise(sigmas_m[row])
                )
            )
        if len(rows := np.flatnonzero(usable & np.isfinite(epoch.range_rates_mps + epoch.anchor_velocities_mps[:, 0]))):
            rays_m = satellites_m[rows] - guess_m
            own_mps = epoch.range_rates_mps[rows] - (rays_m * epoch.anchor_velocities_mps[rows]).sum(
                axis=1
            ) / np.linalg.norm(rays_m, axis=1)
            drift = self._new_clock(float(np.median(own_mps)) / LIGHT_MPS)
            for row in rows.tolist():
                # With a wavelength of 1 m and a step of 1 s, the factor's Doppler is minus the range rate.
                satellite = satellites_m[row], epoch.anchor_velocities_mps[row]
                noise = self._noise(rate_noise_hz * sigmas_m[row])
                doppler = -epoch.range_rates_mps[row], 1.0, *satellite, guess_m, 1.0, 0.0, noise
                self._graph.add(gtsam.DopplerFactor(2 * node + 1, self._zero, drift, *doppler))

    def solve(self, times_s: FloatArray) -> list[Fix]:
        ordering = gtsam.Ordering.ColamdNonlinearFactorGraph(self._graph)
        settings = gtsam.LevenbergMarquardtParams()
        settings.setMaxIterations(ITERATIONS)
        settings.setRelativeErrorTol(1e-4)
        settings.setOrdering(ordering)
        values = gtsam.LevenbergMarquardtOptimizer(self._graph, self._values, settings).optimize()
        nodes = self._nodes(times_s).tolist()
        covariances_m2 = dict(self._covariances_m2(values, dict.fromkeys(nodes)))
        return [Fix(self._origin_m + values.atPoint3(2 * node), covariances_m2.get(node)) for node in nodes]

    def _covariances_m2(self, values: Any, nodes: Iterable[int]) -> Iterator[tuple[int, FloatArray]]:
        """Of those nodes whose marginal GTSAM can factorise: a stiff graph can defeat it."""
        with suppress(RuntimeError):
            marginals = gtsam.Marginals(self._graph, values)
            for node in nodes:
                with suppress(RuntimeError):
                    covariance_m2 = marginals.marginalCovariance(2 * node)
                    yield node, (covariance_m2 + covariance_m2.T) / 2

    def _tick(self, times_s: FloatArray) -> IntArray:
        """A device that stands still has one position."""
        return np.rint((times_s - self._first_s) / self._tick_s).astype(np.int64) * (self._scene.motion != "static")

    def _nodes(self, times_s: FloatArray) -> IntArray:
        return np.searchsorted(self._ticks, self._tick(times_s))

    def _noise(self, sigma: float) -> Any:
        return gtsam.noiseModel.Robust.Create(self._loss, gtsam.noiseModel.Isotropic.Sigma(1, sigma))

    def _new_clock(self, value_s: float) -> int:
        self._keys += 1
        self._values.insert(self._keys, value_s)
        return self._keys
