import numpy as np

from algorithms import FloatArray, PseudorangeEpoch, RangeEpoch, parameter, tracks_of, with_clock_front_end
from algorithms.classic.ekf import RangeEkf
from algorithms.core.offsets import LearnsOffsets
from algorithms.core.parameters import POSITIVE


@with_clock_front_end
class FixedEkf(RangeEkf, LearnsOffsets):
    """Constant-velocity EKF with the same noise for every range."""

    name = "ekf-fixed"
    tracks = tracks_of("pseudorange", "range")
    sigma_m: float | None = parameter(
        None, "Noise of one range. By default the scene's nominal noise", search=(0.1, 30.0), limits=POSITIVE
    )

    def variances_m2(self, epoch: RangeEpoch | PseudorangeEpoch) -> FloatArray:
        return np.full(len(epoch.ranges_m), (self.sigma_m or self.scene.sigma_m) ** 2)
