"""The sweeps over the cells of a Bayesian grid.

Cells are single-precision and indexed [z, y, x]. Every inner loop runs along x, where it vectorises. A *box* is the
first cell and the one after the last, as two rows of x, y, z.
"""

import math

import numpy as np
from numpy.typing import NDArray

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.kernels.compiler import kernel

Cells = NDArray[np.float32]

LEAST_CELL = 1e-30
BLUR_SIGMAS = 3.0
VECTOR_CELLS = 32
"""A loop over a multiple of this has no slow remainder."""
TILE_CELLS = 8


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
def blur_rows(rows: Cells, weights: Cells) -> None:
    """In place along x. Nothing lies beyond the edges."""
    radius, width = len(weights) - 1, rows.shape[1]
    whole = -(-width // VECTOR_CELLS) * VECTOR_CELLS
    padded, blurred = np.zeros(whole + 2 * radius, dtype=np.float32), np.empty(whole, dtype=np.float32)
    centre = padded[radius:]
    for i in range(len(rows)):
        for j in range(width):
            centre[j] = rows[i, j]
        for j in range(whole):
            blurred[j] = weights[0] * centre[j]
        for k in range(1, len(weights)):
            weight, left, right = weights[k], padded[radius - k :], padded[radius + k :]
            for j in range(whole):
                blurred[j] += weight * (left[j] + right[j])
        for j in range(width):
            rows[i, j] = blurred[j]


@kernel
def blurred_columns(cells: Cells, weights: Cells) -> Cells:
    """Along the middle axis."""
    layers, rows, width = cells.shape
    blurred = np.empty_like(cells)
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
    return blurred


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


@kernel
def reframed(cells: Cells, box: IntArray, wanted: IntArray, factor: float, least: float) -> Cells:
    """The cells of another box, scaled by `factor` and lifted to `least`. Those that are new have `least`."""
    size = wanted[1, 0] - wanted[0, 0], wanted[1, 1] - wanted[0, 1], wanted[1, 2] - wanted[0, 2]
    shift = wanted[0, 0] - box[0, 0], wanted[0, 1] - box[0, 1], wanted[0, 2] - box[0, 2]
    new = np.full((size[2], size[1], size[0]), least, dtype=np.float32)
    layers, rows, width = cells.shape
    first = max(-shift[0], 0)
    to, source = np.uint64(first), np.uint64(first + shift[0])
    for z in range(max(-shift[2], 0), min(size[2], layers - shift[2])):
        for y in range(max(-shift[1], 0), min(size[1], rows - shift[1])):
            for j in range(np.uint64(max(min(size[0], width - shift[0]) - first, 0))):
                new[z, y, to + j] = max(cells[z + shift[2], y + shift[1], source + j] * factor, least)
    return new


@kernel
def include(box: IntArray, axis: int, first: int, end: int) -> bool:
    """Returns whether the box had to grow."""
    grows = first < box[0, axis] or end > box[1, axis]
    box[0, axis], box[1, axis] = min(box[0, axis], first), max(box[1, axis], end)
    return bool(grows)


@kernel
def occupied(cells: Cells, box: IntArray, least: float, margins: tuple[int, int, int], counts: IntArray) -> IntArray:
    """The box around the cells that reach `least`, with a margin, and within a grid of `counts` cells."""
    found, lowest = np.empty_like(box), np.float32(least)
    for axis in range(3):
        found[0, axis], found[1, axis] = counts[axis], 0
    layers, rows, width = cells.shape
    in_column = np.zeros(width, dtype=np.int32)
    for z in range(layers):
        for y in range(rows):
            in_row = 0
            for x in range(width):
                in_row += cells[z, y, x] >= lowest
                in_column[x] += cells[z, y, x] >= lowest
            if in_row:
                include(found, 1, box[0, 1] + y, box[0, 1] + y + 1)
                include(found, 2, box[0, 2] + z, box[0, 2] + z + 1)
    for x in range(width):
        if in_column[x]:
            include(found, 0, box[0, 0] + x, box[0, 0] + x + 1)
    for axis in range(3):
        found[0, axis] = max(found[0, axis] - margins[axis], 0)
        found[1, axis] = min(found[1, axis] + margins[axis], counts[axis])
    return found


@kernel
def peak(rate: Cells) -> int:
    best, highest = 0, rate[0]
    for step in range(len(rate)):
        if rate[step] > highest:
            best, highest = step, rate[step]
    return best


@kernel
def widen(box: IntArray, counts: IntArray, anchors: FloatArray, rates: Cells, pitch: float, gain: float) -> bool:
    """Let the box take in each tile in which the product of the rates, each times `gain`, may exceed 1.

    A rate vector has one peak, so its highest value in a tile is at the distance nearest to that peak.
    """
    half, half_up = (TILE_CELLS - 1) / 2, (min(counts[2], TILE_CELLS) - 1) / 2
    radius, last = pitch * math.sqrt(2 * half**2 + half_up**2) + 1.0, rates.shape[1] - 1.0
    peaks, bounds, grown = np.empty(len(rates)), np.empty(-(-counts[0] // TILE_CELLS)), False
    for k in range(len(rates)):
        peaks[k] = peak(rates[k])
    for z in range(0, counts[2], TILE_CELLS):
        for y in range(0, counts[1], TILE_CELLS):
            bounds[:] = 1.0
            for k in range(len(anchors)):
                across = ((y + half) * pitch - anchors[k, 1]) ** 2 + ((z + half_up) * pitch - anchors[k, 2]) ** 2
                for j in range(len(bounds)):
                    centre = math.sqrt(((j * TILE_CELLS + half) * pitch - anchors[k, 0]) ** 2 + across)
                    nearest = min(max(peaks[k], centre - radius), centre + radius, last)
                    bounds[j] *= gain * rates[k, np.uint64(nearest)]
            for j in range(len(bounds)):
                if bounds[j] > 1.0:
                    for axis, first in enumerate((j * TILE_CELLS, y, z)):
                        grown |= include(box, axis, first, min(first + TILE_CELLS, counts[axis]))
    return grown
