"""Dilution of precision: how much the satellites' geometry magnifies range noise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gps.arrays import FloatArray

_WORST_CONDITION = 1e12


class Dop(NamedTuple):
    horizontal: float
    vertical: float
    position: float


def dilution_of_precision(offsets_enu_m: FloatArray, systems: ArrayLike | None = None) -> Dop:
    """From the vectors to the satellites (n × 3, see `frames.enu_m`), with a clock term for each of their systems.

    NaN where the satellites do not determine a position.
    """
    labels = np.zeros(len(offsets_enu_m)) if systems is None else systems
    return Dop(*dilutions_of_precision(offsets_enu_m, labels, [len(offsets_enu_m)])[0].tolist())


def dilutions_of_precision(offsets_enu_m: FloatArray, systems: ArrayLike, counts: ArrayLike) -> FloatArray:
    """A row like `Dop` for each of many epochs, whose rows follow each other. `counts` says how many each has."""
    counts, labels = np.asarray(counts, int), np.asarray(systems)
    directions = offsets_enu_m / np.linalg.norm(offsets_enu_m, axis=1, keepdims=True)
    rows = np.column_stack([directions, labels[:, None] == np.unique(labels)])
    H = np.zeros((len(counts), counts.max(initial=0), rows.shape[1]))
    H[np.arange(H.shape[1]) < counts[:, None]] = rows
    H[~np.isfinite(H).all(axis=(1, 2))] = 0.0
    N, clocks = H.mT @ H, np.arange(3, rows.shape[1])
    N[:, clocks, clocks] = np.maximum(N[:, clocks, clocks], 1.0)  # a system that is not heard has no say
    values, vectors = np.linalg.eigh(N)
    values[values[:, 0] * _WORST_CONDITION <= values[:, -1]] = np.nan
    east, north, up = (vectors[:, :3] ** 2 / values[:, None]).sum(axis=2).T
    return np.sqrt(np.column_stack([east + north, up, east + north + up]))
