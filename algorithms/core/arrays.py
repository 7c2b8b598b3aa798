"""Array types, and the read-only copies that epochs and scenes hold."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A read-only, contiguous copy. A view would not do: its `base` leads to the rest of the recording."""
    array = np.array(values, dtype=dtype, order="C")
    array.setflags(write=False)
    return array


NOTHING: FloatArray = frozen(())
"""The default of an optional array."""


def freeze_rows(record: object, name: str, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> None:
    """Replace a field of a frozen dataclass by a read-only array of this shape; NaN if it was left out."""
    values = getattr(record, name)
    if values is NOTHING or not shape[0]:
        values = np.full(shape, np.nan)
    array = frozen(values, dtype)
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}; expected {shape}")
    object.__setattr__(record, name, array)
