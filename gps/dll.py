"""Thermal noise of the receiver's code tracking."""

import numpy as np
from numpy.typing import NDArray

CHIP_LENGTH_M = 299.792458
"""The paper rounds the chip time of the C/A code to 1 µs."""


def dll_sigma_m(
    cn0_dbhz: NDArray[np.float64], averaging_s: float = 1.0, spacing_chips: float = 0.1
) -> NDArray[np.float64]:
    """Pseudorange noise of an early-minus-late delay lock loop (Fakhreddine et al., eq. 11, with C/N0 in Hz)."""
    cn0_hz = 10.0 ** (cn0_dbhz / 10.0)
    return CHIP_LENGTH_M * np.sqrt(spacing_chips / (4.0 * averaging_s * cn0_hz))
