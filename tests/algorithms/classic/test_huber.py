"""The robust baselines: against scipy and the plain EKF where those agree by construction, and under outliers."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

import algorithms
from algorithms import Unsupported
from tests.recordings import loaded
from tests.scenes import ON_EARTH_M, ROOM_M, circle_m, ranging_trace, satellite_trace
from tests.tracking import horizontal_errors, median_and_p95, track

TIMES_S = np.arange(120) / 2
PLAIN = {"noise": 1.0, "growth": 0.0}
baselines = pytest.mark.parametrize("algorithm", ["ls-huber", "ekf-huber", "factor-graph"])
filters = pytest.mark.parametrize("algorithm", ["ekf-huber", "factor-graph"])


def with_ranges(trace, change):
    return replace(trace, epochs=[replace(e, ranges_m=change(k, e.ranges_m)) for k, e in enumerate(trace.epochs)])


def test_the_solver_finds_the_minimum_of_hubers_loss():
    trace = with_ranges(ranging_trace([0.0], 0.3, sigma_m=0.3), lambda k, ranges_m: ranges_m + 6 * np.eye(5)[4])
    ranges_m = trace.epochs[0].ranges_m

    def residuals(point_m):
        return (ranges_m - np.linalg.norm([*point_m, 1.2] - ROOM_M, axis=1)) / 0.3

    expected_m = least_squares(residuals, trace.truth_m[0, :2], loss="huber", f_scale=1.5).x
    assert track("ls-huber", trace, threshold=1.5, **PLAIN)[0, :2] == pytest.approx(expected_m, abs=0.02)
    assert np.abs(track("ls", trace)[0, :2] - expected_m).max() > 1.0


def test_without_its_loss_the_filter_is_the_plain_one():
    trace = ranging_trace(TIMES_S, 0.1, sigma_m=0.1)
    robust_m = track("ekf-huber", trace, threshold=1e6, agility=1, offset=0, **PLAIN)
    np.testing.assert_allclose(robust_m, track("ekf-fixed", trace), atol=0.02)


@baselines
def test_a_reflected_satellite_pulls_little(algorithm):
    trace = with_ranges(satellite_trace(TIMES_S, 1.0, systems="G" * 12), lambda k, m: m + 300 * (np.arange(12) == 2))
    assert median_and_p95(algorithm, trace)[0] < 0.15 * median_and_p95("ls", trace)[0]


@filters
def test_clock_jumps_and_the_offset_of_a_system_cost_nothing(algorithm):
    plain = satellite_trace(TIMES_S, 1.0, systems="GGGGGEEEEE")
    jumps_m = 299_792.458 * 3 * (TIMES_S > 20)
    jumpy = satellite_trace(TIMES_S, 1.0, jumps_m, systems="GGGGGEEEEE", offsets_m=np.repeat([0, 2000], 5))
    np.testing.assert_allclose(track(algorithm, jumpy), track(algorithm, plain), atol=0.1)


@filters
def test_doppler_steadies_a_drive(algorithm):
    trace = satellite_trace(TIMES_S, 8.0)
    epochs = []
    for epoch, truth_m in zip(trace.epochs, trace.truth_m, strict=True):
        away = (truth_m - epoch.anchors_m) / np.linalg.norm(ON_EARTH_M - epoch.anchors_m, axis=1, keepdims=True)
        epochs.append(replace(epoch, range_rates_mps=10.0 * away[:, 1] + 90.0, anchor_velocities_mps=0 * away))
    steady = replace(trace, epochs=epochs, scene=replace(trace.scene, measurements={"cn0", "doppler"}))
    settings = {"noise": 1.6, "growth": 0.0, "threshold": 1.5, "rate_noise_hz": 0.003, "agility": 3.0}
    assert median_and_p95(algorithm, steady, **settings)[0] < 0.5 * median_and_p95(algorithm, trace, **settings)[0]


@filters
def test_each_range_counts_at_its_own_time(algorithm):
    trace, ages_s = ranging_trace(TIMES_S, sigma_m=0.2), np.array([0.4, 0.3, 0.2, 0.1, 0.0])
    epochs = [
        replace(e, times_s=e.time_s - ages_s, ranges_m=np.linalg.norm(circle_m(e.time_s - ages_s) - ROOM_M, axis=1))
        for e in trace.epochs
    ]
    timed = replace(trace, epochs=epochs)
    untimed = replace(trace, epochs=[replace(epoch, times_s=()) for epoch in epochs])
    assert median_and_p95(algorithm, timed)[0] < 0.6 * median_and_p95(algorithm, untimed)[0]


@filters
def test_a_common_offset_is_learned(algorithm):
    trace = with_ranges(ranging_trace(TIMES_S, 0.3), lambda k, ranges_m: ranges_m + 3.0)
    assert np.median(horizontal_errors(track(algorithm, trace), trace)[40:]) < 0.5 < median_and_p95("ls", trace)[0]


def test_without_gtsam_the_graph_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "gtsam", None)
    with pytest.raises(Unsupported, match="pip install"):
        algorithms.create("factor-graph").start(ranging_trace(TIMES_S).scene)


def test_the_graph_tracks_the_labyrinth(real_data):
    assert median_and_p95("factor-graph", loaded("labyrinth"))[0] <= 0.17
