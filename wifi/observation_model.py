"""Horn's observation model: the probability of a reported range, given the actual distance."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

OUTLIERS_M = (-20.0, 180.0)
"""The span over which outliers are uniform."""
_SHORTEST_M = 1e-3
_STEEPEST = 1e-9
_ERFC_IS_TWO = 6.0
_UNDERFLOW_SIGMAS = 39.0
"""Beyond these two, the special functions cannot change a double, and are not called."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ObservationModel:
    """A double exponential with a flat top in the ratio of reported range to distance (eq. 4).

    The defaults of `left_ratio` and `right_ratio` give the plain double exponential (eq. 1).
    """

    left_scale: float
    """s_l: how fast the density falls below the top."""
    right_scale: float
    """s_r: how fast it falls above."""
    left_ratio: float = 1.0
    """r_l: where the top begins."""
    right_ratio: float = 1.0
    """r_r: where it ends."""
    sigma_m: float = 0.25
    """The additive Gaussian noise that smears it (appendix D)."""
    outlier_share: float = 0.01
    offset_m: float = 0.0
    """What the system adds to every range."""

    def __post_init__(self) -> None:
        if not all(0.0 <= value <= 1e3 for value in (self.left_scale, self.right_scale, self.sigma_m)):
            raise ValueError("left_scale, right_scale and sigma_m must lie between 0 and 1000")
        if not 0.0 < self.left_ratio <= self.right_ratio <= 1e3:
            raise ValueError("left_ratio must be above 0, and right_ratio between it and 1000")
        if not 0.0 <= self.outlier_share < 1.0:
            raise ValueError("outlier_share must be at least 0 and below 1")

    def density(self, range_m: ArrayLike, distance_m: ArrayLike) -> NDArray[np.float64]:
        """P(o | d) per metre (eq. 5), with the outliers. For one range and many distances it is a rate vector."""
        range_m = np.asarray(range_m, dtype=float)
        low_m, high_m = OUTLIERS_M
        uniform = ((range_m >= low_m) & (range_m <= high_m)) / (high_m - low_m)
        return (1.0 - self.outlier_share) * self.inlier_density(range_m, distance_m) + self.outlier_share * uniform

    def inlier_density(self, range_m: ArrayLike, distance_m: ArrayLike) -> NDArray[np.float64]:
        """(A17 + A18) / H. Each ratio is multiplied by d, so that the noise stays in metres and d may be zero."""
        d = np.maximum(np.asarray(distance_m, dtype=float), _SHORTEST_M)
        o = np.asarray(range_m, dtype=float) - self.offset_m
        left_scale, top, right_scale = self._widths()
        below_m, above_m = self.left_ratio * d - o, o - self.right_ratio * d
        sigma_m = max(self.sigma_m, _STEEPEST)
        total = smeared_exponential(below_m, left_scale * d, sigma_m)
        total += smeared_exponential(above_m, right_scale * d, sigma_m)
        if top:
            total += smeared_top(below_m, above_m, sigma_m)
        return total / ((left_scale + top + right_scale) * d)

    def mean_m(self, distance_m: NDArray[np.float64]) -> NDArray[np.float64]:
        """The expected range, outliers aside."""
        return self._ratio_moments()[0] * distance_m + self.offset_m

    def variance_m2(self, distance_m: NDArray[np.float64]) -> NDArray[np.float64]:
        """The variance of the range, outliers aside."""
        return self._ratio_moments()[1] * distance_m**2 + self.sigma_m**2

    def _widths(self) -> tuple[float, float, float]:
        """The three terms of H, which are also the weights of the left slope, the top and the right slope."""
        return max(self.left_scale, _STEEPEST), self.right_ratio - self.left_ratio, max(self.right_scale, _STEEPEST)

    def _ratio_moments(self) -> tuple[float, float]:
        left, top, right = widths = self._widths()
        means = (self.left_ratio - left, self.left_ratio + top / 2, self.right_ratio + right)
        variances = (left**2, top**2 / 12, right**2)
        mean = sum(w * m for w, m in zip(widths, means, strict=True)) / sum(widths)
        spread = sum(w * (v + (m - mean) ** 2) for w, m, v in zip(widths, means, variances, strict=True))
        return mean, spread / sum(widths)


HOUSE = ObservationModel(left_scale=0.033, right_scale=0.145)
"""One level of a wooden house (section 3)."""
THREE_STOREYS = ObservationModel(left_scale=0.045, right_scale=0.136, left_ratio=1.07, right_ratio=1.17)
"""Three levels of another (section 6)."""


def gaussian(sigma_m: float, outlier_share: float = 0.0) -> ObservationModel:
    """Unbiased Gaussian noise: the model with both slopes vertical."""
    return ObservationModel(left_scale=0.0, right_scale=0.0, sigma_m=sigma_m, outlier_share=outlier_share)


def smeared_exponential(x: NDArray[np.float64], s: NDArray[np.float64], sigma: float) -> NDArray[np.float64]:
    """exp(−x/s) for x ≥ 0, convolved with a Gaussian. Each of the two forms overflows where the other is used."""
    from scipy.special import erfc, erfcx

    x, s = np.broadcast_arrays(x, s)
    z = (sigma / s - x / sigma) / math.sqrt(2.0)
    result = np.zeros(z.shape)
    far = z <= 0.0
    result[far] = 2.0 * np.exp(0.5 * (sigma / s[far]) ** 2 - x[far] / s[far])  # eq. A12, while erfc is 2
    bending = far & (z > -_ERFC_IS_TWO)
    result[bending] *= 0.5 * erfc(z[bending])
    near = ~far & (np.abs(x) < _UNDERFLOW_SIGMAS * sigma)
    result[near] = np.exp(-0.5 * (x[near] / sigma) ** 2) * erfcx(z[near])  # eq. A15
    return 0.5 * result


def smeared_top(below: NDArray[np.float64], above: NDArray[np.float64], sigma: float) -> NDArray[np.float64]:
    """The flat top convolved with a Gaussian (eq. A18), given how far x is below its start and above its end."""
    from scipy.special import ndtr

    # Taken from the nearer edge, both terms are small in the tails, and nothing cancels.
    return ndtr(-np.maximum(below, above) / sigma) - ndtr(np.minimum(below, above) / sigma)
