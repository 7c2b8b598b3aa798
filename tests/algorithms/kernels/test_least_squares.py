from dataclasses import replace

import numpy as np
import pytest

import algorithms
from tests.peers import scipy_fix
from tests.scenes import ROOM_M, ranging_trace, satellite_trace
from tests.tracking import track


def test_exact_ranges_give_the_exact_position_inside_and_outside_the_anchors():
    truth_m = np.array([[3, 4, 1.2], [19, 14, 1.2], [-12, 30, 1.2], [45, -9, 1.2], [9, 7, 1.2]])
    assert track("ls", ranging_trace(range(5), truth_m=truth_m)) == pytest.approx(truth_m, abs=1e-4)


def test_noisy_ranges_give_the_minimum_that_scipy_finds():
    trace = ranging_trace(range(50), noise_m=1.5)
    expected = [scipy_fix(epoch, 1.2) for epoch in trace.epochs]
    assert track("ls", trace)[:, :2] == pytest.approx(np.array(expected), abs=1e-3)


def test_anchors_along_a_corridor_do_not_trap_it_on_the_wrong_side():
    anchors_m = np.array([[0, 0, 2.5], [10, 1.5, 2.5], [20, 0, 2.5], [30, 0.5, 2.5]])
    truth_m = np.array([[x, y, 1.2] for x in (2, 11, 28) for y in (-6, 6)])
    assert track("ls", ranging_trace(range(6), anchors_m=anchors_m, truth_m=truth_m)) == pytest.approx(
        truth_m, abs=1e-3
    )


@pytest.mark.parametrize("name", ["ls", "ekf-fixed"])
def test_ceiling_anchors_never_give_the_mirror_image_above_them(name):
    trace = ranging_trace(range(100), noise_m=1.0, height_m=None)
    assert track(name, trace)[:, 2] == pytest.approx(1.5)


def test_anchors_on_several_levels_give_the_height():
    anchors_m = ROOM_M + np.outer([0, 6, 0, 6, 3], [0, 0, 1])
    trace = ranging_trace([0], anchors_m=anchors_m, truth_m=[5, 5, 4.0], height_m=None)
    assert track("ls", trace) == pytest.approx(trace.truth_m, abs=1e-4)


@pytest.mark.parametrize("anchors_m", [ROOM_M[:2], ROOM_M[[0, 1, 0]], np.array([[0, 0, 2], [5, 5, 2], [9, 9, 2.0]])])
def test_anchors_in_a_line_give_no_fix(anchors_m):
    assert np.isnan(track("ls", ranging_trace([0], anchors_m=anchors_m))).all()


def test_each_system_has_its_own_clock_term():
    trace = satellite_trace([0, 1], systems="GGGGEECC", offsets_m=np.array([0, 0, 0, 0, 40, 40, -700, -700]))
    assert track("ls", trace) == pytest.approx(trace.truth_m, abs=1e-3)


def test_a_system_that_is_absent_from_an_epoch_does_no_harm():
    trace = satellite_trace([0], systems="EEEEE")
    trace = replace(trace, scene=replace(trace.scene, systems="GEC"))
    assert track("ls", trace) == pytest.approx(trace.truth_m, abs=1e-3)


@pytest.mark.parametrize("systems", ["GGG", "GGGE"])
def test_fewer_satellites_than_unknowns_give_no_fix(systems):
    assert np.isnan(track("ls", satellite_trace([0], systems=systems))).all()


def test_the_covariance_is_that_of_the_fixes_under_nominal_noise():
    trace = ranging_trace(range(3000), noise_m=0.2, truth_m=[4, 3, 1.2], sigma_m=0.2)
    estimator = algorithms.create("ls")
    estimator.start(trace.scene)
    claimed_m2 = estimator.step(trace.epochs[0]).covariance_m2[:2, :2]
    assert np.cov(track("ls", trace)[:, :2].T) == pytest.approx(claimed_m2, rel=0.15)


def test_the_moving_average_weighs_a_fix_by_the_time_since_the_last():
    truth_m = np.array([[5.0, 5, 1.2]] * 10 + [[15.0, 5, 1.2]])
    trace = ranging_trace([*range(10), 11], truth_m=truth_m)
    assert track("ls-ewma", trace, time_constant_s=2.0)[-1, 0] == pytest.approx(15 - 10 / np.e, abs=1e-3)


def test_nearest_ap_returns_the_anchor_with_the_shortest_range():
    assert track("nearest-ap", ranging_trace([0], truth_m=[18, 13, 1.2]))[0] == pytest.approx(ROOM_M[2])


def test_with_no_range_to_spare_it_finds_the_solution_near_the_surface():
    """Six satellites of three systems give exact equations, with a second root that a narrow sky brings close."""
    rng, epochs = np.random.default_rng(0), []
    receiver_m = np.array([6_371e3, 0.0, 0.0])
    for index in range(200):
        azimuth, elevation = np.radians(rng.normal([[165, 315, 120, 160, 25, 75], [50, 60, 65, 40, 65, 65]], 3))
        directions = np.column_stack([np.sin(elevation), *(np.cos(elevation) * [np.sin(azimuth), np.cos(azimuth)])])
        ranges_m = np.array([2.13e7, 2.08e7, 2.05e7, 3.8e7, 2.2e7, 3.84e7])
        anchors_m = receiver_m + ranges_m[:, None] * directions
        rows = {"anchor_ids": tuple("abcdef"), "systems": np.array(list("GGGCCJ")), "anchors_m": anchors_m}
        epochs.append(algorithms.PseudorangeEpoch(time_s=index, ranges_m=ranges_m + 30.0, **rows))
    trace = algorithms.Trace(scene=algorithms.Scene(track="gps", systems="GCJ"), epochs=epochs)
    errors_m = np.linalg.norm(track("ls", trace) - receiver_m, axis=1)
    assert np.mean(errors_m < 1) > 0.98
    assert np.nanmax(errors_m) < 2e5
