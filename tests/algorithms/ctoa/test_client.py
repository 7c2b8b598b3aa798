"""The estimators that follow a listening client, on simulated networks."""

from dataclasses import replace

import numpy as np
import pytest

import algorithms
from algorithms import Estimator, Fix, PseudorangeEpoch, Scene, Unsupported, with_clock_front_end
from datasets.simulators.building import Building
from datasets.simulators.venues import Venue
from tests.beacons import SMALL, C, filterpy_track, only_rows, rebooted, with_scene
from tests.recordings import loaded
from tests.scenes import ranging_trace
from tests.tracking import horizontal_errors, median_and_p95, track

CLIENT_MODE = ("ctoa-ekf", "ctoa-mle", "ls", "ls-ewma", "ekf-fixed")


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    return SMALL.write(tmp_path_factory.mktemp("walk")).read()


def late_errors_m(algorithm, trace, last=200, **parameters):
    return horizontal_errors(track(algorithm, trace, **parameters), trace)[-last:]


def test_ekf_equals_the_same_filter_on_filterpy(walk):
    trace, estimator = with_scene(walk, start_m=walk.truth_m[0], height_m=None), algorithms.create("ctoa-ekf")
    estimator.start(trace.scene)
    fixes = [estimator.step(epoch) for epoch in trace.epochs]
    positions_m, covariances_m2 = filterpy_track(trace)
    # The offsets' prior is 10¹³ times a row's variance, so rounding reaches a tenth of a millimetre at the start.
    np.testing.assert_allclose([fix.position_m for fix in fixes], positions_m, atol=1e-3)
    np.testing.assert_allclose([fix.covariance_m2 for fix in fixes], covariances_m2, atol=1e-3)


@pytest.mark.parametrize("algorithm", CLIENT_MODE)
def test_a_client_is_found_within_a_second_and_beats_one_measurement(algorithm, walk):
    errors_m = horizontal_errors(track(algorithm, walk), walk)
    assert np.isfinite(errors_m[walk.times_s > walk.times_s[0] + 1.0]).all()
    assert np.nanmedian(errors_m) < SMALL.client_sigma_m


@pytest.mark.parametrize("algorithm", CLIENT_MODE)
def test_start_forgets_the_last_recording(algorithm, walk):
    estimator, runs = algorithms.create(algorithm), []
    for _ in range(2):
        estimator.start(walk.scene)
        runs.append([estimator.step(epoch) for epoch in walk.epochs[:100]][-1].position_m)
    np.testing.assert_array_equal(*runs)


@pytest.mark.parametrize("algorithm", ["ctoa-ekf", "ctoa-mle"])
def test_covariances_are_positive_when_the_height_is_held(algorithm, walk):
    estimator = algorithms.create(algorithm)
    estimator.start(walk.scene)
    fixes = [fix for fix in map(estimator.step, walk.epochs) if fix]
    assert np.linalg.eigvalsh([fix.covariance_m2 for fix in fixes]).min() > 0
    assert fixes[-1].position_m[2] == pytest.approx(walk.scene.height_m, abs=1e-3)


@pytest.mark.parametrize("algorithm", CLIENT_MODE)
@pytest.mark.parametrize(
    ("clock", "at", "jump_s"), [(0, 5, 9.0), (2, 200, -400.0), (3, 201, 5e-6), (4, 202, 2e-3), (-1, 203, 60.0)]
)
def test_a_clock_may_jump_and_change_its_rate(algorithm, clock, at, jump_s, walk):
    disturbed = rebooted(walk, clock, at, jump_s, ppm=15.0 * (clock >= 0))
    np.testing.assert_allclose(track(algorithm, disturbed)[-200:], track(algorithm, walk)[-200:], atol=0.1)


def test_half_of_the_stations_may_reboot_together(walk):
    trace = rebooted(rebooted(rebooted(walk, 0, 200, 5.0), 1, 200, 5.0), 2, 200, 5.0)
    assert late_errors_m("ctoa-ekf", trace, last=400).max() < 2.5


def test_a_reboot_is_counted_for_its_station_alone(walk):
    estimator = algorithms.create("ctoa-ekf")
    estimator.start(walk.scene)
    for epoch in rebooted(walk, 2, 200, 30.0).epochs:
        estimator.step(epoch)
    assert estimator.diagnostics()["clocks"]["reboots"].tolist() == [0, 0, 1, 0, 0, 0]


@pytest.mark.parametrize("algorithm", CLIENT_MODE)
def test_stations_may_appear_and_vanish(algorithm, walk):
    absent = [0 if index < 200 else 5 for index in range(len(walk.epochs))]
    epochs = [
        only_rows(e, (e.transmitters != s) & (e.receivers != s)) for e, s in zip(walk.epochs, absent, strict=True)
    ]
    assert np.median(late_errors_m(algorithm, replace(walk, epochs=epochs))) < 1.5


@pytest.mark.parametrize("algorithm", CLIENT_MODE)
def test_tracking_resumes_after_a_gap(algorithm, walk):
    assert np.median(late_errors_m(algorithm, walk.select([*range(100), *range(450, 600)]), last=60)) < 1.5


@pytest.mark.parametrize("receiver", [-1, 1])
def test_one_wild_stamp_does_not_move_the_track(receiver, walk):
    epochs = list(walk.epochs)
    at = next(index for index in range(300, 310) if receiver in epochs[index].receivers)
    epochs[at] = replace(epochs[at], arrivals_s=epochs[at].arrivals_s + 0.3 * (epochs[at].receivers == receiver))
    apart_m = track("ctoa-ekf", replace(walk, epochs=epochs)) - track("ctoa-ekf", walk)
    assert np.nanmax(np.abs(apart_m)) < 0.7


def test_a_late_beacon_is_used_at_its_own_time(walk):
    order = np.arange(len(walk.epochs))
    order[100:] = order[100:].reshape(-1, 2)[:, ::-1].ravel()
    assert late_errors_m("ctoa-ekf", walk.select(order)).max() < 2.0


@pytest.mark.parametrize("algorithm", ["ctoa-ekf", "ctoa-mle", "ls"])
def test_two_stations_give_no_fix(algorithm, walk):
    epochs = [only_rows(epoch, (epoch.transmitters < 2) & (epoch.receivers < 2)) for epoch in walk.epochs]
    assert np.isnan(track(algorithm, replace(walk, epochs=epochs))).all()


def test_gating_skips_outliers(walk):
    epochs = [
        replace(epoch, arrivals_s=epoch.arrivals_s + 40 / C * (epoch.receivers < 0) * (index % 25 == 24))
        for index, epoch in enumerate(walk.epochs)
    ]
    trace = replace(walk, epochs=epochs)
    assert late_errors_m("ctoa-ekf", trace, gate=3).max() < 2.0 < late_errors_m("ctoa-ekf", trace).max()


def test_the_bias_of_a_blocked_link_is_found_and_removed(walk):
    def blocked(epoch):
        link = np.isin(epoch.transmitters, (1, 4)) & np.isin(epoch.receivers, (1, 4))
        return replace(epoch, arrivals_s=epoch.arrivals_s + 12.0 / C * link)

    trace, estimator = replace(walk, epochs=map(blocked, walk.epochs)), algorithms.create("ctoa-ekf", link_bias=True)
    estimator.start(trace.scene)
    for epoch in trace.epochs:
        estimator.step(epoch)
    found = estimator.diagnostics()["link_biases"]
    expected_m = 12.0 * ((found["station"] == "2") & (found["other_station"] == "5"))
    np.testing.assert_allclose(found["bias_m"], expected_m, atol=0.3)
    clean_m = track("ctoa-ekf", walk)
    left_m, ignored_m = (np.abs(track("ctoa-ekf", trace, link_bias=on) - clean_m)[-200:].max() for on in (True, False))
    assert left_m < ignored_m / 3


@pytest.mark.parametrize("algorithm", ["ctoa-ekf", "ctoa-mle"])
def test_stations_on_several_levels_give_the_height(algorithm, tmp_path):
    corners_m = tuple((x, y, z) for x in (0, 20) for y in (0, 16) for z in (0.5, 11.5))
    atrium = Venue(Building((20, 16, 12)), corners_m, ((5, 5, 8.5), (15, 5, 8.5), (10, 12, 8.5)))
    trace = with_scene(replace(SMALL, venue=atrium).write(tmp_path).read(), height_m=None)
    assert np.nanmedian(np.abs(track(algorithm, trace) - trace.truth_m), axis=0) == pytest.approx(0, abs=0.8)


@pytest.mark.parametrize("algorithm", ["ctoa-ekf", "ctoa-mle"])
def test_moving_the_scene_moves_the_track(algorithm, walk):
    shift_m, scene = np.array([5e5, -4e6, 0.0]), walk.scene
    moved = with_scene(walk, anchors_m=scene.anchors_m + shift_m, bounds_m=scene.bounds_m + shift_m)
    np.testing.assert_allclose(track(algorithm, moved) - shift_m, track(algorithm, walk), atol=1e-2)


def test_the_office_is_better_than_one_round_of_beacons_allows():
    """The whitepaper reports 1.5 m, which we miss; its own bound for four stations is 2.65 m at best."""
    assert median_and_p95("ctoa-ekf", loaded("sim-ctoa-office"))[1] < 2.65


@pytest.mark.parametrize("algorithm", [*CLIENT_MODE, "ctoa-network"])
def test_more_than_256_stations_are_refused(algorithm):
    scene = Scene(track="ctoa", anchor_ids=tuple(map(str, range(257))), anchors_m=np.zeros((257, 3)))
    with pytest.raises(Unsupported, match="limit of 256"):
        algorithms.create(algorithm).start(scene)


@with_clock_front_end
class Listener(Estimator):
    tracks = ("ftm",)

    def fit(self, training):
        self.trained_on = training[0].epochs

    def step(self, epoch):
        self.last = epoch
        return Fix(np.zeros(3))


def test_a_plugin_that_opts_in_gets_ranges_with_one_common_offset(walk):
    estimator, residuals_m = Listener(), []
    estimator.fit([walk])
    estimator.start(walk.scene)
    for epoch, truth_m in zip(walk.epochs, walk.truth_m, strict=True):
        estimator.step(epoch)
        residuals_m.append(estimator.last.ranges_m - np.linalg.norm(estimator.last.anchors_m - truth_m, axis=1))
    assert estimator.tracks == ("ftm", "ctoa")
    assert estimator.scene.measurements == {"pseudorange"}
    assert isinstance(estimator.trained_on[-1], PseudorangeEpoch)
    assert estimator.last.anchor_ids == walk.scene.anchor_ids
    assert np.sqrt(np.var(residuals_m[50:], axis=1, ddof=1).mean()) == pytest.approx(SMALL.client_sigma_m, rel=0.15)


def test_the_front_end_is_gone_on_another_track(walk):
    estimator, other = Listener(), ranging_trace([0.0])
    estimator.start(walk.scene)
    estimator.start(other.scene)
    estimator.step(other.epochs[0])
    assert estimator.last is other.epochs[0]
    assert estimator.step.__func__ is Listener.step
