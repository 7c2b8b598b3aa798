"""What is expected of the ranges before the first one comes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.scene import Scene
from algorithms.ranging.ellipses import Widening
from algorithms.ranging.kernels.link_errors import CLASSES, SHARES, Prior

NEAR_SHARES = (0.14, 0.32, 0.185, 0.01, 0.002, 0.21, 0.085, 0.03, 0.013, 0.005)
FAR_SHARES = (0.025, 0.095, 0.12, 0.008, 0.002, 0.175, 0.235, 0.175, 0.155, 0.01)
"""Of the classes of FTM noise. Among walls most short paths are direct, and most long ones are detours."""
ECHO_SHARES = (0.01, 0.04, 0.15, 0.5, 0.15, 0.03, 0.06, 0.04, 0.01, 0.01)
"""An echo is timed in cycles of 1.7 m, so its range is coarse at any distance. Its filter leaves no stretch."""
OPEN_SHARES = (0.15, 0.4, 0.25, 0.08, 0.01, 0.05, 0.03, 0.015, 0.01, 0.005)
"""In a hall or a field, a long path is as good as a short one."""
FINE_SHARES = (0.1, 0.25, 0.3, 0.15, 0.05, 0.05, 0.04, 0.03, 0.02, 0.01)
"""A wide band tells the direct path from its echoes, so detours are rare."""
FINE_NOMINAL_M = 1.6
"""The nominal noise for which a fine scene's classes have the unit 1."""
ECHO_WIDENING, FTM_WIDENING, FINE_WIDENING = Widening(2.0, 0.0), Widening(4.4, 0.045), Widening(1.3, 0.014)

AnchorKey = tuple[str, int, int, int]


def anchor_key(anchor_id: str, position_m: FloatArray) -> AnchorKey:
    """An id names the same anchor only at the same place, to a decimetre."""
    x, y, z = (round(10.0 * value) for value in position_m.tolist())
    return anchor_id, x, y, z


@dataclass(frozen=True, slots=True)
class AnchorErrors:
    """An anchor's offset, and its map: a span of the model's nodes, and the kernel's √3 over its length."""

    offset_m: float = 0.0
    offset_sigma_m: float = 0.15
    first_node: int = 0
    end_node: int = 0
    per_length_m: float = 0.0


@dataclass(frozen=True, eq=False)
class ErrorModel:
    prior: Prior
    widening: Widening
    nodes: FloatArray = field(default_factory=lambda: np.empty((0, SHARES + CLASSES)))
    anchors: Mapping[AnchorKey, AnchorErrors] = field(default_factory=dict)
    stranger: AnchorErrors = field(default_factory=AnchorErrors)
    """Stands for each anchor that is not among `anchors`."""
    lever_m: complex = 0j
    """The filters follow the antenna, which is this far ahead (real) and to the left (imaginary) of the fix."""
    log_odds: float = 0.0
    """Against its rivals, before any range."""

    @property
    def usual_shares(self) -> FloatArray:
        """Of the classes, at a middling distance."""
        return np.mean([self.prior.near_shares, self.prior.far_shares], axis=0)


def usual_error_m(errors_m: FloatArray) -> float:
    """The median of the densest half, which detours do not move."""
    ordered_m, half = np.sort(errors_m), len(errors_m) // 2
    first = int((ordered_m[half:] - ordered_m[: len(ordered_m) - half]).argmin())
    return float(ordered_m[first + half // 2])


def general_models(scene: Scene, stretch: float) -> list[ErrorModel]:
    """The rivals for a venue of which nothing is known, likeliest first."""
    if scene.technology.coarse:
        return [ErrorModel(Prior(ECHO_SHARES, ECHO_SHARES, bias_sigma_m=0.2, bias_per_m=0.015), ECHO_WIDENING)]
    if scene.is_fine:
        return _fine_models(scene.sigma_m / FINE_NOMINAL_M, scene.width_m)
    walls = Prior(NEAR_SHARES, FAR_SHARES, stretch, per_jitter=0.5, per_weakness_m=0.3, per_weakness_sigma_m=0.2)
    if scene.motion == "static":  # multipath is frozen: what would be noise is a bias
        walls = walls._replace(far_shares=NEAR_SHARES, bias_sigma_m=0.3)
    return [
        ErrorModel(walls, FTM_WIDENING, stranger=AnchorErrors(offset_sigma_m=0.05)),
        ErrorModel(Prior(OPEN_SHARES, OPEN_SHARES, bias_sigma_m=0.1, bias_per_m=0.0), FTM_WIDENING, log_odds=-10.0),
    ]


def _fine_models(unit: float, width_m: float) -> list[ErrorModel]:
    """Radios that are calibrated, and radios that are not.

    Anchors that are a little misplaced look like an offset and a scale. So the second model has to earn its place
    against long odds, and a small layout is allowed little scale.
    """
    prior = Prior(FINE_SHARES, FINE_SHARES, unit=unit, bias_sigma_m=0.4 * unit, bias_per_m=0.0)
    calibrated = prior._replace(common_sigma_m=0.24 * unit, scale_sigma=0.001)
    uncalibrated = prior._replace(common_sigma_m=0.3, scale_sigma=0.03 * min(width_m / 20.0, 1.0))
    return [
        ErrorModel(calibrated, FINE_WIDENING, stranger=AnchorErrors(offset_sigma_m=0.1 * unit)),
        ErrorModel(uncalibrated, FINE_WIDENING, stranger=AnchorErrors(offset_sigma_m=0.24 * unit), log_odds=-20.0),
    ]
