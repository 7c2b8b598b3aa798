from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import datasets
from datasets.simulators.scenarios import NETWORKS
from tests.beacons import SMALL, filterpy_track
from tests.recordings import loaded
from tests.tracking import fixes_of


def test_ekf_against_filterpy(targets, real_data):
    trace = loaded("intel-rd")
    ours = partial(fixes_of, "ctoa-ekf", trace)
    np.testing.assert_allclose([fix.position_m for fix in ours()], filterpy_track(trace)[0], atol=1e-5)
    ratio = targets.speed_up(ours, lambda: filterpy_track(trace))
    targets.at_least("`ctoa-ekf` on `intel-rd`, against filterpy", ratio, 25)


@pytest.mark.parametrize("algorithm", ["ctoa-ekf", "ctoa-mle", "ls"])
def test_the_hall_against_real_time(algorithm, targets):
    trace = loaded("sim-ctoa-hall")
    assert len(trace.scene.anchor_ids) == 50
    ratio = np.ptp(trace.times_s) / targets.seconds(partial(fixes_of, algorithm, trace), rounds=3)
    targets.at_least(f"`{algorithm}` on `sim-ctoa-hall`, against real time", ratio, 50)


def test_ten_times_the_tags(targets, tmp_path):
    few, many = (
        replace(NETWORKS["warehouse"], tags=tags, client=False, duration_s=15.0).write(tmp_path / str(tags)).read()
        for tags in (200, 2000)
    )
    ratio = targets.speed_up(partial(fixes_of, "ctoa-network", few), partial(fixes_of, "ctoa-network", many), 3)
    targets.at_most("`ctoa-network`: time for 2,000 tags, against 200", ratio, 12)


@pytest.mark.parametrize(("name", "algorithm"), [("sim-ctoa-hall", "ctoa-ekf"), ("sim-ctoa-warehouse", "ctoa-network")])
def test_memory_of_the_large_networks(name, algorithm, targets):
    code = (
        f"import algorithms, datasets; trace = datasets.load('{name}'); estimator = algorithms.create('{algorithm}')\n"
        "estimator.start(trace.scene); fixes = [estimator.step(epoch) for epoch in trace.epochs]"
    )
    targets.at_most(f"`{algorithm}` on `{name}`: peak memory", targets.peak_megabytes(code), 500, "MB")


def test_the_reader_scales(targets, tmp_path):
    usual, long = (replace(SMALL, duration_s=s).write(tmp_path / str(s)).files[0] for s in (150.0, 1500.0))
    targets.scaling("CToA reader", lambda: datasets.load(usual), lambda: datasets.load(long))
