"""What the robust baselines share: the noise of a range, their tuned defaults, and the solver of one epoch."""

import math
from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np

from algorithms.classic.kernels.huber import reweigh
from algorithms.core import Estimator, Fix, FloatArray, IntArray, PseudorangeEpoch, RangeEpoch, Scene, parameter
from algorithms.core.parameters import NOT_NEGATIVE, POSITIVE
from algorithms.kernels.least_squares import LeastSquares
from algorithms.kernels.range_model import NO_SIGNALS

Kind = Literal["satellites", "stations", "coarse", "wide", "fine"]
STRONG_DBHZ = 45.0
CLEARLY_LOWER = 0.01
"""A minimum that fits no better than this, such as a mirror image, does not replace the first."""


def kind_of(scene: Scene) -> Kind:
    """Pseudoranges to satellites or to stations; or ranges, which are coarse, as wide as Wi-Fi's, or fine."""
    if "pseudorange" in scene.measurements:
        return "satellites" if scene.frame == "ecef" else "stations"
    return "coarse" if scene.technology.coarse else "fine" if scene.is_fine else "wide"


def defaults(names: tuple[str, ...], **kinds: tuple[float, ...]) -> Mapping[str, Mapping[str, float]]:
    """For each kind of scene, the values of these parameters: the best of 40 trials on its training data."""
    return {kind: dict(zip(names, values, strict=True)) for kind, values in kinds.items()}


class HuberBaseline(Estimator):
    """A parameter that is left out takes its tuned value for the kind of scene."""

    compiled = True
    tuned: ClassVar[Mapping[str, Mapping[str, float]]]

    noise: float | None = parameter(
        None, "σ of a short range, or of a strong signal, over the nominal noise", search=(0.05, 5.0), limits=POSITIVE
    )
    growth: float | None = parameter(
        None,
        "σ is multiplied by this power of: 1 + range / 10 m, or the amplitude that a signal lacks to 45 dB-Hz",
        search=(0.0, 3.0),
        limits=NOT_NEGATIVE,
    )
    threshold: float | None = parameter(
        None, "The loss is linear beyond this many σ", search=(0.2, 3.0), limits=POSITIVE
    )

    widening: float | None = parameter(None, "Factor on the axes of the reported ellipse", limits=POSITIVE)

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._sigma_m, self._growth = self.value("noise") * scene.sigma_m, self.value("growth")
        self._inflation = self.value("widening") ** 2

    def value(self, name: str) -> float:
        given = getattr(self, name)
        return self.tuned[kind_of(self.scene)][name] if given is None else float(given)

    def widened(self, fix: Fix | None) -> Fix | None:
        """Errors last, though the model counts them as independent."""
        return (
            fix
            if fix is None or fix.covariance_m2 is None
            else Fix(fix.position_m, self._inflation * fix.covariance_m2)
        )

    def sigmas_m(self, epoch: RangeEpoch | PseudorangeEpoch) -> FloatArray:
        if isinstance(epoch, RangeEpoch):
            weakness = 1.0 + np.maximum(epoch.ranges_m, 0.0) / 10.0
        elif "cn0" in self.scene.measurements:
            weakness = 10.0 ** ((STRONG_DBHZ - epoch.cn0_dbhz) / 20.0)
        else:
            weakness = 1.0 / np.sqrt(np.maximum(np.sin(epoch.elevations_rad), 0.05))
        return self._sigma_m * np.where(np.isfinite(weakness), weakness, 1.0) ** self._growth


class HuberLeastSquares(LeastSquares):
    def __init__(self, scene: Scene, threshold: float) -> None:
        super().__init__(scene)
        self._threshold, self._axes = threshold, 3 if scene.held_height_m is None else 2
        self.sigmas_m: FloatArray = np.empty(0)
        """Of the rows that are solved next."""

    def solve(self, anchors_m: FloatArray, ranges_m: FloatArray, signals: IntArray = NO_SIGNALS) -> Fix | None:
        """Where the reweighted problem is singular, the plain solution stands."""
        if (plain := super().solve(anchors_m, ranges_m, signals)) is None:
            return None
        starts, clocks = [self.x.copy()], 3 + self.slots[signals]
        if not len(signals):  # a detour can drag the plain solution into another basin; the nearest anchors do not
            weights = (np.maximum(ranges_m, 0.0) + 1.0) ** -2
            starts.append(np.append(weights @ anchors_m[:, :2] / weights.sum(), self.x[2]))
        least, best = math.inf, plain
        for x in starts:
            covariance_m2 = np.zeros((3, 3))
            loss = reweigh(anchors_m, ranges_m, self.sigmas_m, clocks, self._axes, self._threshold, x, covariance_m2)
            if loss < least - CLEARLY_LOWER:
                least, best, self.x[:] = loss, Fix(x[:3], covariance_m2), x
        return best
