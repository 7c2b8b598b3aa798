"""The CToA measurement model, in metres. Equations are those of the whitepaper by Banin et al."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wifi.constants import SPEED_OF_LIGHT_MPS

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]


def measurements_m(departures_s: FloatArray, arrivals_s: FloatArray) -> FloatArray:
    """c·z: the path, plus the receiver's clock offset, minus the transmitter's (eq. 4 to 7)."""
    return SPEED_OF_LIGHT_MPS * (arrivals_s - departures_s)


def clock_matrix(transmitters: IntArray, receivers: IntArray, stations: int) -> FloatArray:
    """E of eq. 12: a row is eⱼ − eᵢ, or −eᵢ where the receiver is the client (−1)."""
    indices = np.arange(stations)
    return (receivers[:, None] == indices).astype(float) - (transmitters[:, None] == indices)


@dataclass(frozen=True, eq=False)
class FirstFixCost:
    """Eq. 18 as (r − d(p))ᵀ·Λ·(r − d(p)) + misfit, where d(p) holds the distances to the stations that were heard."""

    stations: IntArray
    ranges_m: FloatArray
    """r: known only up to a common constant, to which Λ is blind."""
    information: FloatArray
    """Λ, per square metre."""
    misfit: float
    """The part that no position changes, per row: about 1 or less, if the model holds."""


def first_fix_cost(
    stations_m: FloatArray,
    transmitters: IntArray,
    receivers: IntArray,
    measured_m: FloatArray,
    sigmas_m: FloatArray,
    times_s: FloatArray | None = None,
) -> FirstFixCost:
    """The likelihood of a position once the clock offsets are eliminated (eq. 15 to 18).

    The paper's clocks do not drift. Given each row's time, a drift per station is eliminated with the offsets.
    """
    by_client = receivers < 0
    heard = np.unique(transmitters[by_client])
    E = clock_matrix(transmitters, receivers, len(stations_m))
    E = E[:, E.any(axis=0)]
    if times_s is not None:
        E = np.hstack([E, E * (times_s - times_s.mean())[:, None]])
    baselines_m = np.linalg.norm(stations_m[receivers] - stations_m[transmitters], axis=1)
    z = measured_m - np.where(by_client, 0.0, baselines_m)
    A = by_client[:, None] & (transmitters[:, None] == heard)
    E, columns = E / sigmas_m[:, None], np.column_stack([A, z]) / sigmas_m[:, None]
    # B of eq. 17 is this projection. The offsets are 10⁸ times the noise, so it is applied twice.
    inverse = np.linalg.pinv(E, rcond=1e-9)
    for _ in range(2):
        columns = columns - E @ (inverse @ columns)
    BA, Bz = columns[:, :-1], columns[:, -1]
    information = BA.T @ BA
    values, vectors = np.linalg.eigh(information)
    observed = values > 1e-9 / np.max(sigmas_m) ** 2
    ranges_m = vectors[:, observed] @ (vectors[:, observed].T @ (BA.T @ Bz) / values[observed])
    return FirstFixCost(heard, ranges_m, information, float(np.mean((Bz - BA @ ranges_m) ** 2)))
