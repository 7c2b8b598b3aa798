"""The sweeps of a particle filter. A particle is a row of position (3) and velocity (3)."""

import math

import numpy as np
from numpy.typing import NDArray

from algorithms.core.arrays import FloatArray
from algorithms.kernels.compiler import kernel


@kernel
def move(particles: FloatArray, noise: FloatArray, dt: float, kept: float, kick: float, corners_m: FloatArray) -> None:
    """Each velocity keeps a share of itself and gets a kick. `noise` has a column for each axis that moves."""
    for n in range(len(particles)):
        for axis in range(noise.shape[1]):
            before = particles[n, 3 + axis]
            after = kept * before + kick * noise[n, axis]
            position_m = particles[n, axis] + 0.5 * (before + after) * dt
            inside_m = min(max(position_m, corners_m[0, axis]), corners_m[1, axis])
            particles[n, axis], particles[n, 3 + axis] = inside_m, after if inside_m == position_m else -after


@kernel
def weigh(
    particles: FloatArray, weights: FloatArray, anchors_m: FloatArray, rates: NDArray[np.float32], step_m: float
) -> None:
    """Multiply by each rate vector, and leave the weights adding up to one."""
    last = rates.shape[1] - 1.0
    for k in range(len(anchors_m)):
        x, y, z = anchors_m[k, 0], anchors_m[k, 1], anchors_m[k, 2]
        total = 0.0
        for n in range(len(particles)):
            distance_m = math.sqrt((particles[n, 0] - x) ** 2 + (particles[n, 1] - y) ** 2 + (particles[n, 2] - z) ** 2)
            weights[n] *= rates[k, int(min(distance_m / step_m + 0.5, last))]
            total += weights[n]
        for n in range(len(particles)):
            weights[n] /= total


@kernel
def resample(particles: FloatArray, weights: FloatArray, phase: float) -> FloatArray:
    """Systematic resampling: evenly spaced picks along the weights, the first at `phase` of one space."""
    count = len(particles)
    picked = np.empty_like(particles)
    source, reached = 0, weights[0]
    for n in range(count):
        while reached * count < n + phase and source < count - 1:
            source += 1
            reached += weights[source]
        for column in range(particles.shape[1]):
            picked[n, column] = particles[source, column]
    return picked
