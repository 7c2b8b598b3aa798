"""Student-t noise in a Kalman update. R is the noise's squared scale."""

import math

from algorithms.kernels.compiler import kernel

WILD_M, WILD_SIGMAS = 5.0, 6.0


@kernel
def variance_given(squared_error: float, R: float, dof: float) -> float:
    """The variance of the Gaussian that stands in for the noise, where its square is expected to be this."""
    return (dof * R + squared_error) / (dof + 1.0)


@kernel
def weighted_variance(innovation: float, predicted_variance: float, R: float, dof: float) -> float:
    """The variance to update with: that given the error which the update leaves, found by iteration."""
    variance = R
    for _ in range(4):
        left = variance / (predicted_variance + variance)
        variance = variance_given((left * innovation) ** 2 + left * predicted_variance, R, dof)
    return variance


@kernel
def log_likelihood(innovation: float, S: float, dof: float) -> float:
    """Without its constant."""
    return -0.5 * (math.log(S) + (dof + 1.0) * math.log(1.0 + innovation**2 / (dof * S)))


@kernel
def scale_gradient(innovation: float, predicted_variance: float, R: float, dof: float) -> float:
    """Twice the derivative of the log-likelihood by log R. It lies between −1 and `dof`."""
    S = predicted_variance + R
    return R / S * (innovation**2 / variance_given(innovation**2, S, dof) - 1.0)


@kernel
def is_wild(innovation: float, S: float) -> bool:
    """Whether an innovation is more than multipath explains."""
    return not abs(innovation) < WILD_M + WILD_SIGMAS * math.sqrt(S)
