import numpy as np
import pytest

import algorithms
import datasets
from tests.scenes import ranging_trace

pytestmark = pytest.mark.parametrize("algorithm", ["range-robust", "range-smoother"])
RECORDED = ["intel-office2", "feng-lecture", "yu-canteen", "hanyang-los-a1", "nesl-uwb", "cuhksz-fast"]


def running(algorithm, trace, training=()):
    estimator, segments = algorithms.create(algorithm), trace.segments
    estimator.fit(training)

    def work():
        fixes = []
        for segment in segments:
            estimator.start(segment.scene)
            causal = [estimator.step(epoch) for epoch in segment.epochs]
            fixes += estimator.finish() if estimator.is_offline() else causal
        return fixes

    return work


def against_real_time(algorithm, name, targets):
    trace = datasets.load(name)
    seconds = targets.seconds(running(algorithm, trace, datasets.load_training(name)), rounds=3)
    duration_s = sum(np.ptp(segment.times_s) for segment in trace.segments)
    targets.at_least(f"`{algorithm}` on `{name}`, against real time", duration_s / seconds, 100)


@pytest.mark.parametrize("name", RECORDED)
def test_a_recording_against_real_time(algorithm, name, targets, real_data):
    against_real_time(algorithm, name, targets)


def test_three_storeys_against_real_time(algorithm, targets):
    against_real_time(algorithm, "sim-ftm-storeys", targets)


def test_ten_times_the_input(algorithm, targets):
    usual, tenfold = (ranging_trace(np.arange(count) / 2, noise_m=0.5) for count in (1000, 10_000))
    targets.scaling(f"`{algorithm}`", running(algorithm, usual, [usual]), running(algorithm, tenfold, [usual]))
