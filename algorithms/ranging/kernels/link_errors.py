"""The error of one link: what a venue's map expects of it, and a mixture of Gaussians for the rest."""

import math
from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.kernels.compiler import kernel
from algorithms.kernels.range_model import distance_m

MEANS_M = np.array([0.0, 0.0, 0.0, 0.0, 0.0, 0.8, 2.0, 5.0, 12.0, 0.0])
SIGMAS_M = np.array([0.12, 0.3, 0.7, 1.7, 4.0, 0.6, 1.2, 2.5, 6.0, 50.0])
"""The classes of noise: five of direct paths, four of detours, and outliers. Only their shares are ever learned.
These are Wi-Fi's sizes, which a prior's `unit` scales."""
CLASSES = len(MEANS_M)

RANGE, SLOT, AGE, AMIDST, JITTER, WEAKNESS, FIRST_NODE, END_NODE, PER_LENGTH, OFFSET_SIGMA, LINK_COLUMNS = range(3, 14)
"""A link is a row: its anchor's position (3), then these. The range is less the anchor's known offset,
and its age counts back from the sweep's time. AMIDST is the sweep's, and the next two are its symptoms."""
COEFFICIENT, BIAS_VARIANCE, SHARES = range(3, 6)
"""A node of a map is a row: its position (3), then these. The shares of the classes fill the rest."""

COMMON, SCALE, PER_WEAKNESS, FIRST_SLOT = range(6, 10)
"""The state: position (3), velocity (3), the offset and the scale of all ranges, what a weak signal adds to them, then
an offset and a bias for each slot. All but the first six have unit variance, and their scales stand in H."""

NEIGHBOURHOOD_M = 3.0
"""A node says what the noise is like within this distance."""
COUNTS_KEPT = 0.9
"""The share of a link's counts that outlasts a range, so about its last ten are remembered."""
LEAST_DENSITY = 1e-12
"""So that a range that no class explains is ignored."""
LARGEST_EXPONENT = 30.0
"""A class that is further off than this is below the least density, and not worth an exponential."""


class Prior(NamedTuple):
    """What is expected of a link, map apart. The defaults suit a venue that has not been surveyed."""

    near_shares: tuple[float, ...]
    far_shares: tuple[float, ...]
    """The shares of the classes beside an anchor, and far from it, where walls are likely to lie between."""
    stretch: float = 0.0
    """The share by which even direct paths are too long, since walls slow the signal."""
    halfway_m: float = 10.0
    """The distance at which the shares are the mean of those two."""
    common_sigma_m: float = 0.7
    """Of the offset that all ranges share, such as the device's own delay."""
    scale: float = 0.0
    scale_sigma: float = 0.0
    """The share by which all ranges are too long beyond the stretch, and its σ."""
    per_jitter: float = 0.0
    per_weakness_m: float = 0.0
    per_weakness_sigma_m: float = 0.0
    """What a link's symptoms add to its ranges. The part of the weakness is learned while running, from this prior."""
    unit: float = 1.0
    """The factor on the size of every class."""
    bias_sigma_m: float = 0.12
    bias_per_m: float = 0.012
    """σ of a link's bias beside its anchor, and its growth with distance."""
    map_error_share: float = 0.25
    """Away from the nodes, the map is wrong by this share of what it says."""
    unmapped_weight: float = 0.15
    """The weight of this prior, where a node at the device's position has 1."""
    shares_weight: float = 4.0
    """How many counted ranges the prior shares are worth."""


@kernel
def apart_m2(a: FloatArray, b: FloatArray) -> float:
    """The squared distance between two rows that begin with a position."""
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@kernel
def linearise(
    position_m: FloatArray, link: FloatArray, nodes: FloatArray, prior: Prior, H: FloatArray, shares: FloatArray
) -> float:
    """The range expected here. Writes its derivatives into H, and the classes' prior shares into `shares`."""
    d_m = math.sqrt(apart_m2(position_m, link) + 1e-12)
    slope = 1.0 + prior.stretch + link[AMIDST] * prior.scale
    for i in range(len(H)):
        H[i] = slope * (position_m[i] - link[i]) / d_m if i < 3 else 0.0
    support, far = prior.unmapped_weight, d_m / (d_m + prior.halfway_m)
    for k in range(CLASSES):
        shares[k] = support * ((1.0 - far) * prior.near_shares[k] + far * prior.far_shares[k])
    variance_m2 = support * (prior.bias_sigma_m + prior.bias_per_m * d_m) ** 2
    mapped_m, per_m = 0.0, link[PER_LENGTH]
    for j in range(int(link[FIRST_NODE]), int(link[END_NODE])):
        apart_m = distance_m(position_m, nodes, j)
        term_m = nodes[j, COEFFICIENT] * math.exp(-per_m * apart_m)
        mapped_m += term_m * (1.0 + per_m * apart_m)
        for axis in range(3):
            H[axis] -= term_m * per_m**2 * (position_m[axis] - nodes[j, axis])
        if apart_m < NEIGHBOURHOOD_M:
            closeness = (1.0 - (apart_m / NEIGHBOURHOOD_M) ** 2) ** 2
            support += closeness
            variance_m2 += closeness * nodes[j, BIAS_VARIANCE]
            for k in range(CLASSES):
                shares[k] += closeness * nodes[j, SHARES + k]
    for k in range(CLASSES):
        shares[k] /= support
    variance_m2 += prior.unmapped_weight * (prior.map_error_share * mapped_m) ** 2
    state = FIRST_SLOT + 2 * int(link[SLOT])
    H[COMMON], H[SCALE] = link[AMIDST] * prior.common_sigma_m, link[AMIDST] * prior.scale_sigma * d_m
    H[PER_WEAKNESS] = prior.per_weakness_sigma_m * link[WEAKNESS]
    H[state], H[state + 1] = link[AMIDST] * link[OFFSET_SIGMA], math.sqrt(variance_m2 / support)
    return slope * d_m + mapped_m + prior.per_jitter * link[JITTER] + prior.per_weakness_m * link[WEAKNESS]


@kernel
def adapt(shares: FloatArray, counts: FloatArray, prior: Prior) -> None:
    """Move prior shares toward the classes that were counted lately on this link."""
    total = prior.shares_weight
    for k in range(CLASSES):
        total += counts[k]
    for k in range(CLASSES):
        shares[k] = (prior.shares_weight * shares[k] + counts[k]) / total


@kernel
def count(classes: FloatArray, counts: FloatArray) -> None:
    """Add one range's class probabilities to the fading counts of its link."""
    for k in range(CLASSES):
        counts[k] = COUNTS_KEPT * counts[k] + classes[k]


@kernel
def weigh_classes(
    innovation_m: float, variance_m2: float, unit: float, shares: FloatArray
) -> tuple[float, float, float]:
    """The log density of an innovation, its slope g and its curvature h, given the variance of the prediction.

    The posterior has the moments x + P·Hᵀ·g and P − P·Hᵀ·h·H·P. `shares` become the classes' probabilities.
    """
    total, g, h = LEAST_DENSITY, 0.0, 0.0
    for k in range(CLASSES):
        precision = 1.0 / (variance_m2 + (unit * SIGMAS_M[k]) ** 2)
        pull = (innovation_m - unit * MEANS_M[k]) * precision
        exponent = 0.5 * pull * (innovation_m - unit * MEANS_M[k])
        if exponent < LARGEST_EXPONENT:
            shares[k] *= math.sqrt(precision / (2.0 * math.pi)) * math.exp(-exponent)
            total += shares[k]
            g += shares[k] * pull
            h += shares[k] * (precision - pull**2)
        else:
            shares[k] = 0.0
    for k in range(CLASSES):
        shares[k] /= total
    return math.log(total), g / total, h / total + (g / total) ** 2
