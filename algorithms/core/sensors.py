"""Other sensors beside the ranges. An epoch holds their rows since the epoch before it."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from algorithms.core.arrays import FloatArray, frozen

SENSORS = ("accelerometer", "gyroscope", "magnetometer", "odometry")


class Sensors(Mapping[str, FloatArray]):
    """Name → rows of a time and the values. It is read-only, and leads to no other rows."""

    __slots__ = ("_rows",)

    def __init__(self, rows: Mapping[str, ArrayLike]) -> None:
        self._rows = {name: frozen(values) for name, values in rows.items()}

    def __getitem__(self, name: str) -> FloatArray:
        if name not in self._rows:
            raise KeyError(f'the epoch has no sensor "{name}"; an estimator gets those that it lists in `uses`')
        return self._rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return repr(self._rows)


NO_SENSORS = Sensors({})


def between_epochs(streams: Mapping[str, FloatArray], times_s: FloatArray) -> list[Sensors]:
    """For each of these rising times, the rows that are later than the time before it, and no later than itself."""
    parts = {}
    for name, rows in streams.items():
        ordered = rows[np.argsort(rows[:, 0], kind="stable")]
        parts[name] = np.split(ordered, np.searchsorted(ordered[:, 0], np.maximum.accumulate(times_s), "right"))
    return [Sensors({name: rows[index] for name, rows in parts.items()}) for index in range(len(times_s))]
