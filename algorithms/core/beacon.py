"""The epoch of the CToA track."""

from dataclasses import dataclass

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray, freeze_rows
from algorithms.core.epochs import Epoch

DEVICE = -1
"""In place of a station's index: the listening client as a receiver, or the epoch's tag as a transmitter."""
CLIENT = "client"
"""The listening client's `target` in a recording that also has tags. A tag's is its id, such as "-7"."""
MAX_STATIONS = 256


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class BeaconEpoch(Epoch):
    """A beacon that the client heard or a tag sent, after the rows of any station beacons since the last epoch.

    A row is one reception. The rows of a beacon stand together, and share their transmitter and departure. Each
    clock's stamps count from a whole second of its own, so that a float holds them to picoseconds.
    """

    transmitters: IntArray
    """Indices into the scene's anchors, or `DEVICE`."""
    receivers: IntArray
    departures_s: FloatArray
    """On the transmitter's clock."""
    arrivals_s: FloatArray
    """On the receiver's clock."""

    def __post_init__(self) -> None:
        count = len(self.transmitters)
        for name in ("transmitters", "receivers"):
            freeze_rows(self, name, (count,), np.int64)
        for name in ("departures_s", "arrivals_s"):
            freeze_rows(self, name, (count,))
