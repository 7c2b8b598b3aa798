"""A receiver's raw measurements."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from gps.arrays import BoolArray, FloatArray, IntArray
from gps.signals import BANDS, carrier_hz
from gps.systems import SATELLITE_IDS, SPEED_OF_LIGHT_MPS

LINKS = len(SATELLITE_IDS) * len(BANDS)
LOST_LOCK, HALF_CYCLE = 1, 2
"""The bits of RINEX's loss-of-lock indicator."""
_DIVERGENCE_M = 150.0
"""More than multipath moves the code against the carrier, and less than a clock step of a microsecond does."""
_LONGEST_LOCK_GAP_S = 61.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """One element for each satellite and band in each epoch, in the order of the epochs. An absent value is NaN."""

    epochs: IntArray
    """The number of the epoch."""
    times_s: FloatArray
    satellites: IntArray
    pseudoranges_m: FloatArray
    carrier_cycles: FloatArray
    doppler_hz: FloatArray
    cn0_dbhz: FloatArray
    lock_flags: IntArray
    signals: IntArray
    """Tells apart the codes that the measurements of one satellite and band may come from."""
    bands: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    """One of `gps.signals.BANDS`. Left out, all are the first."""
    channels: FloatArray = field(default_factory=lambda: np.empty(0))
    """A GLONASS satellite's frequency channel."""

    def __post_init__(self) -> None:
        for name, absent in (("bands", 0), ("channels", np.nan)):
            if len(getattr(self, name)) != len(self):
                object.__setattr__(self, name, np.full(len(self), absent))

    @property
    def links(self) -> IntArray:
        """A number below `LINKS` for each satellite and band."""
        return self.satellites * len(BANDS) + self.bands

    @property
    def carriers_hz(self) -> FloatArray:
        return carrier_hz(self.satellites, self.bands, self.channels)

    def __len__(self) -> int:
        return len(self.epochs)

    def take(self, rows: IntArray | BoolArray | slice) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        whole = ("epochs", "satellites", "lock_flags", "signals", "bands")
        empty = {field.name: np.empty(0, int if field.name in whole else float) for field in fields(cls)}
        return cls(**{n: np.concatenate([start, *(getattr(part, n) for part in parts)]) for n, start in empty.items()})


def lock_counts(observed: Observations) -> IntArray:
    """A number that is the same for two measurements only if the carrier was tracked without a slip between them.

    A lock ends at the receiver's flag, a change of signal or of the half-cycle flag, an epoch without carrier, a gap,
    or a clock jump that moves only one of code and carrier.
    """
    order = np.argsort(observed.links, kind="stable")
    flags = observed.lock_flags[order]
    divergence_m = observed.pseudoranges_m - observed.carrier_cycles * (SPEED_OF_LIGHT_MPS / observed.carriers_hz)
    holds = (
        (np.diff(observed.links[order]) == 0)
        & (np.diff(observed.epochs[order]) == 1)
        & (np.diff(observed.times_s[order]) < _LONGEST_LOCK_GAP_S)
        & (np.diff(observed.signals[order]) == 0)
        & (np.diff(flags & HALF_CYCLE) == 0)
        & (flags[1:] & LOST_LOCK == 0)
        & (np.abs(np.diff(divergence_m[order])) < _DIVERGENCE_M)
    )
    counts = np.zeros(len(order), np.int64)
    counts[order[1:]] = np.cumsum(~holds)
    return counts
