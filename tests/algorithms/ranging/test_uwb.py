"""range-robust and range-smoother on fine ranges that come singly, or very fast."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms.ranging.motion_models import WALKS
from algorithms.ranging.symptoms import Symptoms
from tests.scenes import ROOM_M, circle_m, ranging_trace
from tests.tracking import fixes_of, horizontal_errors, median_and_p95, track

both = pytest.mark.parametrize("algorithm", ["range-robust", "range-smoother"])
TIMES_S = np.arange(300) / 5


def uwb(times_s=TIMES_S, noise_m=0.03, change=lambda k, ranges_m: ranges_m, **options):
    trace = ranging_trace(times_s, noise_m, **options)
    epochs = [replace(epoch, ranges_m=change(k, epoch.ranges_m)) for k, epoch in enumerate(trace.epochs)]
    return replace(trace, epochs=epochs, scene=replace(trace.scene, track="uwb", sigma_m=0.0))


@both
@pytest.mark.parametrize(("offset_m", "scale"), [(0.0, 1.0), (0.6, 1.0), (-0.3, 1.06)])
def test_an_offset_and_a_scale_are_learned_while_running(algorithm, offset_m, scale):
    trace = uwb(change=lambda k, ranges_m: scale * ranges_m + offset_m)
    assert np.median(horizontal_errors(track(algorithm, trace), trace)[150:]) < 0.06


@both
def test_far_outside_misplaced_anchors_no_scale_is_made_up(algorithm):
    true_m = np.array([[0, 0, 1.2], [5, 0, 1.2], [5, 2, 1.2], [0, 2, 1.2]])
    path_m = np.column_stack([2.5 + 0 * TIMES_S, 4 + 0.7 * TIMES_S, 1.2 + 0 * TIMES_S])
    trace, stated_m = uwb(anchors_m=true_m, truth_m=path_m), true_m * [1.01, 1.01, 1] - [0.025, 0.01, 0]
    epochs = [replace(epoch, anchors_m=stated_m) for epoch in trace.epochs]
    trace = replace(trace, epochs=epochs, scene=replace(trace.scene, anchors_m=stated_m, bounds_m=None))
    assert np.abs(track(algorithm, trace) - path_m)[200:, 1].max() < 0.15


@both
def test_each_range_counts_at_its_own_time(algorithm):
    ages_s = np.array([0.2, 0.8, 0.0, 0.6, 0.4])
    trace = uwb(np.arange(100.0), change=lambda k, _: np.linalg.norm(circle_m(k - ages_s) - ROOM_M, axis=1))
    timed = replace(trace, epochs=[replace(epoch, times_s=epoch.time_s - ages_s) for epoch in trace.epochs])
    assert median_and_p95(algorithm, timed)[0] < 0.1 < 0.3 < median_and_p95(algorithm, trace)[0]


@both
def test_at_100_hz_every_epoch_has_its_own_fix_without_lag(algorithm):
    trace = uwb(np.arange(1500) / 100, change=lambda k, ranges_m: ranges_m + 9 * (k % 10 == 0) * np.eye(5)[1])
    positions_m = track(algorithm, trace)
    assert len(np.unique(positions_m[200:, 0])) == 1300
    assert np.median(horizontal_errors(positions_m, trace)) < 0.025


@pytest.mark.parametrize("track_name", ["uwb", "ftm"])
def test_the_smoothers_track_is_never_faster_than_its_motion_model(track_name):
    """Two of the anchors are suddenly 4 m off for ten seconds, and agree on another place."""
    trace = uwb(change=lambda k, ranges_m: ranges_m + np.array([4, -4, 0, 0, 0]) * (100 <= k < 150), motion="walk")
    trace = replace(trace, scene=replace(trace.scene, track=track_name, sigma_m=0.0))
    speeds_mps = np.linalg.norm(np.diff(track("range-smoother", trace), axis=0), axis=1) / np.diff(TIMES_S)
    assert speeds_mps.max() < 4 * max(speed_mps for speed_mps, _ in WALKS)


@both
def test_the_ellipse_allows_for_stamps_that_are_a_little_late(algorithm):
    trace = replace(uwb(), truth_m=circle_m(TIMES_S + 0.2))
    errors = [
        (f.position_m - at_m, f.covariance_m2)
        for f, at_m in zip(fixes_of(algorithm, trace), trace.truth_m, strict=True)
    ]
    assert np.mean([e[:2] @ np.linalg.solve(P[:2, :2], e[:2]) < 5.991 for e, P in errors]) > 0.9
    assert np.median([np.sqrt(P[0, 0] + P[1, 1]) for _, P in errors]) < 0.3


def test_steady_motion_is_no_jitter_and_a_weak_link_stands_out():
    symptoms = Symptoms(1.0)
    for k in range(200):
        steady = symptoms.add("near", k, 3.0 + 1.5 * k, -50.0)
        jumpy = symptoms.add("far", k, 20.0 + 0.8 * (k % 2), -70.0)
    assert steady == pytest.approx((0.0, -1.0), abs=0.01)
    assert jumpy == pytest.approx((0.8, 1.0), abs=0.01)


@both
def test_lanes_far_from_a_small_layout_are_followed_as_well_as_by_least_squares(algorithm):
    """The ranges hardly change along a lane, which tempts a filter to a slow model, and to blame the anchors."""
    times_s, rng = np.arange(800) / 9, np.random.default_rng(0)
    path_m = np.column_stack([12 + 0.35 * times_s, 6 * np.sin(times_s / 4), np.full(800, 1.2)])
    phases, anchors_m = rng.uniform(0, 6, 4), np.array([[0, 0, 0.5], [2, 0, 2], [2, 2, 0.5], [0, 2, 2]])
    trace = uwb(
        times_s, anchors_m=anchors_m, truth_m=path_m, change=lambda k, m: m + 0.03 * np.sin(k / 15 + phases * k / 99)
    )
    assert median_and_p95(algorithm, trace)[0] < 1.1 * median_and_p95("ls", trace)[0]
