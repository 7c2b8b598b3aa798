"""A probability for each cell of a grid.

Once a device is found, nearly all cells have the least probability. Only the box around the others is stored and swept.
"""

import math

import numpy as np

from algorithms.classic.kernels.grid import (
    Cells,
    blur_rows,
    blurred_columns,
    gaussian_weights,
    moments,
    multiply,
    occupied,
    reframed,
    rescale,
    second_moment,
    widen,
)
from algorithms.core.arrays import FloatArray, IntArray

TOTAL = 1e30
"""What the cells add up to. So large a number leaves single precision 60 decades for the rates to take away."""
RANGES_PER_SWEEP = 8
"""With rates of at least 1e-6, this many cannot use those decades up."""
NEGLIGIBLE = 1e-6
"""The cells outside the box have less probability than this together."""


class Grid:
    def __init__(self, corners_m: FloatArray, cell_m: float, least_probability: float) -> None:
        """Uniform, and centred between the corners. Corners without height give a single layer."""
        self._counts = cell_counts(corners_m, cell_m).astype(np.int64)
        self.cell_m = cell_m
        self.first_m = corners_m.mean(axis=0) - (self._counts - 1) * cell_m / 2
        """The centre of cell [0, 0, 0]."""
        self._least = least_probability * TOTAL
        self._log_caution = math.log(max(least_probability * self._counts.prod() / NEGLIGIBLE, 1.0))
        self._longest = int(self._counts.max())
        self._frame(np.array([0 * self._counts, self._counts]), np.ones(self._counts[::-1], dtype=np.float32))
        self._sums = np.zeros((4, 4))
        moments(self._cells, self._sums)

    @property
    def cells(self) -> Cells:
        """All of them, indexed [z, y, x], in proportion to their probability."""
        whole = np.array([0 * self._counts, self._counts])
        return reframed(self._cells, self._box, whole, TOTAL / self._sums[0, 0], self._least)

    def axis_m(self, axis: int) -> FloatArray:
        return self.first_m[axis] + self.cell_m * np.arange(self._counts[axis])

    def blur(self, across_m: float, up_m: float) -> None:
        """Renormalise, lift every cell to the least probability, and convolve with a Gaussian."""
        across, up = (gaussian_weights(sigma_m / self.cell_m, self._longest) for sigma_m in (across_m, up_m))
        factor, margins = TOTAL / self._sums[0, 0], (len(across), len(across), len(up))
        # Half the mean keeps some cell, even where the least probability is above them all.
        lowest = min(self._least, 0.5 * TOTAL / self._cells.size) / factor
        box = occupied(self._cells, self._box, lowest, margins, self._counts)
        cells = reframed(self._cells, self._box, box, factor, self._least)
        blur_rows(cells.reshape(-1, cells.shape[2]), across)
        cells = blurred_columns(cells, across)
        if self._counts[2] > 1:
            cells = blurred_columns(cells.reshape(1, len(cells), -1), up).reshape(cells.shape)
        self._frame(box, cells)

    def weigh(self, anchors_m: FloatArray, rates: Cells, step_m: float) -> None:
        """Multiply each cell by each rate vector at its distance from the anchor. Call it after every `blur`.

        A cell outside the box rises above the least probability only if the ranges suit it better than they suit the
        box as a whole. Where that may be so, the box is widened and weighed again.
        """
        prior, box = self._cells.copy(), self._box.copy()
        log_evidence = self._multiply(anchors_m, rates, step_m)
        if len(rates):
            gain = math.exp((self._log_caution - log_evidence) / len(rates))
            if widen(box, self._counts, (anchors_m - self.first_m) / step_m, rates, self.cell_m / step_m, gain):
                self._frame(box, reframed(prior, self._box, box, 1.0, self._least))
                self._multiply(anchors_m, rates, step_m)

    def centroid_m(self) -> FloatArray:
        return self._corner_m + self._sums[0, 1:] * (self.cell_m / self._sums[0, 0])

    def peak_m(self) -> FloatArray:
        return self._corner_m + self.cell_m * np.array(np.unravel_index(self._cells.argmax(), self._cells.shape)[::-1])

    def spread_m2(self, about_m: FloatArray) -> FloatArray:
        """The second moment about a point. Within a cell the probability is uniform."""
        return second_moment(self._sums, (about_m - self._corner_m) / self.cell_m) * self.cell_m**2

    def _frame(self, box: IntArray, cells: Cells) -> None:
        self._box, self._cells, self._corner_m = box, cells, self.first_m + self.cell_m * box[0]

    def _multiply(self, anchors_m: FloatArray, rates: Cells, step_m: float) -> float:
        """Returns the logarithm of the share of the probability that is left."""
        anchors, log_share = (anchors_m - self._corner_m) / step_m, 0.0
        for first in range(0, max(len(rates), 1), RANGES_PER_SWEEP):
            if first:
                rescale(self._cells.reshape(-1), TOTAL / self._sums[0, 0])
            last = first + RANGES_PER_SWEEP
            multiply(self._cells, anchors[first:last], rates[first:last], self.cell_m / step_m)
            moments(self._cells, self._sums)
            log_share += math.log(self._sums[0, 0] / TOTAL)
        return log_share


def cell_counts(corners_m: FloatArray, cell_m: float) -> FloatArray:
    """Along x, y and z; as floats, since an absurd box would overflow an integer."""
    return np.maximum(np.ceil((corners_m[1] - corners_m[0]) / cell_m - 1e-9), 1.0)
