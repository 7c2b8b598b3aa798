"""The picture of a venue."""

import io
from dataclasses import dataclass, field

import numpy as np

from algorithms.core.arrays import FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class FloorPlan:
    png: bytes = field(repr=False)
    extent_m: tuple[float, float, float, float]
    """Left, right, bottom and top edge of the image."""

    def to_array(self) -> FloatArray:
        """Each pixel's brightness, from 0 (black) to 1 (white). The first row is the top edge."""
        from PIL import Image

        return np.asarray(Image.open(io.BytesIO(self.png)).convert("L")) / 255.0
