"""Smoothing the client's filter, in the form of Bryson and Frazier, which inverts no matrix and keeps no full P."""

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.ctoa.kernels.client import BIASES, innovate, predict, transform, transition
from algorithms.ctoa.kernels.clocks import Records
from algorithms.ctoa.kernels.student_t import is_wild, variance_given, weighted_variance
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project, scalar_update

PASS = np.dtype(
    [
        ("position_m", float, 3),  # where the row is linearised, and then the result
        ("covariance_m2", float, (3, 3)),
        ("variance_m2", float),  # of the Gaussian that stands in for the row's noise; 0 before the first pass
        ("roughness", float),  # the factor on the variance of the row's noise, and on its fading bias
        ("scatter", float),  # the squared error that is left, weighted so that an outlier counts for little
        ("innovation_m", float),
        ("S", float),
        ("restart", bool),
    ],
    align=True,
)
"""What is kept of each row."""


@kernel
def forward(x: FloatArray, P: FloatArray, models: Records, rows: Records, passes: Records, kept: FloatArray) -> None:
    """Filter with fixed weights and Jacobians. `kept` gets P's three rows of the position, P·Hᵀ and H, for each row."""
    size, model = len(x), models[0]
    F, Q, spare, work = np.empty((size, size)), np.empty(size), np.empty((size + 1, size)), np.empty((3, size))
    for k in range(len(rows)):
        row, record, H = rows[k], passes[k], kept[k, 4]
        record["restart"] = predict(x, P, model, row, F, Q, spare)
        innovation = innovate(x, row, record["position_m"], H)
        fading, roughness = BIASES + 2 * row["slot"], record["roughness"]
        innovation -= (roughness - 1.0) * x[fading]
        H[fading] = roughness
        predicted_variance, R = project(P, H, kept[k, 3]) + row["clock_variance_m2"], model["mean_R"] * roughness
        for axis in range(3):
            record["position_m"][axis] = x[axis]
            for j in range(size):
                kept[k, axis, j] = P[axis, j]
        wild = is_wild(innovation, predicted_variance + R)
        model["strikes"] = model["strikes"] + 1 if wild else 0
        if wild or record["variance_m2"] == 0.0:
            record["variance_m2"] = weighted_variance(innovation, predicted_variance, R, model["dof"])
        record["innovation_m"], record["S"] = innovation, predicted_variance + record["variance_m2"]
        scalar_update(x, P, H, innovation, record["variance_m2"] + row["clock_variance_m2"], work)


@kernel
def backward(models: Records, rows: Records, passes: Records, kept: FloatArray) -> None:
    """Correct each prediction by P·r and its covariance by −P·N·P, and weigh each row by the error that is left.

    r and N sum up what a row and all later ones say (Durbin and Koopman, sections 4.4 and 4.5).
    """
    size, model = kept.shape[2], models[0]
    F, Q, spare = np.empty((size, size)), np.empty(size), np.empty((size + 1, size))
    r, N, Nv = np.zeros(size), np.zeros((size, size)), np.empty(size)
    for k in range(len(rows) - 1, -1, -1):
        record, PH, H = passes[k], kept[k, 3], kept[k, 4]
        S, variance = record["S"], record["variance_m2"]
        u, D = record["innovation_m"] / S, 1.0 / S + project(N, PH, Nv) / S**2
        for i in range(size):
            u -= PH[i] / S * r[i]
        for i in range(size):
            r[i] += H[i] * u
            for j in range(size):
                N[i, j] += D * H[i] * H[j] - (H[i] * Nv[j] + Nv[i] * H[j]) / S
        squared_error = (variance * u) ** 2 + max(variance * (1.0 - variance * D), 0.0)
        record["variance_m2"] = variance_given(squared_error, model["mean_R"] * record["roughness"], model["dof"])
        record["scatter"] = record["roughness"] * squared_error / record["variance_m2"]
        for a in range(3):
            project(N, kept[k, a], Nv)
            for b in range(3):
                record["covariance_m2"][a, b] = kept[k, a, b]
            for i in range(size):
                record["position_m"][a] += kept[k, a, i] * r[i]
                for b in range(3):
                    record["covariance_m2"][a, b] -= kept[k, b, i] * Nv[i]
        transition(model, rows[k], record["restart"], F, Q)
        for i in range(size):
            for j in range(i):
                F[i, j], F[j, i] = F[j, i], F[i, j]
        transform(F, r, N, spare)
