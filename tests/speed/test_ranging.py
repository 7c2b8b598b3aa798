from dataclasses import asdict, replace

import numpy as np
import pytest

import datasets
from algorithms.core.survey import Survey
from tests import range_logs as logs
from tests.grid_peer import PlainGrid
from tests.tracking import track
from wifi.observation_fit import fit_observation_model

USUAL_SWEEPS = {"echo": 60, "feng": 800, "yu": 800, "ftm-timestamps": 100, "esp-idf": 100}


def test_a_flat_grid_step_against_numpy_and_scipy(targets, real_data):
    trace, survey = datasets.load("intel-office2"), Survey.of(datasets.load_training("intel-office2"))
    model = fit_observation_model(survey.ranges_m, survey.distances_m)
    trace = replace(trace, scene=replace(trace.scene, observation_model=asdict(model)))

    def peer():
        grid = PlainGrid(trace.scene, model)
        return [grid.step(epoch)[0] for epoch in trace.epochs]

    # Each round makes a new estimator, and so pays for its own rate vectors.
    ratio = targets.speed_up(lambda: track("bayes-grid", trace), peer, rounds=3)
    assert np.nanmedian(np.linalg.norm(track("bayes-grid", trace)[:, :2] - peer(), axis=1)) < 0.02
    targets.at_least("2-D `bayes-grid` step on Office2, against numpy and scipy", ratio, 5)


def test_the_three_storey_house_against_real_time(targets):
    trace = datasets.load("sim-ftm-storeys")
    seconds = targets.seconds(lambda: track("bayes-grid", trace, cell_m=0.2), rounds=3)
    targets.at_least("`bayes-grid` on three storeys at 0.2 m, against real time", np.ptp(trace.times_s) / seconds, 20)
    code = """
import algorithms, datasets
trace, grid = datasets.load("sim-ftm-storeys"), algorithms.create("bayes-grid", cell_m=0.2)
grid.fit(datasets.load_training("sim-ftm-storeys"))
grid.start(trace.scene)
fixes = [grid.step(epoch) for epoch in trace.epochs]
"""
    targets.at_most("`bayes-grid` on three storeys at 0.2 m, memory", targets.peak_megabytes(code), 500, "MB")


@pytest.mark.parametrize("layout", logs.LAYOUTS)
def test_ten_times_the_log(targets, tmp_path, layout):
    sweeps, options = USUAL_SWEEPS.get(layout, 400), logs.options_for(layout, tmp_path)
    usual, tenfold = (logs.write(tmp_path / f"{n}.txt", logs.LAYOUTS[layout](n * sweeps)) for n in (1, 10))

    def reading(path):
        return lambda: datasets.load(path, **options)

    assert len(reading(tenfold)().epochs) == 10 * sweeps
    targets.scaling(f"reading a `{layout}` log", reading(usual), reading(tenfold))
