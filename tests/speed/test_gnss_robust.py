from dataclasses import replace

import numpy as np
import pytest

import datasets
from datasets.simulators.gps.receiver import write_files
from datasets.simulators.gps.scenarios import DRIVE
from tests.tracking import track

pytestmark = pytest.mark.parametrize("algorithm", ["gnss-robust", "gnss-smoother"])


@pytest.mark.parametrize(
    ("name", "systems"), [("pixel5-drive", "G"), ("hk-tst-drive", "GC"), ("nagoya-static", "GECJ"), ("berlin", "GR")]
)
def test_a_recording_against_real_time(algorithm, name, systems, targets, real_data):
    trace = datasets.load(name, systems=systems)
    ratio = np.ptp(trace.times_s) / targets.seconds(lambda: track(algorithm, trace), rounds=3)
    targets.at_least(f"`{algorithm}` on `{name}` ({systems}), against real time", ratio, 100)


def test_ten_times_the_input(algorithm, targets, tmp_path):
    usual = write_files(replace(DRIVE, systems="G"), tmp_path, np.random.default_rng(0)).read()
    # The same drive ten times over, since a longer one has another number of satellites.
    epochs = [replace(epoch, time_s=epoch.time_s + 3600.0 * lap) for lap in range(10) for epoch in usual.epochs]
    long = replace(usual, epochs=epochs, truth_m=np.tile(usual.truth_m, (10, 1)))
    targets.scaling(f"`{algorithm}`", lambda: track(algorithm, usual), lambda: track(algorithm, long))
