"""A Gaussian process for each anchor's range error over the floor, with a Matérn 3/2 kernel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms.core.arrays import FloatArray

LENGTHS_M = (2.0, 5.0, 12.0)
AMPLITUDES_M = (0.0, 0.15, 0.3, 0.6, 1.2, 2.5, 5.0, 10.0)
NUGGETS_M = (0.1, 0.25, 0.6)
OFFSET_SIGMAS_M = (0.05, 0.2, 0.5, 1.5, 5.0)
"""The candidates for a `MapPrior`. Its likelihood is too flat for finer steps to matter."""
WILD_SIGMAS = 3.0


@dataclass(frozen=True, eq=False)
class Places:
    """One anchor's median error at each place of the survey, and the variance of that median."""

    positions_m: FloatArray
    errors_m: FloatArray
    variances_m2: FloatArray

    @property
    def distances_m(self) -> FloatArray:
        return np.linalg.norm(self.positions_m[:, None] - self.positions_m, axis=2)


@dataclass(frozen=True, slots=True)
class MapPrior:
    per_length_m: float
    """√3 over the kernel's length."""
    amplitude_m: float
    nugget_m: float
    """σ of the part of a place's error that its neighbours do not share."""
    offset_sigma_m: float


@dataclass(frozen=True, eq=False)
class BiasMap:
    offset_m: float
    coefficients_m: FloatArray
    """The map is the offset plus the sum, over the places, of a coefficient times the kernel."""
    surprises_m: FloatArray
    """Each place's error, less what the other places predict for it."""


def likeliest_priors(anchors: Sequence[Places]) -> list[MapPrior]:
    """By marginal likelihood. Each anchor has its own amplitude; the rest is shared."""
    shared = [(math.sqrt(3.0) / length_m, nugget_m) for length_m in LENGTHS_M for nugget_m in NUGGETS_M]
    evidence = np.array([[_log_evidence(places, *choice) for places in anchors] for choice in shared])
    totals = evidence.max(axis=2).sum(axis=1)
    choice, offset = np.unravel_index(totals.argmax(), totals.shape)
    per_length_m, nugget_m = shared[choice]
    return [
        MapPrior(per_length_m, AMPLITUDES_M[amplitude], nugget_m, OFFSET_SIGMAS_M[offset])
        for amplitude in evidence[choice, :, :, offset].argmax(axis=1)
    ]


def fit_map(places: Places, prior: MapPrior) -> BiasMap:
    """Twice: the second time, the places that were wild in the first count for little."""
    signal_m2 = prior.amplitude_m**2 * _matern(places, prior.per_length_m) + prior.offset_sigma_m**2
    noise_m2 = places.variances_m2 + prior.nugget_m**2
    for _ in range(2):
        precision = np.linalg.inv(signal_m2 + np.diag(noise_m2))
        weights = precision @ places.errors_m
        surprises_m = weights / precision.diagonal()
        noise_m2 = noise_m2 + np.maximum(surprises_m**2 - WILD_SIGMAS**2 / precision.diagonal(), 0.0)
    return BiasMap(prior.offset_sigma_m**2 * float(weights.sum()), prior.amplitude_m**2 * weights, surprises_m)


def _matern(places: Places, per_length_m: float) -> FloatArray:
    scaled = per_length_m * places.distances_m
    return (1.0 + scaled) * np.exp(-scaled)


def _log_evidence(places: Places, per_length_m: float, nugget_m: float) -> FloatArray:
    """Indexed [amplitude, offset σ]. One eigendecomposition serves all: the offset is an update of rank one."""
    noise_m = np.sqrt(places.variances_m2 + nugget_m**2)
    values, vectors = np.linalg.eigh(_matern(places, per_length_m) / np.outer(noise_m, noise_m))
    errors, ones = (places.errors_m / noise_m) @ vectors, (1.0 / noise_m) @ vectors
    precisions = 1.0 / (1.0 + np.outer(np.square(AMPLITUDES_M), values))
    gains = 1.0 + np.outer(precisions @ ones**2, np.square(OFFSET_SIGMAS_M))
    explained = np.outer((precisions @ (ones * errors)) ** 2, np.square(OFFSET_SIGMAS_M)) / gains
    without_offset = precisions @ errors**2 - np.log(precisions).sum(axis=1) + 2.0 * np.log(noise_m).sum()
    return -0.5 * (without_offset[:, None] - explained + np.log(gains))
