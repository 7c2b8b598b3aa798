from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from tests.beacons import SMALL
from tests.recordings import loaded
from tests.tracking import fixes_of

pytestmark = pytest.mark.parametrize("algorithm", ["ctoa-robust", "ctoa-smoother"])


@pytest.mark.parametrize("name", ["intel-rd", "nesl-ctoa"])
def test_the_recording_against_real_time(algorithm, name, targets, real_data):
    trace = loaded(name)
    ratio = np.ptp(trace.times_s) / targets.seconds(partial(fixes_of, algorithm, trace), rounds=3)
    targets.at_least(f"`{algorithm}` on `{name}`, against real time", ratio, 100)


def test_ten_times_the_input(algorithm, targets, tmp_path):
    long = replace(SMALL, duration_s=600.0).write(tmp_path).read()
    usual = long.select(range(len(long.epochs) // 10))
    targets.scaling(f"`{algorithm}`", partial(fixes_of, algorithm, usual), partial(fixes_of, algorithm, long))


def test_the_hall_against_real_time(algorithm, targets):
    trace = loaded("sim-ctoa-hall")
    ratio = np.ptp(trace.times_s) / targets.seconds(partial(fixes_of, algorithm, trace), rounds=2)
    targets.at_least(f"`{algorithm}` on `sim-ctoa-hall`, against real time", ratio, 50)


def test_memory_of_the_hall(algorithm, targets):
    code = (
        "import algorithms, datasets; trace = datasets.load('sim-ctoa-hall')\n"
        f"estimator = algorithms.create('{algorithm}'); estimator.start(trace.scene)\n"
        "fixes = [estimator.step(epoch) for epoch in trace.epochs]\n"
        "estimator.is_offline() and estimator.finish()"
    )
    targets.at_most(f"`{algorithm}` on `sim-ctoa-hall`: peak memory", targets.peak_megabytes(code), 500, "MB")
