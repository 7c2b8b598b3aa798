"""ctoa-robust and ctoa-smoother on simulated networks and on Intel's recording."""

import inspect
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import BSpline

import algorithms
from algorithms import Scene, Unsupported
from algorithms.ctoa.client_bank import BankEstimator, ClientBank, RowMaker
from algorithms.ctoa.kernels.client import EXCESS, OFFSET, transition
from algorithms.ctoa.kernels.smoother import PASS, backward, forward
from algorithms.ctoa.synchroniser import Pseudorange, Synchroniser
from datasets.simulators.building import Building
from datasets.simulators.venues import Venue
from tests.beacons import SMALL, C, only_rows, rebooted, with_scene
from tests.recordings import loaded
from tests.tracking import horizontal_errors, median_and_p95, track

both = pytest.mark.parametrize("algorithm", ["ctoa-robust", "ctoa-smoother"])


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    return replace(SMALL, duration_s=30.0).write(tmp_path_factory.mktemp("walk")).read()


def errors_m(algorithm, trace):
    return horizontal_errors(track(algorithm, trace), trace)


def late_error_m(algorithm, trace, last=300):
    return np.median(errors_m(algorithm, trace)[-last:])


def delayed(trace, extra_m):
    """The trace with `extra_m(index, epoch)` added to each epoch's paths."""
    epochs = [replace(e, arrivals_s=e.arrivals_s + extra_m(k, e) / C) for k, e in enumerate(trace.epochs)]
    return replace(trace, epochs=epochs)


def stepped(algorithm, trace):
    estimator = algorithms.create(algorithm)
    estimator.start(trace.scene)
    return estimator, [estimator.step(epoch) for epoch in trace.epochs]


@pytest.mark.parametrize("name", ["sim-ctoa-office", "sim-ctoa-walls"])
def test_the_filter_beats_intels_and_the_smoother_beats_the_filter(name):
    ekf, causal, offline = (median_and_p95(a, loaded(name))[0] for a in ("ctoa-ekf", "ctoa-robust", "ctoa-smoother"))
    assert causal < ekf
    assert offline < 0.8 * causal


@both
def test_the_models_own_ellipses_hold_the_truth_of_a_simulation(algorithm):
    trace = loaded("sim-ctoa-office")
    estimator, fixes = stepped(algorithm, trace)
    fixes = estimator.finish() if estimator.is_offline() else fixes
    pairs = [(fix.position_m - at_m, fix.covariance_m2) for fix, at_m in zip(fixes, trace.truth_m, strict=True) if fix]
    assert min(np.linalg.eigvalsh(covariance)[0] for _, covariance in pairs) > 0
    inflation = inspect.getmodule(type(estimator)).INFLATION
    assert 0.85 < np.mean([inflation * e[:2] @ np.linalg.solve(S[:2, :2], e[:2]) < 5.991 for e, S in pairs]) < 0.995


def test_a_client_is_found_within_a_second_and_the_smoother_fills_that_second(walk):
    found = np.isfinite(errors_m("ctoa-robust", walk))
    assert not found[0]
    assert found[walk.times_s > walk.times_s[0] + 1.0].all()
    assert errors_m("ctoa-smoother", walk).max() < 1.5


def test_the_smoother_equals_one_least_squares_solution_of_all_rows(walk):
    scene, rng = walk.scene, np.random.default_rng(0)
    maker, bank = RowMaker(scene), ClientBank(scene, BankEstimator(), walk.truth_m[0], 2.0)
    ranges_m = np.linalg.norm(scene.anchors_m - walk.truth_m[0], axis=1)
    heard = [Pseudorange(0.1 * k, k % 6, ranges_m[k % 6] + 3.0 * k + rng.normal(), 0.0) for k in range(24)]
    rows, models = np.concatenate([maker.heard(one, 1.0).row for one in heard]), bank.models[9:10]
    size, x, P = bank.xs.shape[1], bank.xs[9], bank.Ps[9]
    passes, kept = np.zeros(len(rows), PASS), np.empty((len(rows), 5, size))
    passes["position_m"], passes["variance_m2"], models["mean_R"] = walk.truth_m[0], 1.0, 1.0
    passes["roughness"] = rng.uniform(0.5, 2.0, len(rows))
    forward(x.copy(), P.copy(), models, rows, passes, kept)
    backward(models, rows, passes, kept)

    # Each state is its prior mean plus G times independent unit noises, which ridge regression finds.
    F, Q, G = np.empty((size, size)), np.empty(size), np.hstack([np.sqrt(P), np.zeros((size, size * len(rows)))])
    A, y, loadings = [], [], []
    for k, row in enumerate(rows):
        transition(models[0], row, k == 0, F, Q)
        x, G = F @ x + (k == 0) * row["range_m"] * np.eye(size)[OFFSET], F @ G
        G[:, size * (k + 1) : size * (k + 2)] = np.diag(np.sqrt(Q))
        A.append(kept[k, 4] @ G)
        y.append(row["range_m"] - x[OFFSET] - ranges_m[k % 6] * (1 + x[EXCESS]))
        loadings.append(G[:2])
    solver = np.linalg.pinv(np.vstack([A, np.eye(G.shape[1])]))
    expected_m = walk.truth_m[0, :2] + np.array(loadings) @ solver[:, : len(rows)] @ y
    roots = np.array(loadings) @ solver
    np.testing.assert_allclose(passes["position_m"][:, :2], expected_m, atol=0.01)
    np.testing.assert_allclose(passes["covariance_m2"][:, :2, :2], roots @ roots.transpose(0, 2, 1), atol=0.01)


@pytest.mark.parametrize("noise_ppb", [3.0, 100.0])
def test_the_noise_of_the_clocks_is_learned(noise_ppb, tmp_path):
    trace = replace(SMALL, duration_s=40.0, drift_noise_ppb=noise_ppb).write(tmp_path).read()
    clocks = Synchroniser(trace.scene)
    for epoch in trace.epochs:
        clocks.pseudorange(epoch)
    assert 0.6 < np.sqrt(clocks.drift_q) / C * 1e9 / noise_ppb < 1.6
    assert late_error_m("ctoa-robust", trace) < 1.0


@both
def test_the_client_may_have_a_worse_clock_than_the_stations(algorithm, walk):
    steps_s = np.diff(walk.times_s, prepend=walk.times_s[0])
    wander_m = (np.random.default_rng(0).normal(0, 200e-9 * C * np.sqrt(steps_s)).cumsum() * steps_s).cumsum()
    trace = delayed(walk, lambda k, epoch: wander_m[k] * (epoch.receivers < 0))
    assert late_error_m(algorithm, trace, 800) < 1.25 * late_error_m("ctoa-ekf", trace, 800)


@pytest.mark.parametrize("bias_m", [-5.0, 12.0])
def test_the_bias_of_a_link_is_found_and_removed(bias_m, walk):
    trace = delayed(walk, lambda k, e: bias_m * (np.isin(e.transmitters, (1, 4)) & np.isin(e.receivers, (1, 4))))
    found = stepped("ctoa-robust", trace)[0].diagnostics()["link_biases"]
    expected_m = bias_m * ((found["station"] == "2") & (found["other_station"] == "5"))
    np.testing.assert_allclose(found["bias_m"], expected_m, atol=0.3)
    assert np.abs(track("ctoa-robust", trace) - track("ctoa-robust", walk))[-600:].max() < 0.2


@both
def test_one_row_in_twenty_may_be_an_outlier(algorithm, walk):
    rng = np.random.default_rng(0)
    trace = delayed(walk, lambda k, e: rng.uniform(10, 60) * (rng.random(len(e.receivers)) < 0.05))
    assert late_error_m(algorithm, trace, 600) < 1.0 < late_error_m("ctoa-ekf", trace, 600)


def test_the_smoother_distrusts_a_station_while_its_rows_scatter(walk):
    detours_m = np.random.default_rng(0).exponential(4.0, len(walk.epochs))
    blocked = (np.arange(len(walk.epochs)) // 300 == 1) * detours_m
    trace = delayed(walk, lambda k, e: blocked[k] * (e.transmitters == 2) * (e.receivers < 0))
    first, last = (
        np.linalg.norm(track("ctoa-smoother", trace, passes=n) - track("ctoa-smoother", walk, passes=n), axis=1).max()
        for n in (1, 3)
    )
    assert last < 0.8 * first


@both
@pytest.mark.parametrize("receiver", [-1, 1])
@pytest.mark.parametrize("at", [2, 300])
def test_one_wild_stamp_does_not_move_the_track(algorithm, receiver, at, walk):
    trace = delayed(walk, lambda k, epoch: 1e8 * (k == at) * (epoch.receivers == receiver))
    assert np.abs(track(algorithm, trace) - track(algorithm, walk))[250:].max() < 0.5


@both
@pytest.mark.parametrize(
    ("clock", "at", "jump_s"),
    [(0, 5, 9.0), (2, 200, -400.0), (3, 201, 5e-6), (4, 202, 2e-7), (-1, 203, 60.0), (-1, 204, -2e-7)],
)
def test_a_clock_may_jump_and_change_its_rate(algorithm, clock, at, jump_s, walk):
    trace = rebooted(walk, clock, at, jump_s, ppm=15.0 * (abs(jump_s) > 1 and clock >= 0))
    apart_m = np.linalg.norm(track(algorithm, trace) - track(algorithm, walk), axis=1)
    assert apart_m[100:].max() < 1.0
    assert apart_m[-300:].max() < 0.2


@both
@pytest.mark.parametrize("count", [3, 6])
def test_many_stations_may_reboot_together(algorithm, count, walk):
    for station in range(count):
        walk = rebooted(walk, station, 200, 5.0 * station - 7.0)
    assert errors_m(algorithm, walk)[-500:].max() < 2.0


@both
def test_stations_may_appear_and_vanish(algorithm, walk):
    absent = [0 if index < 300 else 5 for index in range(len(walk.epochs))]
    epochs = [
        only_rows(e, (e.transmitters != s) & (e.receivers != s)) for e, s in zip(walk.epochs, absent, strict=True)
    ]
    trace = replace(walk, epochs=epochs)
    assert late_error_m(algorithm, trace) < late_error_m("ctoa-ekf", trace) < 1.5


@both
def test_the_order_and_origin_of_the_stations_do_not_matter(algorithm, walk):
    scene, shift_m, index = walk.scene, np.array([5e5, -4e6, 0.0]), np.array([5, 4, 3, 2, 1, 0, -1])
    epochs = [replace(e, transmitters=index[e.transmitters], receivers=index[e.receivers]) for e in walk.epochs]
    moved = with_scene(
        replace(walk, epochs=epochs), anchors_m=scene.anchors_m[::-1] + shift_m, bounds_m=scene.bounds_m + shift_m
    )
    np.testing.assert_allclose(track(algorithm, moved) - shift_m, track(algorithm, walk), atol=0.01)


@both
def test_tracking_resumes_after_a_gap(algorithm, walk):
    assert late_error_m(algorithm, walk.select([*range(100), *range(750, len(walk.epochs))]), last=60) < 1.0


@both
def test_a_late_beacon_is_used_at_its_own_time(algorithm, walk):
    order = np.arange(800)
    order[100:] = order[100:].reshape(-1, 2)[:, ::-1].ravel()
    assert late_error_m(algorithm, walk.select(order), 700) < 1.15 * late_error_m(
        algorithm, walk.select(range(800)), 700
    )


@pytest.mark.parametrize(("algorithm", "after_s"), [("ctoa-robust", 3.0), ("ctoa-smoother", 0.0)])
def test_a_wrong_start_position_is_given_up(algorithm, after_s, walk):
    opposite_m = np.array([24.0, 16.0, 2.4]) - walk.truth_m[0]
    errors = errors_m(algorithm, with_scene(walk, start_m=opposite_m))
    assert errors[walk.times_s >= walk.times_s[0] + after_s].max() < 2.0


@both
def test_a_client_that_is_suddenly_elsewhere_is_found_again(algorithm, walk):
    truth_m = walk.truth_m.copy()
    truth_m[300:, :2] = (24.0, 16.0) - truth_m[300:, :2]

    def farther_m(k, epoch):
        now_m, before_m = (
            np.linalg.norm(walk.scene.anchors_m - p[k], axis=1)[epoch.transmitters] for p in (truth_m, walk.truth_m)
        )
        return (now_m - before_m) * (epoch.receivers < 0)

    errors = errors_m(algorithm, replace(delayed(walk, farther_m), truth_m=truth_m))
    assert errors[walk.times_s > walk.times_s[300] + 6.0].max() < 2.0


@both
def test_two_stations_or_no_links_give_no_fix(algorithm, walk):
    for kept in (lambda e: (e.transmitters < 2) & (e.receivers < 2), lambda e: e.receivers < 0):
        assert np.isnan(track(algorithm, replace(walk, epochs=[only_rows(e, kept(e)) for e in walk.epochs]))).all()


@both
def test_a_fix_is_not_held_for_ever(algorithm, walk):
    epochs = [only_rows(e, (e.receivers >= 0) | (k < 300)) for k, e in enumerate(walk.epochs)]
    errors = errors_m(algorithm, replace(walk, epochs=epochs))
    assert np.isfinite(errors[300:400]).all()
    assert np.isnan(errors[500:]).all()


@both
def test_stations_on_several_levels_give_the_height(algorithm, tmp_path):
    corners_m = tuple((x, y, z) for x in (0, 20) for y in (0, 16) for z in (0.5, 11.5))
    atrium = Venue(Building((20, 16, 12)), corners_m, ((5, 5, 8.5), (15, 5, 8.5), (10, 12, 8.5)))
    trace = with_scene(replace(SMALL, venue=atrium).write(tmp_path).read(), height_m=None)
    assert np.nanmedian(np.abs(track(algorithm, trace) - trace.truth_m), axis=0) == pytest.approx(0, abs=0.6)


@both
def test_a_static_client_has_one_position(algorithm, walk):
    def nearer_m(k, epoch):
        now_m, before_m = (
            np.linalg.norm(walk.scene.anchors_m - walk.truth_m[at], axis=1)[epoch.transmitters] for at in (0, k)
        )
        return (now_m - before_m) * (epoch.receivers < 0)

    positions_m = track(algorithm, with_scene(delayed(walk, nearer_m), motion="static"))
    assert np.abs(positions_m - walk.truth_m[0])[-300:].max() < 0.3


@both
def test_more_than_256_stations_are_refused(algorithm):
    scene = Scene(track="ctoa", anchor_ids=tuple(map(str, range(257))), anchors_m=np.zeros((257, 3)))
    with pytest.raises(Unsupported, match="limit of 256"):
        algorithms.create(algorithm).start(scene)


@pytest.mark.parametrize(
    ("algorithm", "name", "percentile", "intel_m", "ratio"),
    [
        ("ctoa-robust", "intel-rd", 50, 1.14, 0.70),
        ("ctoa-robust", "intel-rd", 95, 3.44, 0.80),
        ("ctoa-robust", "intel-rd-4", 50, 1.39, 0.85),
        ("ctoa-robust", "intel-rd-4", 95, 3.19, 1.00),
        ("ctoa-smoother", "intel-rd-4", 50, 1.39, 0.70),
    ],
)
def test_accuracy_against_intels_engine(algorithm, name, percentile, intel_m, ratio, real_data):
    assert np.percentile(errors_m(algorithm, loaded(name)), percentile) <= ratio * intel_m


def test_the_truth_of_the_training_minute_lags_its_pseudoranges(real_data):
    trace = loaded("intel-rd")
    clocks, elapsed_s = Synchroniser(trace.scene), trace.times_s - trace.times_s[0]
    heard = [(at_s, clocks.pseudorange(e)) for at_s, e in zip(elapsed_s, trace.epochs, strict=True) if at_s < 56]
    at_s, times_s, stations, ranges_m, _ = np.transpose([(at_s, *row) for at_s, row in heard if row and at_s > 1])
    # A spline takes out the client's clock, so no estimator of the position has a part in this.
    clock = BSpline.design_matrix(times_s, np.arange(times_s.min() - 3.01, times_s.max() + 4), 3).toarray()

    def misfit_m(lag_s):
        truth_m = np.transpose([np.interp(at_s + lag_s, elapsed_s, axis_m) for axis_m in trace.truth_m.T])
        errors = ranges_m - np.linalg.norm(trace.scene.anchors_m[stations.astype(int)] - truth_m, axis=1)
        return np.abs(errors - clock @ np.linalg.lstsq(clock, errors)[0]).mean()

    assert 1.0 <= min(np.arange(-1.0, 4.0, 0.5), key=misfit_m) <= 2.0
