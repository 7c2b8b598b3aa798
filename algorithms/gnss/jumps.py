"""Jumps of the receiver's clock. Code, carrier and Doppler need not jump together, so each is tested by itself."""

import math

from algorithms.core.arrays import FloatArray
from algorithms.gnss.belief import Belief
from algorithms.gnss.model import DRIFT, MOVE, TICK, VELOCITY
from algorithms.kernels.compiler import kernel
from algorithms.kernels.range_model import MILLISECOND_M

GATE_SIGMAS = 4.0
STEP_M = MILLISECOND_M / 10_000
"""100 ns, the last digit of a RINEX time tag. Phones' clocks jump by multiples of it, and other receivers' by 1 ms."""
WHOLE_M = 1.0
"""A jump of the carrier this close to whole steps is taken to be just that."""
LARGEST_SIGMA_M = 1000.0


def follow_jump(belief: Belief, state: int, errors: FloatArray, variances: FloatArray) -> None:
    """Move the drift or the carrier's clock by what the errors share, if that is no noise."""
    motion, clock = (VELOCITY, DRIFT) if state == DRIFT else (MOVE, TICK)
    common = common_error(belief.P, motion, clock, errors, variances)
    whole = round(common / STEP_M) * STEP_M if state == TICK else 0.0
    if whole and abs(common - whole) < WHOLE_M:
        belief.amend(state, whole, 0.0)
    elif common:
        belief.amend(state, common, min(abs(common), LARGEST_SIGMA_M) ** 2)


@kernel
def weighted_median(values: FloatArray, variances: FloatArray) -> float:
    """The value that is nearest to all the others, each distance in its own sigmas."""
    best, lowest = 0.0, math.inf
    for candidate in range(len(values)):
        cost = 0.0
        for row in range(len(values)):
            cost += abs(values[row] - values[candidate]) / math.sqrt(variances[row])
        if cost < lowest:
            best, lowest = values[candidate], cost
    return best


@kernel
def common_error(P: FloatArray, motion: int, clock: int, errors: FloatArray, variances: FloatArray) -> float:
    """The errors' median; zero if their scatter, or the uncertainty of these motion and clock states, explains it."""
    common = weighted_median(errors, variances)
    deviations, information = errors.copy(), 0.0
    for row in range(len(errors)):
        deviations[row] = abs(errors[row] - common)
        information += 1.0 / variances[row]
    predicted_variance = (
        3.0 * weighted_median(deviations, variances) ** 2 / len(errors) + 1.0 / information + P[clock, clock]
    )
    for axis in range(motion, motion + 3):
        predicted_variance += P[axis, axis]
    return common if common**2 > GATE_SIGMAS**2 * predicted_variance else 0.0
