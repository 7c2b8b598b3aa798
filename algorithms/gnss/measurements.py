"""Code, Doppler and carrier as linear measurements z = H·x + noise, near the predicted state."""

import math

import numpy as np

from algorithms.core.arrays import BoolArray, FloatArray, IntArray
from algorithms.core.epochs import SIGNALS
from algorithms.gnss.model import CLOCK, DRIFT, IONOSPHERE, MOVE, POSITION, TICK, VELOCITY
from algorithms.kernels.compiler import kernel
from algorithms.kernels.range_model import distance_m

DOPPLER, CARRIER, CODE = range(3)
"""The kinds of measurement, in the order in which they update the state."""
SHELL = 6371.0 / (6371.0 + 350.0)
"""The Earth's radius over that of the ionosphere."""
DISPERSION = np.array([(1575.42 / 1176.45) ** 2 if signal[1] == "5" else 1.0 for signal in SIGNALS])
"""The ionosphere's delay of each signal, over that of L1. Those of the first band differ by 3% at most."""
_WEIGHTS = {"R1": (4.0, 1.0, 6.0)} | {signal: (1.0, 1.0, 0.25) for signal in SIGNALS if signal[1] == "5"}
VARIANCE_SCALE = np.array([_WEIGHTS.get(signal, (1.0, 1.0, 1.0)) for signal in SIGNALS]).T
"""By kind and signal, the first variance over that of GPS L1. GLONASS has longer chips, the second band shorter."""
BIAS_SCALE = np.array([{"R1": 8.0, "G5": 1.5, "J5": 1.5, "C5": 1.5}.get(signal, 1.0) for signal in SIGNALS])
"""The same for the size of the lasting error. A receiver delays each GLONASS channel differently, and only Galileo's
usual message has the second band's group delay."""
WEAK_DBHZ = 28.0
"""Below it the phase lock goes, and Doppler worsens much faster than thermal noise explains."""
CARRIER_WALK_M, CARRIER_RAMP_MPS = 0.002, 0.0004
"""What satellite clocks add to a carrier difference per √s, and the atmosphere per second."""


@kernel
def linearise(
    x: FloatArray,
    up: FloatArray,
    satellites_m: FloatArray,
    velocities_mps: FloatArray,
    ranges_m: FloatArray,
    rates_mps: FloatArray,
    dispersions: FloatArray,
    offsets: IntArray,
    biases: IntArray,
    H: FloatArray,
    z: FloatArray,
) -> None:
    """Write H and z, by kind and satellite. The carrier's z is left to `difference_carriers`.

    Each row has its factor on the ionosphere, and the states of its signal's offset and of its own error.
    """
    for row in range(len(biases)):
        distance = distance_m(x, satellites_m, row)
        z[CODE, row], z[DOPPLER, row] = ranges_m[row] - distance, rates_mps[row]
        sine = 0.0
        for axis in range(3):
            u = (satellites_m[row, axis] - x[axis]) / distance
            H[CODE, row, POSITION + axis] = H[DOPPLER, row, VELOCITY + axis] = H[CARRIER, row, MOVE + axis] = -u
            z[CODE, row] -= u * x[axis]
            z[DOPPLER, row] -= u * velocities_mps[row, axis]
            sine += u * up[axis]
        slant = 1.0 / math.sqrt(1.0 - SHELL**2 * (1.0 - sine**2))
        H[CODE, row, IONOSPHERE] = dispersions[row] * slant
        for axis in range(3):
            level = -H[CODE, row, POSITION + axis] - sine * up[axis]
            H[CODE, row, IONOSPHERE + 1 + axis] = dispersions[row] * slant**2 * level
        H[CODE, row, CLOCK] = H[CODE, row, offsets[row]] = H[CODE, row, biases[row]] = 1.0
        H[DOPPLER, row, DRIFT] = H[CARRIER, row, TICK] = 1.0


@kernel
def difference_carriers(
    x: FloatArray,
    satellites_m: FloatArray,
    carriers_m: FloatArray,
    slips: BoolArray,
    slots: IntArray,
    last: FloatArray,
    H: FloatArray,
    z: FloatArray,
) -> None:
    """The change of each carrier since the last epoch, less the satellite's share of it.

    `last` holds each slot's satellite position and carrier at that epoch. It is replaced by this epoch's.
    """
    before_m = x.copy()
    for axis in range(3):
        before_m[axis] -= x[MOVE + axis]
    for row in range(len(slots)):
        change_m = math.nan if slips[row] else carriers_m[row] - last[slots[row], 3]
        z[row] = change_m - distance_m(x, satellites_m, row) + distance_m(before_m, last, slots[row])
        for axis in range(3):
            z[row] += H[row, MOVE + axis] * x[MOVE + axis]
    last[:] = math.nan
    for row in range(len(slots)):
        last[slots[row], 3] = carriers_m[row]
        for axis in range(3):
            last[slots[row], axis] = satellites_m[row, axis]


@kernel
def nominal_variances(
    H: FloatArray, up: FloatArray, cn0_dbhz: FloatArray, dt: float, R: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Turn R from the variances at 40 dB-Hz into those of direct signals, by kind and satellite.

    Returns each signal's strength, or what stands in for it, and the sine of its elevation.
    """
    strengths_dbhz, sines = np.empty(len(H)), np.empty(len(H))
    for row in range(len(H)):
        sine = -(H[row, POSITION] * up[0] + H[row, POSITION + 1] * up[1] + H[row, POSITION + 2] * up[2])
        sines[row] = min(sine, 1.0) if sine > 0.0 else 0.0
        strengths_dbhz[row] = cn0_dbhz[row] if 0.0 < cn0_dbhz[row] < 70.0 else 35.0 + 14.0 * sines[row]
        thermal = 10.0 ** ((40.0 - strengths_dbhz[row]) / 10.0)
        R[CODE, row] *= thermal
        R[DOPPLER, row] *= thermal * (1.0 + 10.0 ** ((WEAK_DBHZ - strengths_dbhz[row]) / 5.0))
        R[CARRIER, row] = R[CARRIER, row] * thermal + CARRIER_WALK_M**2 * dt + (CARRIER_RAMP_MPS * dt) ** 2
    return strengths_dbhz, sines
