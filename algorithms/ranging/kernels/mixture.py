"""What the rivals say together. Their arrays are indexed [error model, mode, place]."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.kernels.compiler import kernel

TEMPER = 0.5
"""Log weights are scaled by this, since the ranges are less independent than the models say."""
FURTHEST_BEHIND = 60.0
"""No error model or mode falls further behind than this log weight, so each can come back within a few sweeps."""
CREEP_MPS = 0.05
"""Well below this speed, a device has no heading."""


@kernel
def best_scores(scores: FloatArray) -> FloatArray:
    """Of each error model and mode."""
    best = np.empty(scores.shape[:2])
    for model in range(len(scores)):
        for mode in range(scores.shape[1]):
            best[model, mode] = -math.inf
            for score in scores[model, mode]:
                best[model, mode] = max(best[model, mode], score)
    return best


@kernel
def forget(scores: FloatArray, log_odds: FloatArray, kept: float) -> None:
    """Evidence about the error model and the mode fades to the prior odds. That about the place stays."""
    best, top = best_scores(scores), -math.inf
    for model in range(len(scores)):
        for mode in range(scores.shape[1]):
            top = max(top, best[model, mode] - log_odds[model])
    for model in range(len(scores)):
        for mode in range(scores.shape[1]):
            evidence = best[model, mode] - log_odds[model]
            for place in range(scores.shape[2]):
                scores[model, mode, place] += kept * max(evidence - top, -FURTHEST_BEHIND) - evidence


@kernel
def mix(
    x: FloatArray, P: FloatArray, scores: FloatArray, levers_m: FloatArray, mean: FloatArray, covariance_m2: FloatArray
) -> FloatArray:
    """Write the mean position and velocity, and the position's covariance. Returns each error model's weight.

    Each rival loses its model's lever arm (ahead, left), which shrinks as its heading grows uncertain.
    """
    top, origin, total = -math.inf, x[0, 0, 0], 0.0
    for where in np.ndindex(scores.shape):
        if scores[where] > top:
            top, origin = float(scores[where]), x[where]
    weights, apart_m = np.zeros(len(scores)), np.empty(3)
    for where in np.ndindex(scores.shape):
        if scores[where] > -math.inf:
            own, own_P, weight = x[where], P[where], math.exp(TEMPER * (scores[where] - top))
            speed_mps = math.sqrt(own[3] ** 2 + own[4] ** 2 + (own_P[3, 3] + own_P[4, 4]) / 2 + CREEP_MPS**2)
            ahead_s, left_s = levers_m[where[0], 0] / speed_mps, levers_m[where[0], 1] / speed_mps
            apart_m[0] = own[0] - origin[0] - (ahead_s * own[3] - left_s * own[4])
            apart_m[1] = own[1] - origin[1] - (ahead_s * own[4] + left_s * own[3])
            apart_m[2] = own[2] - origin[2]
            weights[where[0]] += weight
            total += weight
            for i in range(3):
                mean[i] += weight * apart_m[i]
                mean[3 + i] += weight * own[3 + i]
                for j in range(3):
                    covariance_m2[i, j] += weight * (own_P[i, j] + apart_m[i] * apart_m[j])
    for i in range(3):
        for j in range(3):
            covariance_m2[i, j] = covariance_m2[i, j] / total - mean[i] * mean[j] / total**2
    for i in range(6):
        mean[i] = mean[i] / total + (origin[i] if i < 3 else 0.0)
    for model in range(len(weights)):
        weights[model] /= total
    return weights
