"""The client's Kalman filter over pseudoranges, and a bank of such filters with different assumptions.

The state is the position (3), the horizontal velocity (2), the clock's offset, drift and ageing, the share by which all
paths are too long, and then two biases for each station in hand: one that fades and one that stays.
"""

import math

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.ctoa.kernels.clocks import CLIENT_STRIKES, DRIFT_SIGMA_MPS, Records
from algorithms.ctoa.kernels.student_t import is_wild, log_likelihood, scale_gradient, weighted_variance
from algorithms.kernels.compiler import kernel
from algorithms.kernels.kalman import project, scalar_update

VELOCITY, OFFSET, DRIFT, AGEING, EXCESS, BIASES = 3, 5, 6, 7, 8, 9

ROW = np.dtype(
    [
        ("dt_s", float),  # since the row before; negative for a late beacon
        ("station_m", float, 3),
        ("range_m", float),
        ("clock_variance_m2", float),  # of the station's clock
        ("drift_q", float),  # the noise that the stations' clocks have shown
        ("slot", np.int64),  # which pair of biases is this station's
        ("is_new", bool),  # whether that pair was another station's until now
    ],
    align=True,
)
MODEL = np.dtype(
    [
        ("speed_mps", float),  # the deviation of the velocity on each axis
        ("turn_s", float),  # the velocity's correlation time
        ("vertical_q", float),
        ("fading_bias_m", float),
        ("fade_s", float),
        ("fixed_bias_m", float),
        ("dof", float),
        ("clock_ratio", float),  # the client's drift noise over the stations', as variances
        ("R", float),  # learned: the squared scale of a row's noise
        ("mean_R", float),  # over all the rows so far
        ("rows", float),
        ("strikes", np.int64),  # wild rows in a row
        ("log_weight", float),
    ],
    align=True,
)

RESTART_SIGMA_M = 1e3
AGEING_SIGMA_MPS2 = 3.0
"""10 ppb per second: the clocks of Intel's recording reach 2 m/s²."""
AGEING_SHARE = 0.05
"""The noise of the ageing over that of the drift, per s²."""
LONGEST_COAST_S = 30.0
LEAST_R_M2 = 0.2**2
NOISE_RATE = 0.01
MEMORY_S = 60.0
TEMPER = 0.3
"""The power on a model's likelihood. No model is right, so their full likelihoods would choose too hastily."""


@kernel
def transition(model: Records, row: Records, restart: bool, F: FloatArray, Q: FloatArray) -> None:
    """Write F and the diagonal of Q for the step to this row. A state that starts afresh has a row of zeros in F."""
    dt, span_s = row["dt_s"], abs(row["dt_s"])
    F[:] = 0.0
    kept, turn_s = math.exp(-span_s / model["turn_s"]), model["turn_s"]
    for axis in range(2):
        v = VELOCITY + axis
        F[axis, axis], F[axis, v], F[v, v] = 1.0, math.copysign(turn_s * (1.0 - kept), dt), kept
        Q[v] = model["speed_mps"] ** 2 * (1.0 - kept**2)
        Q[axis] = 2.0 * model["speed_mps"] ** 2 * turn_s * span_s**3 / (3.0 * turn_s**2 + span_s**2)
    F[2, 2], Q[2] = 1.0, model["vertical_q"] * span_s
    F[EXCESS, EXCESS], Q[EXCESS] = 1.0, 0.0
    if restart:
        Q[OFFSET] = RESTART_SIGMA_M**2 + row["clock_variance_m2"]
        Q[DRIFT], Q[AGEING] = DRIFT_SIGMA_MPS**2, AGEING_SIGMA_MPS2**2
    else:
        F[OFFSET, OFFSET] = F[DRIFT, DRIFT] = F[AGEING, AGEING] = 1.0
        F[OFFSET, DRIFT], F[DRIFT, AGEING], F[OFFSET, AGEING] = dt, dt, dt**2 / 2.0
        wander = model["clock_ratio"] * row["drift_q"] * span_s
        Q[AGEING] = AGEING_SHARE * wander
        Q[DRIFT] = wander + Q[AGEING] * span_s**2 / 3.0
        Q[OFFSET] = Q[DRIFT] * span_s**2 / 3.0
    faded = math.exp(-span_s / model["fade_s"])
    for at in range(BIASES, len(Q), 2):
        is_new = row["is_new"] and at == BIASES + 2 * row["slot"]
        F[at, at], F[at + 1, at + 1] = (0.0, 0.0) if is_new else (faded, 1.0)
        Q[at] = model["fading_bias_m"] ** 2 * (1.0 - F[at, at] ** 2)
        Q[at + 1] = model["fixed_bias_m"] ** 2 * is_new


@kernel
def transform(F: FloatArray, x: FloatArray, P: FloatArray, spare: FloatArray) -> None:
    """x = F·x and P = F·P·Fᵀ, for a sparse F. `spare` has a row more than P."""
    size = len(x)
    spare[:] = 0.0
    for i in range(size):
        for k in range(size):
            if F[i, k] != 0.0:
                spare[size, i] += F[i, k] * x[k]
                for j in range(size):
                    spare[j, i] += F[i, k] * P[k, j]
    P[:] = 0.0
    for i in range(size):
        x[i] = spare[size, i]
        for k in range(size):
            if F[i, k] != 0.0:
                for j in range(size):
                    P[i, j] += F[i, k] * spare[k, j]


@kernel
def predict(
    x: FloatArray, P: FloatArray, model: Records, row: Records, F: FloatArray, Q: FloatArray, spare: FloatArray
) -> bool:
    """Step to this row. Returns whether the client's clock starts afresh there, as it does after some wild rows."""
    restart: bool = model["strikes"] > CLIENT_STRIKES or abs(row["dt_s"]) > LONGEST_COAST_S
    transition(model, row, restart, F, Q)
    transform(F, x, P, spare)
    for i in range(len(x)):
        P[i, i] += Q[i]
    if restart:
        x[OFFSET], model["strikes"] = row["range_m"], 0
    return restart


@kernel
def innovate(x: FloatArray, row: Records, about_m: FloatArray, H: FloatArray) -> float:
    """Write the row's Jacobian at a position, and return its innovation."""
    H[:] = 0.0
    squared = 0.0
    for axis in range(3):
        H[axis] = about_m[axis] - row["station_m"][axis]
        squared += H[axis] ** 2
    distance_m, stretch = max(math.sqrt(squared), 1e-9), 1.0 + x[EXCESS]
    at = BIASES + 2 * row["slot"]
    innovation: float = (row["range_m"] - x[OFFSET]) - stretch * distance_m - x[at] - x[at + 1]
    for axis in range(3):
        H[axis] *= stretch / distance_m
        innovation -= H[axis] * (x[axis] - about_m[axis])
    H[OFFSET] = H[at] = H[at + 1] = 1.0
    H[EXCESS] = distance_m
    return innovation


@kernel
def update(x: FloatArray, P: FloatArray, model: Records, row: Records, H: FloatArray, work: FloatArray) -> float:
    """Take a row with Student-t noise, and learn that noise's scale. Returns the row's tempered log-likelihood."""
    innovation = innovate(x, row, x, H)
    predicted_variance, R, dof = project(P, H, work[0]) + row["clock_variance_m2"], model["R"], model["dof"]
    scalar_update(
        x, P, H, innovation, weighted_variance(innovation, predicted_variance, R, dof) + row["clock_variance_m2"], work
    )
    model["strikes"] = model["strikes"] + 1 if is_wild(innovation, predicted_variance + R) else 0
    model["R"] = max(R * math.exp(NOISE_RATE * scale_gradient(innovation, predicted_variance, R, dof)), LEAST_R_M2)
    model["rows"] += 1.0
    model["mean_R"] += (R - model["mean_R"]) / model["rows"]
    return TEMPER * log_likelihood(innovation, predicted_variance + R, dof)


@kernel
def blend(xs: FloatArray, Ps: FloatArray, models: Records) -> tuple[FloatArray, FloatArray]:
    """The position and covariance of the mixture of the models."""
    weights, best, total = np.empty(len(models)), -math.inf, 0.0
    for m in range(len(models)):
        best = max(best, models[m]["log_weight"])
    for m in range(len(models)):
        weights[m] = math.exp(models[m]["log_weight"] - best)
        total += weights[m]
    p, C = np.zeros(3), np.zeros((3, 3))
    for m in range(len(models)):
        for a in range(3):
            p[a] += weights[m] / total * xs[m, a]
    for m in range(len(models)):
        for a in range(3):
            for b in range(3):
                C[a, b] += weights[m] / total * (Ps[m, a, b] + (xs[m, a] - p[a]) * (xs[m, b] - p[b]))
    return p, C


@kernel
def step_bank(
    xs: FloatArray, Ps: FloatArray, models: Records, rows: Records, box_m: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Filter one row with each model. Returns the blended position and covariance, and each model's fit to the row."""
    row, size = rows[0], xs.shape[1]
    F, Q, spare = np.empty((size, size)), np.empty(size), np.empty((size + 1, size))
    H, work, fits = np.empty(size), np.empty((3, size)), np.empty(len(models))
    for m in range(len(models)):
        x, P, model = xs[m], Ps[m], models[m]
        predict(x, P, model, row, F, Q, spare)
        fits[m] = update(x, P, model, row, H, work)
        model["log_weight"] = model["log_weight"] * math.exp(-abs(row["dt_s"]) / MEMORY_S) + fits[m]
        for axis in range(3):
            x[axis] = min(max(x[axis], box_m[0, axis]), box_m[1, axis])
    position_m, covariance_m2 = blend(xs, Ps, models)
    return position_m, covariance_m2, fits
