"""Positions with an orientation: the TUM layout, and an antenna that is not at the truth's own point."""

import numpy as np

from algorithms import FloatArray
from datasets.files.source import Source
from datasets.tables.columns import Column
from datasets.tables.layout import outline

QUATERNION = tuple(Column(f"q{axis}", required=False, aliases=(f"q_{axis}", f"quat_{axis}")) for axis in "wxyz")
TUM_NAMES = ("time_s", "x_m", "y_m", "z_m", "qx", "qy", "qz", "qw")


def as_tum(source: Source) -> Source | None:
    """The source with its columns numbered, if its rows are a time, a position and a unit quaternion."""
    shape = outline(source)
    rows = [row for row in shape.rows[:20] if len(row) == len(TUM_NAMES)] if shape else []
    if source.columns or not shape or 2 * len(rows) <= len(shape.rows[:20]):
        return None
    if shape.header and shape.delimiter != " ":
        return None
    try:
        lengths = np.linalg.norm(np.array(rows, dtype=float)[:, 4:], axis=1)
    except ValueError:
        return None
    # Programs that estimate no orientation write four zeros.
    if np.median(np.minimum(lengths, np.abs(lengths - 1.0))) > 0.01:
        return None
    return source.with_columns({name: str(number) for number, name in enumerate(TUM_NAMES, start=1)})


def rotated(vector_m: FloatArray, quaternions: FloatArray) -> FloatArray:
    """The body's vector in the outer frame, for each row of w, x, y, z."""
    lengths = np.linalg.norm(quaternions, axis=1, keepdims=True)
    unit = quaternions / np.where(lengths > 0, lengths, np.nan)
    twice = 2.0 * np.cross(unit[:, 1:], vector_m)
    return vector_m + unit[:, :1] * twice + np.cross(unit[:, 1:], twice)
