from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.stats import gmean

import algorithms
from algorithms import RangeEpoch, Trace, Unsupported
from algorithms.classic.grid import Grid
from algorithms.core.survey import Survey
from tests.grid_peer import PlainGrid
from tests.peers import scipy_fix
from tests.recordings import loaded, training_of
from tests.scenes import ROOM_M, ranging_trace, satellite_trace
from tests.tracking import horizontal_errors, median_and_p95, track
from wifi.observation_fit import fit_observation_model
from wifi.observation_model import HOUSE

FILTERS = [("bayes-grid", {}), ("particle", {}), ("ukf", {"model": "venue"})]
BOUNDS_M = [[-2.0, -2.0, 0.0], [22.0, 17.0, 3.0]]
HERE_M = np.array([6.0, 4.0, 1.2])


def walk(count=40, noise_m=0.2, **more):
    return ranging_trace(np.arange(count) * 0.5, noise_m, bounds_m=BOUNDS_M, **more)


def changed(trace, ranges):
    return replace(trace, epochs=[replace(epoch, ranges_m=ranges(epoch.ranges_m)) for epoch in trace.epochs])


def only(epoch, rows):
    ids = tuple(epoch.anchor_ids[row] for row in rows)
    return RangeEpoch(
        time_s=epoch.time_s, anchor_ids=ids, anchors_m=epoch.anchors_m[rows], ranges_m=epoch.ranges_m[rows]
    )


def test_the_grid_equals_plain_numpy_and_scipy():
    # Eleven anchors take two sweeps, and ranges on the table's own steps are not rounded.
    anchors_m = np.vstack([ROOM_M, np.random.default_rng(0).uniform([0, 0, 2], [20, 15, 3], (6, 3))])
    trace = changed(walk(12, anchors_m=anchors_m), lambda ranges_m: (ranges_m * 1.1 / 0.05).round() * 0.05)
    ours, peer = algorithms.create("bayes-grid"), PlainGrid(trace.scene, HOUSE)
    ours.start(trace.scene)
    for epoch in trace.epochs:
        fix, (centroid_m, covariance_m2) = ours.step(epoch), peer.step(epoch)
        np.testing.assert_allclose(fix.position_m[:2], centroid_m, atol=1e-4)
        np.testing.assert_allclose(fix.covariance_m2[:2, :2], covariance_m2 + np.eye(2) * 0.25**2 / 12, atol=1e-4)
    np.testing.assert_allclose(ours.diagnostics()["posterior"]["probability"], peer.grid.ravel(), atol=1e-4)
    peak_m = track("bayes-grid", trace, estimate="peak")[-1]
    row, column = np.unravel_index(peer.grid.argmax(), peer.grid.shape)
    assert peak_m == pytest.approx([peer.x_m[column], peer.y_m[row], 1.2])


def test_the_grid_still_equals_them_while_it_looks_for_a_device_that_was_carried_off():
    before, after = (walk(12, truth_m=np.array(at_m)) for at_m in ([2.0, 2.0, 1.2], [18.0, 13.0, 1.2]))
    epochs = [*before.epochs, *(replace(epoch, time_s=epoch.time_s + before.times_s[-1]) for epoch in after.epochs[1:])]
    trace = changed(Trace(scene=before.scene, epochs=epochs), lambda ranges_m: (ranges_m / 0.05).round() * 0.05)
    peer = PlainGrid(trace.scene, HOUSE)
    expected_m = [peer.step(epoch)[0] for epoch in trace.epochs]
    assert expected_m[-1] == pytest.approx([18, 13], abs=1)
    np.testing.assert_allclose(track("bayes-grid", trace)[:, :2], expected_m, atol=1e-3)


@pytest.mark.parametrize(("across_m", "up_m"), [(0.04, 0.02), (0.6, 0.3)])
def test_a_blur_adds_its_variance_on_each_axis(across_m, up_m):
    grid = Grid(np.array([[0.0, 0.0, 0.0], [6.2, 5.0, 3.0]]), 0.2, 1e-30)
    grid.weigh(np.array([[3.1, 2.5, 1.5]]), np.array([[1.0, 1e-20]], np.float32), 0.05)  # only this cell is left
    grid.blur(across_m, up_m)
    grid.weigh(np.empty((0, 3)), np.empty((0, 2), np.float32), 0.05)
    assert grid.centroid_m() == pytest.approx([3.1, 2.5, 1.5])
    added_m2 = grid.spread_m2(grid.centroid_m()) - np.eye(3) * 0.2**2 / 12
    np.testing.assert_allclose(added_m2, np.diag([across_m, across_m, up_m]) ** 2, rtol=0.03, atol=1e-9)


def test_an_oversized_grid_is_refused_with_a_cell_size_that_fits():
    scene = replace(walk().scene, bounds_m=[[0, 0, 0], [1e5, 1e5, 3]])
    with pytest.raises(Unsupported, match=r"160,000,000,000 cells.*cell_m=15,"):
        algorithms.create("bayes-grid").start(scene)


def test_a_large_posterior_is_reported_in_blocks():
    trace, grid = walk(3, truth_m=HERE_M), algorithms.create("bayes-grid", cell_m=0.05)
    grid.start(trace.scene)
    fix = [grid.step(epoch) for epoch in trace.epochs][-1]
    table = grid.diagnostics()["posterior"]
    assert 10_000 < len(table["x_m"]) <= 40_000
    assert [table["probability"] @ table[axis] for axis in ("x_m", "y_m")] == pytest.approx(
        fix.position_m[:2], abs=0.02
    )


@pytest.mark.parametrize(("name", "parameters"), FILTERS)
def test_a_fitted_model_undoes_a_bias(name, parameters):
    training, trace = (changed(walk(60, seed=seed), lambda ranges_m: 1.3 * ranges_m + 1.0) for seed in (1, 2))
    assert median_and_p95("ls", trace)[0] > 2.0
    assert median_and_p95(name, trace, [training], **parameters)[0] < 0.35


@pytest.mark.parametrize(("name", "parameters"), FILTERS)
def test_a_calibrations_model_comes_before_the_fitted_one(name, parameters):
    trace = changed(
        walk(observation_model=asdict(replace(HOUSE, offset_m=8.0))), lambda ranges_m: 1.05 * ranges_m + 8.0
    )
    assert median_and_p95(name, trace, [walk(10)], **parameters)[0] < 0.7


@pytest.mark.parametrize(("name", "parameters"), FILTERS)
def test_a_filter_finds_a_device_that_was_carried_off(name, parameters):
    truth_m = np.repeat([HERE_M, [17.0, 12.0, 1.2]], 20, axis=0)
    trace = changed(walk(truth_m=truth_m), lambda ranges_m: 1.08 * ranges_m)
    assert horizontal_errors(track(name, trace, **parameters), trace)[-5:].max() < 1.0


@pytest.mark.parametrize(("name", "parameters"), FILTERS)
def test_a_filter_rides_out_outliers_small_sweeps_and_a_gap(name, parameters):
    trace = changed(walk(30, truth_m=HERE_M), lambda ranges_m: 1.08 * ranges_m)
    epochs = list(trace.epochs)
    epochs[0], epochs[1], epochs[8], epochs[9] = (
        only(epochs[n], rows) for n, rows in ((0, []), (1, [0]), (8, []), (9, [2]))
    )
    for n, wild_m in ((12, 4000.0), (13, -30.0), (14, np.nan)):
        epochs[n] = replace(epochs[n], ranges_m=[wild_m, *epochs[n].ranges_m[1:]])
    epochs[20:] = [replace(epoch, time_s=epoch.time_s + 1e6) for epoch in epochs[20:]]
    errors_m = horizontal_errors(track(name, replace(trace, epochs=epochs), **parameters), trace)
    assert np.isnan(errors_m[:2]).all()
    assert errors_m[2:].max() < 1.5


@pytest.mark.parametrize("name", ["bayes-grid", "particle", "ukf", "ls-scaled"])
def test_start_resets_and_covariances_are_positive(name):
    trace, estimator = walk(15), algorithms.create(name)
    runs = []
    for _ in range(2):
        estimator.start(trace.scene)
        runs.append([estimator.step(epoch) for epoch in trace.epochs])
    for first, second in zip(*runs, strict=True):
        assert (first.position_m == second.position_m).all()
        assert np.linalg.eigvalsh(first.covariance_m2).min() > 0


@pytest.mark.parametrize("name", ["bayes-grid", "particle"])
def test_a_start_position_gives_a_fix_from_one_anchor(name):
    trace = walk(1, truth_m=HERE_M, start_m=HERE_M)
    assert horizontal_errors(track(name, replace(trace, epochs=[only(trace.epochs[0], [0])])), trace)[0] < 0.7


@pytest.mark.parametrize("name", ["bayes-grid", "particle"])
def test_bounds_decide_the_side_of_anchors_in_a_line(name):
    line_m = np.array([[0.0, -2.0, 2.5], [10.0, -2.0, 2.5], [20.0, -2.0, 2.5]])
    assert median_and_p95(name, walk(10, truth_m=HERE_M, anchors_m=line_m))[0] < 1.0


def test_the_ukf_agrees_with_the_ekf_where_ranges_are_nearly_linear():
    trace = walk(noise_m=0.3, anchors_m=ROOM_M[:4], sigma_m=0.3)
    assert np.abs(track("ukf", trace) - track("ekf-fixed", trace)).max() < 0.03


@pytest.mark.parametrize("name", ["bayes-grid", "particle"])
def test_the_floor_is_found_in_three_storeys(name):
    trace = loaded("sim-ftm-storeys", to_s=60)
    floors = np.digitize([track(name, trace)[:, 2], trace.truth_m[:, 2]], trace.scene.floors_m)
    assert len(set(floors[1])) > 1
    assert np.mean(floors[0] == floors[1]) > 0.9


def test_ls_scaled_is_equation_a1_on_this_epoch_or_the_next():
    trace = changed(walk(2, 0.0, truth_m=HERE_M), lambda ranges_m: 1.2 * ranges_m)
    epoch = trace.epochs[0]
    plain_m = np.append(scipy_fix(epoch, 1.2), 1.2)
    scale = np.sqrt(((epoch.anchors_m - plain_m) ** 2).sum() / (epoch.ranges_m**2).sum())
    scaled_m = np.append(scipy_fix(replace(epoch, ranges_m=scale * epoch.ranges_m), 1.2), 1.2)
    np.testing.assert_allclose(track("ls-scaled", trace), [scaled_m, scaled_m], atol=1e-3)
    np.testing.assert_allclose(track("ls-scaled", trace, apply_to="next"), [plain_m, scaled_m], atol=1e-3)


def test_ls_scaled_can_blame_or_drop_the_longest_range():
    trace = changed(walk(1, 0.0, truth_m=HERE_M), lambda ranges_m: ranges_m + 4.0 * (ranges_m == ranges_m.max()))
    epoch = trace.epochs[0]
    blamed_m, plain_m = epoch.ranges_m.copy(), np.append(scipy_fix(epoch, 1.2), 1.2)
    blamed_m[2] = np.sqrt(((epoch.anchors_m - plain_m) ** 2).sum() - (np.delete(blamed_m, 2) ** 2).sum())
    expected_m = scipy_fix(replace(epoch, ranges_m=blamed_m), 1.2)
    np.testing.assert_allclose(track("ls-scaled", trace, blame="longest")[0, :2], expected_m, atol=1e-3)
    assert median_and_p95("ls-scaled", trace, drop_longest=9)[0] < 1e-3


def test_strongest_ap_needs_signal_strengths_and_picks_the_loudest():
    trace, estimator = walk(1), algorithms.create("strongest-ap")
    with pytest.raises(Unsupported, match="no signal strengths"):
        estimator.start(trace.scene)
    estimator.start(replace(trace.scene, measurements={"rssi"}))
    fix = estimator.step(replace(trace.epochs[0], rssi_dbm=[-70, np.nan, -57, -60, -80]))
    assert fix.position_m.tolist() == ROOM_M[2].tolist()
    assert fix.covariance_m2[0, 0] == pytest.approx(10.0**2 / 5)
    assert estimator.step(trace.epochs[0]) is None


@pytest.mark.parametrize("name", ["ls", "ls-ewma", "ekf-fixed", "ekf-covmatch", "ls-scaled", "ukf"])
def test_learned_offsets_are_taken_off_once_and_only_on_request(name):
    clean = walk(10, 0.0)
    shifted = changed(clean, lambda ranges_m: np.add(ranges_m, [2.0, -1.0, 0.0, 3.0, 0.5]))
    np.testing.assert_allclose(track(name, shifted, [shifted], learn_offsets=True), track(name, clean), atol=1e-3)
    np.testing.assert_array_equal(track(name, shifted, [shifted]), track(name, shifted))


def test_learning_offsets_without_training_ranges_is_unsupported():
    satellites = satellite_trace([0.0])
    for trace, training in ((walk(1), []), (satellites, [satellites])):
        with pytest.raises(Unsupported, match="--train"):
            track("ls", trace, training, learn_offsets=True)


def test_learned_offsets_match_the_reference_figure_in_the_canteen(real_data):
    trace, training = loaded("yu-canteen"), training_of("yu-canteen")
    assert median_and_p95("ls", trace, training, learn_offsets=True) == pytest.approx((0.59, 1.49), rel=0.1)


def test_the_grid_trained_on_office1_keeps_up_with_intels_engine(real_data):
    training = [loaded("intel-office1")]
    survey = Survey.of(training)
    model = fit_observation_model(survey.ranges_m, survey.distances_m)
    assert max(model.left_scale, model.right_ratio - model.left_ratio) < 0.01
    ratios = []
    for name, intel_m in (("intel-office2", 1.02), ("intel-office3", 1.08), ("intel-office4", 0.92)):
        trace = loaded(name)
        errors_m = horizontal_errors(track("bayes-grid", trace, training), trace)
        ratios.append(np.median(np.nan_to_num(errors_m, nan=np.inf)) / intel_m)
    assert gmean(ratios) <= 1.10
