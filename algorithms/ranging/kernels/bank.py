"""Rival hypotheses, indexed [mode, place]. A score is a log weight, and −∞ marks a free place."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.kernels.compiler import kernel
from algorithms.ranging.kernels.filter import confine, predict, update
from algorithms.ranging.kernels.link_errors import CLASSES, Prior, apart_m2

SEED_SIGMA_M = 1.5
"""The uncertainty of a new hypothesis's position: half the spacing of the seeds."""
JUMP = 1e-5
"""The weight of a new hypothesis that no old one could have reached: the way back when lost."""
HOPELESS = 25.0
"""A hypothesis this far behind the best of its mode is dropped."""
SAME_PLACE_M = 0.7
WALL_M = 0.5
"""Leaving the bounds by this much costs as much as an error of one σ."""


@kernel
def predict_all(
    x: FloatArray, P: FloatArray, counts: FloatArray, scores: FloatArray, modes: FloatArray, dt: float, fresh: int
) -> None:
    """`predict` for each hypothesis. A slot that has passed to another anchor loses its counts."""
    kept = np.empty(x.shape[2])
    for mode in range(len(scores)):
        for place in range(scores.shape[1]):
            if scores[mode, place] > -math.inf:
                predict(x[mode, place], P[mode, place], modes[mode], dt, fresh, kept)
                for slot in range(counts.shape[2]):
                    for k in range(CLASSES):
                        counts[mode, place, slot, k] *= 1 - (fresh >> slot & 1)


@kernel
def seed_scores(x: FloatArray, P: FloatArray, scores: FloatArray, seeds_m: FloatArray) -> FloatArray:
    """For each mode and seed, the score of a new hypothesis there; −∞ where a sharp one stands there already.

    It inherits the share of each old hypothesis that falls on it, which is large after a gap.
    """
    born = np.empty((len(scores), len(seeds_m)))
    for mode in range(len(scores)):
        for seed in range(len(seeds_m)):
            score, taken = -math.inf, False
            for place in range(scores.shape[1]):
                if scores[mode, place] > -math.inf:
                    spread = 1.0 + 0.5 * (P[mode, place, 0, 0] + P[mode, place, 1, 1]) / SEED_SIGMA_M**2
                    square = apart_m2(x[mode, place], seeds_m[seed]) / SEED_SIGMA_M**2
                    share = max(1.0 - 2.0 / spread, 0.0) * math.exp(-0.5 * square / spread) / spread
                    score = max(score, scores[mode, place] + math.log(share + JUMP))
                    taken = taken or (spread < 2.0 and square < 2.0)
            born[mode, seed] = -math.inf if taken else score
    return born


@kernel
def prune(x: FloatArray, scores: FloatArray) -> None:
    """Within one mode, drop the hopeless, and the worse of two that have come together."""
    for a in range(len(scores)):
        for b in range(len(scores)):
            behind = scores[b] - scores[a]
            if a != b and (behind > HOPELESS or (behind >= 0.0 and apart_m2(x[a], x[b]) < SAME_PLACE_M**2)):
                scores[a] = -math.inf


@kernel
def update_all(
    x: FloatArray,
    P: FloatArray,
    counts: FloatArray,
    scores: FloatArray,
    modes: FloatArray,
    links: FloatArray,
    nodes: FloatArray,
    prior: Prior,
    corners_m: FloatArray,
) -> None:
    """`update` for each hypothesis, whose score gains the log density that it gave the links."""
    for mode in range(len(scores)):
        for place in range(scores.shape[1]):
            if scores[mode, place] > -math.inf:
                evidence = update(x[mode, place], P[mode, place], counts[mode, place], modes[mode], links, nodes, prior)
                scores[mode, place] += evidence - 0.5 * confine(x[mode, place], corners_m) / WALL_M**2
        prune(x[mode], scores[mode])
