"""Fine timing measurement (IEEE 802.11mc): ranges from the four timestamps of a frame and its acknowledgement."""

import numpy as np
from numpy.typing import NDArray

from wifi.constants import SPEED_OF_LIGHT_MPS

COUNTER_PS = 2**48
"""The timestamps are 48-bit counts of picoseconds, which wrap every 281 s."""
METRES_PER_ROUND_TRIP_PS = SPEED_OF_LIGHT_MPS * 1e-12 / 2


def elapsed_ps(from_ps: NDArray[np.int64], to_ps: NDArray[np.int64]) -> NDArray[np.int64]:
    """The time between two readings of one counter, across a wrap."""
    return (to_ps - from_ps) % COUNTER_PS


def round_trip_ps(
    t1_ps: NDArray[np.int64], t2_ps: NDArray[np.int64], t3_ps: NDArray[np.int64], t4_ps: NDArray[np.int64]
) -> NDArray[np.int64]:
    """(t4 − t1) − (t3 − t2). The responder's clock gives t1 and t4, the initiator's t2 and t3."""
    return elapsed_ps(t1_ps, t4_ps) - elapsed_ps(t2_ps, t3_ps)
