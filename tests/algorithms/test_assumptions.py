"""No assumption of ours overrules the data: neither bounds that we made up, nor a height."""

import numpy as np
import pytest

import algorithms
from algorithms import Scene, Unsupported
from tests.scenes import ROOM_M, ranging_trace
from tests.tracking import track

ANCHORS_OWN = ["nearest-ap", "strongest-ap"]
RANGING = [n for n, cls in algorithms.available().items() if "ftm" in cls.tracks and n not in ANCHORS_OWN]
EXACT = {"model": "gaussian"}


def located(name, trace):
    declared = algorithms.available()[name].parameters
    try:
        return track(name, trace, **{key: value for key, value in EXACT.items() if key in declared})
    except Unsupported as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("name", RANGING)
@pytest.mark.parametrize("first_x_m", [12.0, 70.0])
def test_a_device_is_followed_far_beyond_the_anchors(name, first_x_m):
    times_s = np.arange(0.0, 50.0, 0.5)
    truth_m = np.column_stack([first_x_m + 0.8 * np.minimum(times_s, 42), np.full(100, 4.0), np.full(100, 1.2)])
    trace = ranging_trace(times_s, 0.01, truth_m=truth_m, sigma_m=0.3)
    assert truth_m[-1, 0] > trace.scene.bounds_m[1, 0] + 10
    assert located(name, trace)[-1] == pytest.approx(truth_m[-1], abs=0.7)


@pytest.mark.parametrize("name", ["range-robust", "range-smoother", "bayes-grid", "particle"])
def test_bounds_that_were_given_still_confine(name):
    bounds_m = np.array([[-1.0, -1.0, 0.0], [22.0, 16.0, 3.0]])
    trace = ranging_trace(np.arange(20.0), truth_m=[25.0, 4.0, 1.2], bounds_m=bounds_m)
    assert np.nanmax(located(name, trace)[:, 0]) <= 22.0 + 1e-9


def test_only_bounds_that_were_given_are_limits():
    anchors = {"anchor_ids": tuple("abcde"), "anchors_m": ROOM_M}
    made_up = Scene(track="ftm", **anchors)
    assert np.isinf(made_up.limits_m).all()
    flat_m = np.column_stack([[0, 5], [1, 6], made_up.bounds_m[:, 2]])
    assert Scene(track="ftm", bounds_m=flat_m, **anchors).limits_m.tolist() == [[0, 1, -np.inf], [5, 6, np.inf]]


@pytest.mark.parametrize("side", [1.0, -1.0])
@pytest.mark.parametrize("name", ["ls", "ekf-fixed", "range-robust"])
def test_bounds_tell_the_side_of_anchors_on_a_wall(name, side):
    wall_m = np.array([[0.0, 2.0, 0.4], [9.0, 2.0, 0.4], [9.0, 2.0, 2.9], [0.0, 2.0, 2.9]])
    true_m = [4.0, 2.0 + 3.5 * side, 1.2]
    bounds_m = np.sort([[0.0, 2.0, 0.0], [9.0, 2.0 + 7.0 * side, 3.0]], axis=0)
    trace = ranging_trace(np.arange(8.0), anchors_m=wall_m, truth_m=true_m, bounds_m=bounds_m)
    assert located(name, trace)[-1] == pytest.approx(true_m, abs=0.3)


@pytest.mark.parametrize("name", RANGING)
@pytest.mark.parametrize(("level_m", "height_m"), [(4.5, 0.8), (0.1, 3.2)])
def test_a_free_height_is_found_under_a_ceiling_of_anchors_and_over_a_floor_of_them(name, level_m, height_m):
    anchors_m = np.column_stack([ROOM_M[:, :2] / 2, np.full(5, level_m)])
    scene = {"height_m": None, "free_height": True, "sigma_m": 0.1}
    trace = ranging_trace(np.arange(0, 20, 0.5), 0.01, anchors_m, truth_m=[3.0, 2.5, height_m], **scene)
    assert located(name, trace)[-1] == pytest.approx([3.0, 2.5, height_m], abs=0.4)


@pytest.mark.parametrize("name", ANCHORS_OWN)
def test_an_estimator_without_a_height_says_so(name):
    scene = ranging_trace([0.0], height_m=None, free_height=True, measurements={"rssi"}).scene
    with pytest.raises(Unsupported, match="cannot estimate the height"):
        algorithms.create(name).start(scene)
