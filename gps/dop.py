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
    labels = np.zeros(len(offsets_enu_m)) if systems is None else np.asarray(systems)
    directions = offsets_enu_m / np.linalg.norm(offsets_enu_m, axis=1, keepdims=True)
    H = np.column_stack([directions, labels[:, None] == np.unique(labels)])
    if len(H) < H.shape[1] or not np.isfinite(H).all():
        return Dop(np.nan, np.nan, np.nan)
    values, vectors = np.linalg.eigh(H.T @ H)
    if values[0] * _WORST_CONDITION < values[-1]:
        return Dop(np.nan, np.nan, np.nan)
    east, north, up = (vectors[:3] ** 2 / values).sum(axis=1)
    return Dop(float(np.sqrt(east + north)), float(np.sqrt(up)), float(np.sqrt(east + north + up)))
