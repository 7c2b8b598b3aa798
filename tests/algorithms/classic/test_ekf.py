from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

import algorithms
from algorithms.kernels.least_squares import LeastSquares
from benchmarks.runner.execution import execute
from gps.dll import dll_sigma_m
from tests.peers import filterpy_gps_track
from tests.scenes import ranging_trace, satellite_trace
from tests.tracking import track

MILLISECOND_M = 299_792.458


def errors_m(name, trace, **parameters):
    return np.linalg.norm(track(name, trace, **parameters) - trace.truth_m, axis=1)


def test_dll_noise_is_27_cm_at_45_dbhz():
    assert dll_sigma_m(np.array([45.0, 25.0])) == pytest.approx([0.27, 2.7], rel=0.02)


@pytest.mark.parametrize(
    ("name", "sigmas_m"), [("ekf-fixed", lambda epoch: np.full(8, 5.0)), ("ekf-dll", lambda e: dll_sigma_m(e.cn0_dbhz))]
)
def test_the_kernel_equals_filterpy_on_uneven_steps(name, sigmas_m):
    trace = satellite_trace(np.cumsum(np.random.default_rng(0).uniform(0.1, 3, 80)), noise_m=3.0)
    solver, first = LeastSquares(trace.scene), trace.epochs[0]
    solver.solve(first.anchors_m, first.ranges_m, first.system_indices)
    positions_m, covariances_m2 = filterpy_gps_track(trace.epochs, solver.x, sigmas_m)
    outcome = execute(algorithms.create(name), trace)
    assert outcome.positions_m == pytest.approx(positions_m, abs=1e-5, rel=0)
    assert outcome.covariances_m2 == pytest.approx(covariances_m2, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("name", ["ekf-fixed", "ekf-dll"])
def test_jumps_of_whole_milliseconds_leave_the_track_as_it_was(name):
    jumps = np.zeros(60)
    jumps[[20, 21, 35, 50]] = [1, -7, 10, 2500]
    jumped = satellite_trace(range(60), noise_m=2.0, clock_m=np.cumsum(jumps) * MILLISECOND_M)
    assert track(name, jumped) == pytest.approx(track(name, satellite_trace(range(60), noise_m=2.0)), abs=1e-3, rel=0)


def test_a_jump_of_any_other_size_is_absorbed_in_the_same_epoch():
    trace = satellite_trace(range(60), clock_m=np.where(np.arange(60) >= 30, 0.37 * MILLISECOND_M, 0.0))
    assert errors_m("ekf-fixed", trace)[25:].max() < 0.1


def test_offsets_between_systems_are_learned():
    trace = satellite_trace(range(40), systems="GGGGGEECC", offsets_m=np.array([0] * 5 + [40, 40, -700, -700]))
    assert errors_m("ekf-fixed", trace)[20:].max() < 0.1


def test_the_first_fix_after_a_long_gap_is_right():
    gps = satellite_trace([*range(20), *range(2000, 2005)])
    indoors = ranging_trace([*range(20), *range(300, 305)])
    assert errors_m("ekf-fixed", gps)[20] < 0.1
    assert errors_m("ekf-fixed", indoors)[20] < 0.1


def test_it_waits_for_a_first_fix_and_then_coasts_through_empty_epochs():
    trace = ranging_trace(range(6))
    empty = {"anchor_ids": (), "anchors_m": [], "ranges_m": []}
    epochs = [replace(epoch, **empty) if index in (0, 4) else epoch for index, epoch in enumerate(trace.epochs)]
    assert np.isnan(track("ekf-fixed", replace(trace, epochs=epochs))[:, 0]).tolist() == [True] + [False] * 5


def test_covariance_matching_learns_to_distrust_a_noisy_anchor():
    trace = ranging_trace(np.arange(0, 120, 0.5), noise_m=0.3)
    extra_m = np.outer(np.random.default_rng(1).normal(0, 6, len(trace.epochs)), [1, 0, 0, 0, 0])
    epochs = [replace(e, ranges_m=e.ranges_m + extra) for e, extra in zip(trace.epochs, extra_m, strict=True)]
    trace = replace(trace, epochs=epochs)
    assert np.median(errors_m("ekf-covmatch", trace)) < 0.5 * np.median(errors_m("ekf-fixed", trace))


def test_a_whole_number_as_the_noise_and_a_copy_of_the_filter_change_nothing():
    trace = ranging_trace(range(20), noise_m=0.5)
    ekf = algorithms.create("ekf-fixed")
    ekf.start(replace(trace.scene, sigma_m=2))
    ekf.step(trace.epochs[0])
    twin = deepcopy(ekf)
    assert [twin.step(e).position_m for e in trace.epochs[1:]][-1].tolist() == track("ekf-fixed", trace)[-1].tolist()


def test_dll_is_skipped_without_signal_strength():
    with pytest.raises(algorithms.Unsupported, match="C/N0"):
        algorithms.create("ekf-dll").start(algorithms.Scene(track="gps"))


@pytest.mark.parametrize("name", ["ekf-fixed", "ekf-dll", "ekf-huber"])
def test_a_pseudorange_that_is_milliseconds_off_does_no_lasting_harm(name):
    trace = satellite_trace(np.arange(60.0), 1.0, systems="GGGGGEEE")
    epochs = list(trace.epochs)
    epochs[20] = replace(epochs[20], ranges_m=epochs[20].ranges_m + 20 * 299_792.458 * np.eye(8)[2])
    errors_m = np.linalg.norm(track(name, replace(trace, epochs=epochs)) - trace.truth_m, axis=1)
    assert errors_m[25:].max() < 20.0
