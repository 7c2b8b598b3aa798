"""The fixed-width fields of many observation lines, converted as arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from algorithms import BoolArray, FloatArray, IntArray

ID_WIDTH, FIELD_WIDTH, VALUE_WIDTH = 3, 16, 14
"""A line is a satellite and then fields: a value, a loss-of-lock digit and a strength digit."""
PAST_END = "\0"
_SPACE, _ZERO = ord(" "), ord("0")
_LARGEST = 1e11
_POINT = VALUE_WIDTH - 4
_THOUSANDTHS = np.array([*(10 ** (_POINT + 2 - place) for place in range(_POINT)), 0, 100, 10, 1], float)

Characters = NDArray[np.uint8]


def characters(lines: Sequence[str], width: int) -> Characters:
    """The first characters of each line (lines × width), with zeros past its end."""
    try:
        packed = np.array(lines, dtype=f"S{width}")
    except UnicodeEncodeError:
        packed = np.array([line.encode("ascii", "replace") for line in lines], dtype=f"S{width}")
    return packed.view(np.uint8).reshape(len(lines), width)


def satellite_numbers(text: Characters) -> IntArray:
    """The number in each line's satellite id, or −1."""
    tens, ones = (text[:, 1:ID_WIDTH].astype(np.int64) - _ZERO).T
    tens[text[:, 1] == _SPACE] = 0
    return np.where((tens >= 0) & (tens <= 9) & (ones >= 0) & (ones <= 9), 10 * tens + ones, -1)


def values(text: Characters, column: int) -> tuple[FloatArray, BoolArray]:
    """A column's values, NaN where blank or damaged; and which of them are damaged."""
    start = ID_WIDTH + FIELD_WIDTH * column
    cells = text[:, start : start + VALUE_WIDTH]
    filled = (cells | _SPACE != _SPACE).any(axis=1)  # neither a space nor past the end
    # A value ends in its field's last column, so a line that stops before it has lost digits.
    whole = filled & (cells[:, -1] != 0)
    found = _fixed_point(cells)
    unusual = whole & np.isnan(found)
    words = np.ascontiguousarray(cells[unusual]).view(f"S{VALUE_WIDTH}")[:, 0]
    try:
        found[unusual] = words.astype(float)
    except ValueError:
        found[unusual] = [_number(word) for word in words.tolist()]
    damaged = filled & ~(np.abs(found) < _LARGEST)
    found[damaged] = np.nan
    return found, damaged


def _fixed_point(cells: Characters) -> FloatArray:
    """The values in the standard's form F14.3, and NaN for any other. Whole thousandths are exact in a float."""
    places = np.ascontiguousarray(cells.T)
    digits, spaces, signs = places - np.uint8(_ZERO), places == _SPACE, places == ord("-")
    is_digit = digits <= 9
    # Before the point, a space or the sign can only follow a space.
    leads = np.vstack([np.ones(len(cells), bool), spaces[: _POINT - 1]]) & (spaces | signs)[:_POINT]
    is_plain = (
        (is_digit[:_POINT] | leads).all(axis=0) & (places[_POINT] == ord(".")) & is_digit[_POINT + 1 :].all(axis=0)
    )
    sizes = _THOUSANDTHS @ (digits * is_digit) / 1000.0
    return np.where(is_plain, np.where(signs.any(axis=0), -sizes, sizes), np.nan)


def lock_flags(text: Characters, column: int) -> IntArray:
    digits = text[:, ID_WIDTH + FIELD_WIDTH * column + VALUE_WIDTH].astype(np.int64) - _ZERO
    return np.where((digits >= 0) & (digits <= 7), digits, 0)


def _number(word: bytes) -> float:
    try:
        return float(word.upper().replace(b"D", b"E"))
    except ValueError:
        return np.nan
