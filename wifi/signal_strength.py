"""What signal strength says about distance: only an upper bound (Horn, appendix B)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

RSSI_AT_ONE_METRE_DBM = -37.0


def free_space_rssi_dbm(distance_m: ArrayLike, at_one_metre_dbm: float = RSSI_AT_ONE_METRE_DBM) -> NDArray[np.float64]:
    """The inverse square law (eq. A4). Walls and fading only take away from it."""
    return at_one_metre_dbm - 20.0 * np.log10(np.asarray(distance_m, dtype=float))


def furthest_distance_m(rssi_dbm: ArrayLike, at_one_metre_dbm: float = RSSI_AT_ONE_METRE_DBM) -> NDArray[np.float64]:
    """The greatest distance at which a signal can be this strong (eq. A5)."""
    return 10.0 ** ((at_one_metre_dbm - np.asarray(rssi_dbm, dtype=float)) / 20.0)
