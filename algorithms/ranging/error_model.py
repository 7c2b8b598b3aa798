"""What is expected of the ranges before the first one comes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.scene import Scene
from algorithms.ranging.kernels.link_errors import CLASSES, SHARES, Prior

NEAR_SHARES = (0.15, 0.35, 0.2, 0.05, 0.01, 0.15, 0.06, 0.02, 0.005, 0.005)
FAR_SHARES = (0.03, 0.12, 0.15, 0.05, 0.01, 0.15, 0.2, 0.15, 0.13, 0.01)
"""Of the classes of FTM noise. Among walls most short paths are direct, and most long ones are detours."""
ECHO_SHARES = (0.01, 0.04, 0.15, 0.5, 0.15, 0.03, 0.06, 0.04, 0.01, 0.01)
"""An echo is timed in cycles of 1.7 m, so its range is coarse at any distance. Its filter leaves no stretch."""
OPEN_SHARES = (0.15, 0.4, 0.25, 0.08, 0.01, 0.05, 0.03, 0.015, 0.01, 0.005)
OPEN = Prior(OPEN_SHARES, OPEN_SHARES, bias_sigma_m=0.1, bias_per_m=0.0)
"""In a hall or a field, a long path is as good as a short one."""
OFFSET_SIGMA_M = 0.15
"""Of an anchor's own offset, where no survey has measured it."""

AnchorKey = tuple[str, int, int, int]


def anchor_key(anchor_id: str, position_m: FloatArray) -> AnchorKey:
    """An id names the same anchor only at the same place, to a decimetre."""
    x, y, z = (round(10.0 * value) for value in position_m.tolist())
    return anchor_id, x, y, z


@dataclass(frozen=True, slots=True)
class AnchorErrors:
    """An anchor's offset, and its map: a span of the model's nodes, and the kernel's √3 over its length."""

    offset_m: float = 0.0
    offset_sigma_m: float = OFFSET_SIGMA_M
    first_node: int = 0
    end_node: int = 0
    per_length_m: float = 0.0


@dataclass(frozen=True, eq=False)
class ErrorModel:
    prior: Prior
    nodes: FloatArray = field(default_factory=lambda: np.empty((0, SHARES + CLASSES)))
    anchors: Mapping[AnchorKey, AnchorErrors] = field(default_factory=dict)
    stranger: AnchorErrors = field(default_factory=AnchorErrors)
    """Stands for each anchor that is not among `anchors`."""
    lever_m: complex = 0j
    """The filters follow the antenna, which is this far ahead (real) and to the left (imaginary) of the fix."""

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
    """The rivals for a venue of which nothing is known, likeliest first. For FTM: with walls, and open."""
    if scene.technology.coarse:
        return [ErrorModel(Prior(ECHO_SHARES, ECHO_SHARES))]
    return [ErrorModel(Prior(NEAR_SHARES, FAR_SHARES, stretch)), ErrorModel(OPEN)]
