from dataclasses import replace

import numpy as np
import pytest

import algorithms
from algorithms import Unsupported
from datasets.catalog.ctoa import NETWORKS
from tests.beacons import SMALL, only_rows, rebooted
from tests.tracking import horizontal_errors, track

BOTH_MODES = replace(SMALL, tags=5)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return BOTH_MODES.write(tmp_path_factory.mktemp("tags"))


@pytest.fixture(scope="module")
def trace(recording):
    return recording.read()


def of_tags(trace):
    return np.array([epoch.target != "client" for epoch in trace.epochs])


def test_200_tags_have_a_median_error_under_one_and_a_half_metres(tmp_path):
    trace = replace(NETWORKS["warehouse"], duration_s=10.0).write(tmp_path).read()
    errors_m = np.nan_to_num(horizontal_errors(track("ctoa-network", trace), trace), nan=np.inf)
    assert len({epoch.target for epoch in trace.epochs}) == 200 + 1
    assert np.median(errors_m[of_tags(trace)]) < 1.5


def test_the_client_gets_the_track_that_it_would_have_without_tags(recording, trace):
    alone = replace(recording, options=replace(recording.options, drop_anchors=("tags",))).read()
    np.testing.assert_allclose(track("ctoa-network", trace)[~of_tags(trace)], track("ctoa-ekf", alone), atol=0.2)


def test_a_tags_own_clock_is_never_used(trace):
    epochs = [replace(epoch, departures_s=epoch.departures_s * (epoch.transmitters >= 0)) for epoch in trace.epochs]
    np.testing.assert_array_equal(track("ctoa-network", replace(trace, epochs=epochs)), track("ctoa-network", trace))


@pytest.mark.parametrize("station", [0, 3])
def test_tags_are_followed_through_a_reboot(station, trace):
    errors_m = horizontal_errors(track("ctoa-network", rebooted(trace, station, 300, -100.0, ppm=15.0)), trace)
    assert errors_m[of_tags(trace)][20:].max() < 3.5


def test_tags_are_followed_after_the_first_station_vanishes(trace):
    later = [only_rows(epoch, (epoch.transmitters != 0) & (epoch.receivers != 0)) for epoch in trace.epochs[100:]]
    errors_m = horizontal_errors(track("ctoa-network", replace(trace, epochs=(*trace.epochs[:100], *later))), trace)
    assert np.median(errors_m[of_tags(trace)][-50:]) < 1.5


def test_a_tag_that_was_carried_off_is_found_again(trace):
    swap = {"-2": "-3", "-3": "-2"}
    later = [replace(epoch, target=swap.get(epoch.target, epoch.target)) for epoch in trace.epochs[350:]]
    errors_m = horizontal_errors(track("ctoa-network", replace(trace, epochs=(*trace.epochs[:350], *later))), trace)
    assert errors_m[of_tags(trace)][-30:].max() < 3.5


def test_the_covariances_of_tags_hold_the_truth(trace):
    estimator = algorithms.create("ctoa-network")
    estimator.start(trace.scene)
    inside = []
    for epoch, truth_m in zip(trace.epochs, trace.truth_m, strict=True):
        if (fix := estimator.step(epoch)) and epoch.target != "client":
            error_m = (fix.position_m - truth_m)[:2]
            inside.append(error_m @ np.linalg.solve(fix.covariance_m2[:2, :2], error_m) < 5.99)
    assert np.mean(inside) > 0.9


@pytest.mark.parametrize("algorithm", ["ctoa-ekf", "ctoa-mle", "ls"])
def test_a_client_estimator_does_not_compete_on_tags(algorithm, trace):
    with pytest.raises(Unsupported, match="--drop-anchors tags"):
        algorithms.create(algorithm).start(trace.scene)


def test_the_server_does_not_compete_without_tags(trace):
    with pytest.raises(Unsupported, match="has none"):
        algorithms.create("ctoa-network").start(replace(trace.scene, measurements=frozenset()))
