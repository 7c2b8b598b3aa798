"""The epoch of the CToA track."""

from dataclasses import dataclass

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray, frozen
from algorithms.core.epochs import Epoch

DEVICE = -1
"""In place of a station's index: the listening client as a receiver, or the epoch's tag as a transmitter."""


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class BeaconEpoch(Epoch):
    """A beacon that the client heard, after the rows of any that it missed. A row is one reception."""

    packet_ids: IntArray
    transmitters: IntArray
    """Indices into the scene's anchors, or `DEVICE`."""
    receivers: IntArray
    departures_s: FloatArray
    """On the transmitter's clock."""
    arrivals_s: FloatArray
    """On the receiver's clock."""

    def __post_init__(self) -> None:
        for name in ("packet_ids", "transmitters", "receivers"):
            object.__setattr__(self, name, frozen(getattr(self, name), np.int64))
        for name in ("departures_s", "arrivals_s"):
            object.__setattr__(self, name, frozen(getattr(self, name)))
