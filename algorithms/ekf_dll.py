import math

from algorithms import FloatArray, PseudorangeEpoch, Scene, Unsupported, parameter
from algorithms._range_ekf import RangeEkf
from algorithms.core.parameters import POSITIVE
from algorithms.kernels.compiler import kernel
from gps.dll import dll_sigma_m

_dll_sigma_m = kernel(dll_sigma_m)


class DllEkf(RangeEkf):
    """EKF whose measurement noise follows each satellite's signal strength."""

    name = "ekf-dll"
    tracks = ("gps",)
    averaging_s: float = parameter(1.0, "DLL averaging time", search=(0.001, 10.0), limits=POSITIVE)
    spacing_chips: float = parameter(0.1, "Distance of the early from the late correlator", limits=POSITIVE)

    def start(self, scene: Scene) -> None:
        if "cn0" not in scene.measurements:
            raise Unsupported("the recording has no C/N0")
        super().start(scene)

    def variances_m2(self, epoch: PseudorangeEpoch) -> FloatArray:
        return _variances_m2(epoch.cn0_dbhz, self.averaging_s, self.spacing_chips, self.scene.sigma_m)


@kernel
def _variances_m2(cn0_dbhz: FloatArray, averaging_s: float, spacing_chips: float, nominal_m: float) -> FloatArray:
    """Fakhreddine et al., eq. 12. A satellite without C/N0 gets the nominal noise."""
    values = _dll_sigma_m(cn0_dbhz, averaging_s, spacing_chips)
    for row in range(len(values)):
        values[row] = (values[row] if 0.0 < values[row] < math.inf else nominal_m) ** 2
    return values
