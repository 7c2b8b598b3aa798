"""What the two directions of filtering say together: which of their paths holds, and in what mode of motion."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.ranging.kernels.bank import JUMP
from algorithms.ranging.kernels.mixture import TEMPER

JUMP_COST = -math.log(JUMP)
"""No move costs more than a jump does in the filters."""
SLACK_M = 1.0
"""Two paths this close are the same, within their noise."""


def spliced(paths_m: FloatArray, log_densities: FloatArray, reaches_m: FloatArray) -> FloatArray:
    """The likeliest path that takes each epoch from one of several (Viterbi). Arrays are indexed [epoch, path]."""
    moves_m2 = ((paths_m[1:, :, None] - paths_m[:-1, None]) ** 2).sum(axis=3)
    costs = np.minimum(0.5 * moves_m2 / (SLACK_M**2 + reaches_m[1:, None, None] ** 2), JUMP_COST)
    scores, sources = log_densities[0], []
    for cost, log_density in zip(costs, log_densities[1:], strict=True):
        options = scores - cost
        sources.append(options.argmax(axis=1))
        scores = options.max(axis=1) + log_density
    choices = [scores.argmax()]
    for source in reversed(sources):
        choices.append(source[choices[-1]])
    return paths_m[np.arange(len(paths_m)), choices[::-1]]


def likely_modes(modes: FloatArray, evidence: FloatArray, steps_s: FloatArray, window_s: float) -> FloatArray:
    """For each epoch, the mean of the modes, weighted by their evidence [epoch, mode] within a window around it."""
    times_s = np.cumsum(steps_s)
    totals = np.vstack([np.zeros(len(modes)), np.cumsum(evidence, axis=0)])
    firsts, ends = np.searchsorted(times_s, times_s - window_s), np.searchsorted(times_s, times_s + window_s, "right")
    scores = totals[ends] - totals[firsts]
    weights = np.exp(TEMPER * (scores - scores.max(axis=1, keepdims=True)))
    return weights @ modes / weights.sum(axis=1, keepdims=True)
