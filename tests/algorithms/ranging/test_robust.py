"""range-robust and range-smoother: their mathematics against closed forms, and their behaviour on made-up walks."""

from dataclasses import replace

import numpy as np
import pytest
from filterpy.common import van_loan_discretization
from filterpy.kalman import KalmanFilter
from scipy.stats import gmean, norm

import algorithms
from algorithms import RangeEpoch, Scene, Unsupported
from algorithms.ranging.bias_map import MapPrior, Places, fit_map
from algorithms.ranging.error_model import general_models
from algorithms.ranging.kernels.filter import OFFSET_LIFE_S, predict
from algorithms.ranging.kernels.link_errors import CLASSES, FIRST_SLOT, MEANS_M, SIGMAS_M, linearise, weigh_classes
from algorithms.ranging.kernels.smoother import sweep_backward, sweep_forward
from algorithms.ranging.links import Linker
from algorithms.ranging.venue import learn_venue
from tests.recordings import loaded, training_of
from tests.scenes import ROOM_M, circle_m, ranging_trace
from tests.tracking import horizontal_errors, median_and_p95, track

both = pytest.mark.parametrize("algorithm", ["range-robust", "range-smoother"])
TIMES_S = np.arange(200) / 2
MODE = np.array([0.7, 0.7, 0.2, 5.0, 0.3])
WALLS = general_models(Scene(track="ftm"), 0.05)[0]
INTELS_M = {"intel-office2": (1.02, 2.88), "intel-office3": (1.08, 12.15), "intel-office4": (0.92, 2.30)}
"""The median and 95th percentile of Intel's own engine, which starts at the true position."""
STATES = FIRST_SLOT + 2


def walk(noise_m=0.3, times_s=TIMES_S, **options):
    return ranging_trace(times_s, noise_m, **options)


def lengthened(trace, extra_m):
    """The trace with `extra_m(index, true position)` added to each epoch's ranges."""
    epochs = [replace(e, ranges_m=e.ranges_m + extra_m(k, trace.truth_m[k])) for k, e in enumerate(trace.epochs)]
    return replace(trace, epochs=epochs)


def only(epoch, rows):
    ids = tuple(epoch.anchor_ids[row] for row in rows)
    return RangeEpoch(
        time_s=epoch.time_s, anchor_ids=ids, anchors_m=epoch.anchors_m[rows], ranges_m=epoch.ranges_m[rows]
    )


def errors_m(algorithm, trace, training=(), **parameters):
    return horizontal_errors(track(algorithm, trace, training, **parameters), trace)


def share_in_ellipses(algorithm, trace, training=()):
    estimator, inside = algorithms.create(algorithm), []
    estimator.fit(training)
    for segment in trace.segments:
        estimator.start(segment.scene)
        fixes = [estimator.step(epoch) for epoch in segment.epochs]
        for fix, at_m in zip(estimator.finish() if estimator.is_offline() else fixes, segment.truth_m, strict=True):
            if fix:
                error_m = (fix.position_m - at_m)[:2]
                inside.append(error_m @ np.linalg.solve(fix.covariance_m2[:2, :2], error_m) < 5.991)
    return np.mean(inside)


def walls_m(index, position_m):
    """A bias of up to 3 m for each anchor, which changes smoothly from place to place."""
    return 1.5 + 1.5 * np.sin(position_m[0] / 3 + np.arange(5)) * np.cos(position_m[1] / 4 + 2 * np.arange(5))


def exact_motion(dt):
    """F and Q of `MODE` with one slot, from its differential equation."""
    rates = np.array([0, 0, 0, *[1 / MODE[3]] * 3, *[1 / OFFSET_LIFE_S] * 4, MODE[4]])
    A = -np.diag(rates)
    A[:3, 3:6] = np.eye(3)
    return van_loan_discretization(A, np.diag(np.sqrt(2 * rates) * [0, 0, 0, *MODE[:3], 1, 1, 1, 1, 1]), dt)


@pytest.mark.parametrize("dt", [0.01, 1.0, 20.0])
def test_the_prediction_is_exact_for_a_step_of_any_length(dt):
    rng, (F, Q) = np.random.default_rng(0), exact_motion(dt)
    x, P = rng.normal(size=STATES), np.cov(rng.normal(size=(STATES, 30)))
    expected = F @ x, F @ P @ F.T + Q
    predict(x, P, MODE, dt, 0, np.empty(STATES))
    np.testing.assert_allclose(x, expected[0], atol=1e-9)
    np.testing.assert_allclose(P, expected[1], atol=1e-9)


@pytest.mark.parametrize("innovation_m", [-3.0, 0.2, 1.5, 9.0])
@pytest.mark.parametrize("unit", [1.0, 0.4])
def test_an_update_has_the_moments_of_the_exact_posterior(innovation_m, unit):
    shares, variance_m2 = np.arange(CLASSES, 0, -1) / np.arange(CLASSES + 1).sum(), 0.8
    grid_m, step_m = np.linspace(-10, 10, 20001, retstep=True)
    joint = norm.pdf(grid_m, 0, variance_m2**0.5) * (
        norm.pdf(innovation_m - grid_m[:, None], unit * MEANS_M, unit * SIGMAS_M) @ shares
    )
    mean_m = np.average(grid_m, weights=joint)
    expected = np.log(joint.sum() * step_m), mean_m, np.average((grid_m - mean_m) ** 2, weights=joint)
    log_density, g, h = weigh_classes(innovation_m, variance_m2, unit, shares)
    assert (log_density, variance_m2 * g, variance_m2 - variance_m2**2 * h) == pytest.approx(expected, abs=1e-6)


def test_the_linear_smoother_equals_filterpys_and_predicts_each_range_from_the_others():
    rng, count, (F, Q) = np.random.default_rng(0), 12, exact_motion(0.5)
    H, values, variances = rng.normal(size=(count, STATES)), rng.normal(size=count), rng.uniform(0.1, 2, count)

    def by_filterpy(variances):
        peer = KalmanFilter(STATES, 1)
        peer.F, peer.Q = F, Q
        return peer.rts_smoother(*peer.batch_filter(values, Hs=H[:, None], Rs=variances)[:2])[:2]

    timeline = np.tile(MODE, (count, 1)), np.full(count, 0.5), np.zeros(count, int), np.arange(1, count + 1)
    work = H, np.column_stack([values, variances]), np.empty_like(H), np.empty((count, 3, STATES + 1))
    sweep_forward(np.zeros(STATES), np.eye(STATES), *timeline, *work)
    smoothed, (xs, Ps) = sweep_backward(*timeline, *work), by_filterpy(variances)
    np.testing.assert_allclose(smoothed, np.concatenate([Ps[:, :3, :3], xs[:, :3]], axis=2), atol=1e-8)

    (u, D), (xs, Ps) = work[1][5], by_filterpy(np.where(np.arange(count) == 5, 1e12, variances))
    assert (u / D, 1 / D) == pytest.approx((values[5] - H[5] @ xs[5, :, 0], H[5] @ Ps[5] @ H[5] + variances[5]))


def test_a_maps_surprises_are_those_of_leaving_each_place_out():
    rng = np.random.default_rng(0)
    places = Places(rng.uniform(0, 8, (12, 3)), rng.normal(0, 0.3, 12), np.full(12, 0.2))
    scaled = 0.4 * places.distances_m
    K = 1.5**2 * (1 + scaled) * np.exp(-scaled) + 0.5**2 + (0.2 + 0.1**2) * np.eye(12)
    expected_m = places.errors_m[0] - K[0, 1:] @ np.linalg.solve(K[1:, 1:], places.errors_m[1:])
    assert fit_map(places, MapPrior(0.4, 1.5, 0.1, 0.5)).surprises_m[0] == pytest.approx(expected_m)


def test_the_slope_of_a_mapped_range_is_its_derivative():
    trace = lengthened(walk(), walls_m)
    model, H = learn_venue([trace], WALLS), np.empty(FIRST_SLOT + 10)
    link, at_m = Linker([model], 5, 25.0).sweep(trace.epochs[0]).links[0, 0], np.array([13.0, 9.0, 1.2])

    def expected_m(position_m):
        return linearise(position_m, link, model.nodes, model.prior, H, np.empty(CLASSES))

    slopes = [(expected_m(at_m + step_m) - expected_m(at_m - step_m)) / 2e-4 for step_m in 1e-4 * np.eye(3)]
    expected_m(at_m)
    assert H[:3] == pytest.approx(slopes, abs=1e-6)
    assert np.linalg.norm(np.cross(H[:3], at_m - link[:3])) > 0.1


@pytest.mark.parametrize("name", ["sim-ftm-house", "sim-ftm-storeys", "sim-echo-walk"])
@pytest.mark.parametrize("trained", [False, True])
def test_both_beat_least_squares_in_the_median_and_the_tail(name, trained):
    trace, training = loaded(name), training_of(name) if trained else ()
    plain, causal, offline = (median_and_p95(a, trace, training) for a in ("ls", "range-robust", "range-smoother"))
    assert (np.maximum(causal, offline) < plain).all()
    if trace.scene.track == "ftm":  # walls bias these ranges, so there is much to gain
        assert causal[0] < 0.7 * plain[0]


@pytest.mark.parametrize("name", ["sim-ftm", "sim-echo-walk"])
def test_the_smoother_beats_the_filter_where_the_noise_does_not_last(name):
    trace, training = loaded(name), training_of(name)
    causal, offline = (median_and_p95(a, trace, training)[0] for a in ("range-robust", "range-smoother"))
    assert offline < 0.8 * causal


@both
@pytest.mark.parametrize("name", ["sim-ftm", "sim-echo-walk"])
def test_ellipses_hold_the_truth(algorithm, name):
    assert share_in_ellipses(algorithm, loaded(name), training_of(name)) > 0.85


@both
def test_the_floor_is_found_in_three_storeys(algorithm):
    trace = loaded("sim-ftm-storeys")
    floors = np.digitize([track(algorithm, trace)[:, 2], trace.truth_m[:, 2]], trace.scene.floors_m)
    assert len(set(floors[1])) == 3
    assert np.mean(floors[0] == floors[1]) > 0.9


@both
def test_three_ranges_in_ten_may_be_detours(algorithm):
    rng = np.random.default_rng(0)
    trace = lengthened(walk(), lambda k, at_m: rng.exponential(8, 5) * (rng.random(5) < 0.3))
    assert np.median(errors_m(algorithm, trace)) < 0.5 < 1.5 < np.median(errors_m("ekf-fixed", trace))


@both
def test_an_offset_of_all_ranges_is_learned_without_training(algorithm):
    assert np.median(errors_m(algorithm, lengthened(walk(), lambda k, at_m: -2.0))[50:]) < 0.4


@both
@pytest.mark.parametrize("wild_m", [-400.0, 1e4, 1e300, np.nan])
def test_one_wild_range_does_not_move_the_track(algorithm, wild_m):
    trace = lengthened(walk(), lambda k, at_m: [0, wild_m, 0, 0, 0] if k == 60 else 0.0)
    assert np.abs(track(algorithm, trace) - track(algorithm, walk())).max() < 0.4


@both
def test_training_maps_the_bias_of_each_place(algorithm):
    trace, survey = (lengthened(walk(seed=seed), walls_m) for seed in (0, 1))
    assert np.median(errors_m(algorithm, trace, [survey])) < 0.5 * np.median(errors_m(algorithm, trace))


def there_and_back(seed, lever_m):
    """A walk to and fro at up to 1 m/s, with ranges from this far ahead (real) and to the left (imaginary)."""
    times_s = np.arange(400) / 2
    truth_m = np.column_stack([10 + 8 * np.sin(times_s / 8), np.full((400, 2), [4.0, 1.2])])
    antenna_m = truth_m + np.outer(np.sign(np.cos(times_s / 8)), [lever_m.real, lever_m.imag, 0.0])
    return replace(walk(times_s=times_s, truth_m=antenna_m, seed=seed), truth_m=truth_m)


@pytest.mark.parametrize("lever_m", [0j, 0.4 + 0j, -0.2 + 0.5j])
def test_a_lever_arm_is_learned_where_the_survey_passes_both_ways(lever_m):
    survey = lengthened(there_and_back(1, lever_m), walls_m)
    assert learn_venue([survey], WALLS).lever_m == pytest.approx(lever_m, abs=0.05)


def test_biases_along_a_one_way_survey_are_not_taken_for_a_lever_arm():
    assert abs(learn_venue([lengthened(walk(), walls_m)], WALLS).lever_m) < 0.1


@both
def test_a_learned_lever_arm_is_taken_off_the_fixes(algorithm):
    assert np.median(errors_m(algorithm, there_and_back(0, 0.6j), [there_and_back(1, 0.6j)])) < 0.3


@both
@pytest.mark.parametrize("stretch", [0.0, 0.05])
def test_a_large_venue_may_be_open_or_stretch_its_paths(algorithm, stretch):
    hall = walk(anchors_m=ROOM_M * [4, 4, 1], truth_m=circle_m(TIMES_S / 4) * [4, 4, 1])
    trace = lengthened(hall, lambda k, at_m: stretch * np.linalg.norm(hall.scene.anchors_m - at_m, axis=1))
    assert np.median(errors_m(algorithm, trace)) < (1.0 if stretch else 0.3)


@both
def test_a_survey_that_no_longer_holds_is_given_up(algorithm):
    survey = lengthened(walk(seed=1), lambda k, at_m: [6.0, -4.0, 0.0, 3.0, -5.0])
    assert np.median(errors_m(algorithm, walk(), [survey])) < 0.4


@both
def test_a_survey_of_other_anchors_or_without_truth_changes_nothing(algorithm):
    elsewhere = lengthened(walk(anchors_m=ROOM_M + 1.0), walls_m)
    for survey in (elsewhere, replace(walk(), truth_m=np.full((200, 3), np.nan))):
        np.testing.assert_array_equal(track(algorithm, walk(), [survey]), track(algorithm, walk()))


@both
@pytest.mark.parametrize("gap_s", [0.0, 600.0])
def test_a_device_that_is_suddenly_elsewhere_is_found_again(algorithm, gap_s):
    later = np.arange(200) >= 100
    trace = walk(times_s=TIMES_S + gap_s * later, truth_m=circle_m(TIMES_S + 5 * np.pi * later))
    assert errors_m(algorithm, trace)[110:].max() < 1.2


@both
def test_a_wrong_start_position_is_given_up(algorithm):
    assert errors_m(algorithm, walk(start_m=np.array([2.0, 13.0, 1.2])))[10:].max() < 1.2


@both
@pytest.mark.parametrize("motion", ["static", "unknown"])
def test_a_device_that_stands_still_averages_its_noise(algorithm, motion):
    trace = walk(1.0, truth_m=[6.0, 4.0, 1.2], motion=motion)
    assert np.median(errors_m(algorithm, trace)[100:]) < 0.35 * np.median(errors_m("ls", trace))


@both
def test_a_vehicle_at_8_m_per_s_is_followed(algorithm):
    times_s = TIMES_S / 2
    trace = walk(times_s=times_s, anchors_m=ROOM_M * [8, 8, 1], truth_m=circle_m(times_s) * [8, 8, 1], motion="drive")
    assert errors_m(algorithm, trace)[10:].max() < 1.5


@both
def test_one_range_at_a_time_is_enough(algorithm):
    trace = walk(times_s=np.arange(400) / 10)
    trace = replace(trace, epochs=[only(epoch, [k % 5]) for k, epoch in enumerate(trace.epochs)])
    assert errors_m(algorithm, trace)[100:].max() < 1.2


def test_a_fix_needs_three_anchors_and_the_smoother_fills_the_time_before():
    trace = walk()
    trace = replace(trace, epochs=[only(e, [0, 1][:k]) if k < 4 else e for k, e in enumerate(trace.epochs)])
    assert np.isnan(errors_m("range-robust", trace)).tolist() == [True] * 4 + [False] * 196
    assert errors_m("range-smoother", trace).max() < 1.2
    assert np.isnan(track("range-smoother", trace.select(range(4)))).all()


@both
def test_more_anchors_than_slots_may_come_and_go(algorithm):
    anchors_m = np.array([[5.0 * k, 8.0 * (k % 2), 2.5] for k in range(40)])
    trace = walk(anchors_m=anchors_m, truth_m=np.column_stack([10 + 1.5 * TIMES_S, np.full((200, 2), [3.0, 1.2])]))
    assert errors_m(algorithm, trace)[10:].max() < 1.0


@both
def test_the_order_of_the_ranges_does_not_matter(algorithm):
    trace = walk()
    turned = replace(trace, epochs=[only(epoch, [4, 2, 0, 3, 1]) for epoch in trace.epochs])
    np.testing.assert_allclose(track(algorithm, turned), track(algorithm, trace), atol=1e-9)


@both
def test_the_bounds_tell_the_side_of_anchors_in_a_line(algorithm):
    line_m = np.array([[x, 0.0, 2.5] for x in (0, 7, 14, 21)])
    assert np.median(errors_m(algorithm, walk(anchors_m=line_m, bounds_m=[[0, 0, 0], [21, 15, 3]]))) < 0.5


@both
def test_a_scene_without_bounds_is_refused(algorithm):
    with pytest.raises(Unsupported, match="no bounds"):
        algorithms.create(algorithm).start(Scene(track="ftm"))


@pytest.mark.parametrize(("algorithm", "ratio"), [("range-robust", 0.80), ("range-smoother", 0.65)])
def test_trained_on_office1_it_beats_intels_engine_on_the_other_walks(algorithm, ratio, real_data):
    training, found_m = [loaded("intel-office1")], []
    for name in INTELS_M:
        errors = np.nan_to_num(errors_m(algorithm, loaded(name), training), nan=np.inf)
        found_m.append(np.percentile(errors, [50, 95]))
    medians, tails = (np.array(found_m) / list(INTELS_M.values())).T
    assert gmean(medians) <= ratio
    assert tails.max() <= 1.0


@pytest.mark.parametrize(("algorithm", "median_m"), [("range-robust", 0.55), ("range-smoother", 0.45)])
def test_the_canteen_is_tracked_to_about_half_a_metre(algorithm, median_m, real_data):
    errors = errors_m(algorithm, loaded("yu-canteen"), training_of("yu-canteen"))
    assert np.median(np.nan_to_num(errors, nan=np.inf)) <= median_m


def test_the_filters_ellipses_hold_the_truth_on_the_recordings(real_data):
    names = [*INTELS_M, "yu-canteen", "feng-lecture", "feng-office"]
    shares = [share_in_ellipses("range-robust", loaded(n), training_of(n)) for n in names]
    assert 0.85 <= np.mean(shares) <= 0.99
