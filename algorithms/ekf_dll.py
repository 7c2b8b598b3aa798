import math

import numpy as np

from algorithms import FloatArray, PseudorangeEpoch, Scene, Unsupported, parameter, tracks_of
from algorithms.classic.ekf import RangeEkf
from algorithms.core.arrays import NOTHING
from algorithms.core.parameters import POSITIVE
from algorithms.kernels.compiler import kernel, specialised
from gps.dll import dll_sigma_m

_dll_sigma_m = kernel(dll_sigma_m)


class DllEkf(RangeEkf):
    """EKF whose measurement noise follows each satellite's signal strength."""

    name = "ekf-dll"
    tracks = tracks_of("pseudorange")
    averaging_s: float = parameter(1.0, "DLL averaging time", search=(0.001, 10.0), limits=POSITIVE)
    spacing_chips: float = parameter(0.1, "Distance of the early from the late correlator", limits=POSITIVE)

    def start(self, scene: Scene) -> None:
        if "cn0" not in scene.measurements:
            raise Unsupported("the recording has no C/N0")
        super().start(scene)
        self._fill = specialised(_fill, np.empty(0), NOTHING, 1.0, 1.0, 1.0)

    def variances_m2(self, epoch: PseudorangeEpoch) -> FloatArray:
        variances_m2 = np.empty(len(epoch.cn0_dbhz))  # made here, since a kernel is slow to hand an array back
        self._fill(variances_m2, epoch.cn0_dbhz, self.averaging_s, self.spacing_chips, self.scene.sigma_m)
        return variances_m2


@kernel
def _fill(variances_m2: FloatArray, cn0_dbhz: FloatArray, averaging_s: float, spacing: float, nominal_m: float) -> None:
    """Fakhreddine et al., eq. 12. A satellite without C/N0 gets the nominal noise."""
    for row in range(len(cn0_dbhz)):
        sigma_m = _dll_sigma_m(cn0_dbhz[row], averaging_s, spacing)
        variances_m2[row] = (sigma_m if 0.0 < sigma_m < math.inf else nominal_m) ** 2
