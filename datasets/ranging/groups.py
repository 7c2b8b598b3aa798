"""Runs of equal values in sorted arrays."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms import BoolArray, IntArray


def starts_of(*keys: NDArray[Any]) -> BoolArray:
    """Whether each row begins a run: it is the first, or differs from the one before in some key."""
    starts = np.ones(len(keys[0]), dtype=bool)
    starts[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return starts


def places_in_run(starts: BoolArray) -> IntArray:
    """0 for the first row of each run, 1 for the second, and so on."""
    rows = np.arange(len(starts))
    return rows - np.maximum.accumulate(np.where(starts, rows, 0))


def last_rows(starts: BoolArray) -> IntArray:
    return np.flatnonzero(np.roll(starts, -1))


def rows_by_code(codes: IntArray) -> list[IntArray]:
    """The rows of each code, lowest code first, each in their own order."""
    order = np.argsort(codes, kind="stable")
    edges = [*np.flatnonzero(starts_of(codes[order])).tolist(), len(codes)]
    return [order[start:end] for start, end in pairwise(edges)]
