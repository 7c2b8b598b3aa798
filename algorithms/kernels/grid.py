"""A probability for each cell of a box, and the sweeps over it.

Cells are single-precision and indexed [z, y, x]. Every inner loop runs along x, where it vectorises.
"""

import math

import numpy as np
from numpy.typing import NDArray

from algorithms.core.arrays import FloatArray
from algorithms.kernels.compiler import kernel

Cells = NDArray[np.float32]

TOTAL = 1e30
"""What the cells add up to. So large a number leaves single precision 60 decades for the rates to take away."""
RANGES_PER_SWEEP = 8
"""With rates of at least 1e-6, this many cannot use those decades up."""
LEAST_CELL = 1e-30
BLUR_SIGMAS = 3.0
VECTOR_CELLS = 32
"""A loop over a multiple of this has no slow remainder."""


class Grid:
    def __init__(self, corners_m: FloatArray, cell_m: float, least_probability: float) -> None:
        """Uniform, and centred in the box. A box without height gives a single layer."""
        counts = cell_counts(corners_m, cell_m).astype(int)
        self.cell_m = cell_m
        self.first_m = corners_m.mean(axis=0) - (counts - 1) * cell_m / 2
        """The centre of cell [0, 0, 0]."""
        self.cells: Cells = np.ones(counts[::-1], dtype=np.float32)
        self._spare = np.empty_like(self.cells)
        self._least = least_probability * TOTAL
        self._sums = np.zeros((4, 4))
        self._summarise()

    def axis_m(self, axis: int) -> FloatArray:
        return self.first_m[axis] + self.cell_m * np.arange(self.cells.shape[2 - axis])

    def blur(self, across_m: float, up_m: float) -> None:
        """Renormalise, lift every cell to the least probability, and convolve with a Gaussian."""
        layers, rows, columns = self.cells.shape
        weights = gaussian_weights(across_m / self.cell_m, max(rows, columns))
        blur_rows(self.cells.reshape(-1, columns), weights, TOTAL / self._sums[0, 0], self._least)
        blur_columns(self.cells, weights, self._spare)
        self.cells, self._spare = self._spare, self.cells
        if layers > 1:
            weights = gaussian_weights(up_m / self.cell_m, layers)
            blur_columns(self.cells.reshape(1, layers, -1), weights, self._spare.reshape(1, layers, -1))
            self.cells, self._spare = self._spare, self.cells

    def weigh(self, anchors_m: FloatArray, rates: Cells, step_m: float) -> None:
        """Multiply each cell by each rate vector at its distance from the anchor. Call it after every `blur`."""
        anchors = (anchors_m - self.first_m) / step_m
        for first in range(0, max(len(rates), 1), RANGES_PER_SWEEP):
            if first:
                rescale(self.cells.reshape(-1), TOTAL / self._sums[0, 0])
            last = first + RANGES_PER_SWEEP
            multiply(self.cells, anchors[first:last], rates[first:last], self.cell_m / step_m)
            self._summarise()

    def centroid_m(self) -> FloatArray:
        return self.first_m + self.cell_m * self._sums[0, 1:] / self._sums[0, 0]

    def peak_m(self) -> FloatArray:
        return self.first_m + self.cell_m * np.array(np.unravel_index(self.cells.argmax(), self.cells.shape)[::-1])

    def spread_m2(self, about_m: FloatArray) -> FloatArray:
        """The second moment about a point. Within a cell the probability is uniform."""
        return second_moment(self._sums, (about_m - self.first_m) / self.cell_m) * self.cell_m**2

    def _summarise(self) -> None:
        moments(self.cells, self._sums)


def cell_counts(corners_m: FloatArray, cell_m: float) -> FloatArray:
    """Along x, y and z; as floats, since an absurd box would overflow an integer."""
    return np.maximum(np.ceil((corners_m[1] - corners_m[0]) / cell_m - 1e-9), 1.0)


@kernel
def gaussian_weights(sigma: float, longest: int) -> Cells:
    """The centre and one side of the kernel. Below half a cell, sampling a Gaussian would lose its variance."""
    weights = np.empty(max(1, int(min(BLUR_SIGMAS * sigma + 0.5, longest))) + 1, dtype=np.float32)
    if sigma < 0.5:
        weights[0], weights[1] = 1.0 - sigma**2, sigma**2 / 2
        return weights
    total = -1.0
    for k in range(len(weights)):
        weights[k] = math.exp(-0.5 * (k / sigma) ** 2)
        total += 2.0 * weights[k]
    rescale(weights, 1.0 / total)
    return weights


@kernel
def rescale(cells: Cells, factor: float) -> None:
    for j in range(len(cells)):
        cells[j] *= factor


@kernel
def blur_rows(rows: Cells, weights: Cells, factor: float, least: float) -> None:
    """In place along x, after scaling by `factor` and lifting to `least`. Nothing lies beyond the edges."""
    radius, width = len(weights) - 1, rows.shape[1]
    whole = -(-width // VECTOR_CELLS) * VECTOR_CELLS
    padded, blurred = np.zeros(whole + 2 * radius, dtype=np.float32), np.empty(whole, dtype=np.float32)
    centre = padded[radius:]
    for i in range(len(rows)):
        for j in range(width):
            centre[j] = max(rows[i, j] * factor, least)
        for j in range(whole):
            blurred[j] = weights[0] * centre[j]
        for k in range(1, len(weights)):
            weight, left, right = weights[k], padded[radius - k :], padded[radius + k :]
            for j in range(whole):
                blurred[j] += weight * (left[j] + right[j])
        for j in range(width):
            rows[i, j] = blurred[j]


@kernel
def blur_columns(cells: Cells, weights: Cells, blurred: Cells) -> None:
    """Along the middle axis."""
    layers, rows, width = cells.shape
    for layer in range(layers):
        for i in range(rows):
            for j in range(width):
                blurred[layer, i, j] = weights[0] * cells[layer, i, j]
            for k in range(1, len(weights)):
                below, above = np.uint64(max(i - k, 0)), np.uint64(min(i + k, rows - 1))
                low = weights[k] if i - k >= 0 else np.float32(0.0)
                high = weights[k] if i + k < rows else np.float32(0.0)
                for j in range(width):
                    blurred[layer, i, j] += low * cells[layer, below, j] + high * cells[layer, above, j]


@kernel
def reach(rate: Cells) -> int:
    """The step from which a rate vector is constant: a range is hardly ever much shorter than the distance."""
    step = len(rate) - 1
    while step > 0 and rate[step - 1] == rate[-1]:
        step -= 1
    return step


@kernel
def multiply(cells: Cells, anchors: FloatArray, rates: Cells, pitch: float) -> None:
    """`anchors` count from the first cell. They and `pitch`, the side of a cell, are in steps of a rate vector."""
    layers, rows, width = cells.shape
    along, reaches = np.empty((len(anchors), width + VECTOR_CELLS), dtype=np.float32), np.empty(len(anchors))
    # Beyond its reach a range gives every cell the same rate, so only the cells within need a look-up.
    beyond, relative = 1.0, np.empty(rates.shape)
    for k in range(len(anchors)):
        reaches[k], beyond = reach(rates[k]), beyond * rates[k, -1]
        undo = 1.0 / rates[k, -1]
        for step in range(rates.shape[1]):
            relative[k, step] = rates[k, step] * undo
        for j in range(along.shape[1]):
            along[k, j] = (j * pitch - anchors[k, 0]) ** 2
    steps, likelihood = np.empty(along.shape[1], dtype=np.uint32), np.empty(width)
    half, last = np.float32(0.5), np.float32(rates.shape[1] - 1)
    for layer in range(layers):
        for i in range(rows):
            for j in range(width):
                likelihood[j] = beyond
            for k in range(len(anchors)):
                across = np.float32((i * pitch - anchors[k, 1]) ** 2 + (layer * pitch - anchors[k, 2]) ** 2)
                if across >= reaches[k] ** 2:
                    continue
                chord = math.sqrt(reaches[k] ** 2 - across)
                first = np.uint64(min(max((anchors[k, 0] - chord) / pitch, 0.0), width))
                count = int(min(max((anchors[k, 0] + chord) / pitch + 1.0, 0.0), width)) - int(first)
                # Unsigned indices spare the check for negative ones, which would keep these loops from vectorising.
                for j in range(-(-count // VECTOR_CELLS) * VECTOR_CELLS):
                    steps[j] = np.int32(min(np.sqrt(along[k, first + np.uint64(j)] + across) + half, last))
                for j in range(count):
                    likelihood[first + np.uint64(j)] *= relative[k, steps[j]]
            for j in range(width):
                cells[layer, i, j] = max(cells[layer, i, j] * likelihood[j], LEAST_CELL)


@kernel
def moments(cells: Cells, sums: FloatArray) -> None:
    """Σ p·v·vᵀ with v = (1, x, y, z), in cells; the upper triangle."""
    layers, rows, width = cells.shape
    sums[:] = 0.0
    p, py, pyy = np.empty(width), np.empty(width), np.empty(width)
    for z in range(layers):
        p[:], py[:], pyy[:] = 0.0, 0.0, 0.0
        for y in range(rows):
            for x in range(width):
                p[x] += cells[z, y, x]
                py[x] += cells[z, y, x] * float(y)
                pyy[x] += cells[z, y, x] * float(y * y)
        for x in range(width):
            sums[0, 0] += p[x]
            sums[0, 1] += p[x] * x
            sums[0, 2] += py[x]
            sums[0, 3] += p[x] * z
            sums[1, 1] += p[x] * x * x
            sums[1, 2] += py[x] * x
            sums[1, 3] += p[x] * x * z
            sums[2, 2] += pyy[x]
            sums[2, 3] += py[x] * z
            sums[3, 3] += p[x] * z * z


@kernel
def second_moment(sums: FloatArray, about: FloatArray) -> FloatArray:
    moment = np.empty((3, 3))
    for i in range(3):
        for j in range(i, 3):
            shifted = sums[i + 1, j + 1] - about[i] * sums[0, j + 1] - about[j] * sums[0, i + 1]
            moment[i, j] = moment[j, i] = shifted / sums[0, 0] + about[i] * about[j]
        moment[i, i] += 1.0 / 12.0
    return moment
