from dataclasses import replace

import numpy as np
import pytest

from datasets import catalog
from datasets.consistency import inconsistencies
from gps.frames import ecef_from_degrees, geodetic_from_ecef
from tests.recordings import loaded
from tests.scenes import ROOM_M, circle_m, ranging_trace, satellite_trace

TIMES_S = np.arange(0.0, 25.0, 0.5)
ALARMS = ("do not fit", "the truth fits", "the truth lies")


def warnings(trace, *offset_s):
    return list(inconsistencies(trace, *offset_s))


def changed(trace, change):
    """With other ranges, and without truth."""
    epochs = [replace(epoch, ranges_m=change(epoch.ranges_m)) for epoch in trace.epochs]
    return replace(trace, epochs=epochs, truth_m=np.full_like(trace.truth_m, np.nan))


@pytest.mark.parametrize("track", ["ftm", "uwb"])
@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda ranges_m: ranges_m[[0, 4, 2, 3, 1]], '"ap1" and "ap4" exchanged'),
        (lambda ranges_m: ranges_m / 0.3048, "if they were in feet"),
        (lambda ranges_m: ranges_m * 0.3048, "if the anchors were in feet"),
        (lambda ranges_m: ranges_m * 100, "if they were in centimetres"),
        (lambda ranges_m: ranges_m * 2, "halved"),
        (lambda ranges_m: ranges_m + 154.2, "common offset, if all were 154."),
        (lambda ranges_m: ranges_m - 2.5, "m longer"),
    ],
)
def test_the_change_that_would_make_the_ranges_fit_is_named(track, change, remedy):
    trace = changed(ranging_trace(TIMES_S, 0.1), change)
    (warning,) = warnings(replace(trace, scene=replace(trace.scene, track=track, sigma_m=0.0)))
    assert "do not fit" in warning and remedy in warning and ", or " not in warning.split("would fit")[1]


def test_in_a_rectangle_both_exchanges_that_fit_are_named():
    trace = ranging_trace([0.0, 1.0], anchors_m=ROOM_M[:4], truth_m=[3.0, 11.0, 1.2])
    (warning,) = warnings(changed(trace, lambda ranges_m: ranges_m[[3, 1, 2, 0]]))
    assert '"ap0" and "ap3"' in warning and '"ap1" and "ap2"' in warning


def test_a_height_that_the_ranges_contradict_is_reported():
    anchors_m = ROOM_M / 2 + [0, 0, 5]
    truth_m = circle_m(TIMES_S) / 2
    (warning,) = warnings(changed(ranging_trace(TIMES_S, 0.02, anchors_m, truth_m, height_m=None), np.copy))
    assert "at a height of 0.6 m, not 5.2 m" in warning and "--height" in warning


def test_ranges_that_nothing_explains_are_reported_unless_the_defect_is_declared():
    rng = np.random.default_rng(0)
    trace = changed(ranging_trace(TIMES_S), lambda ranges_m: rng.uniform(0, 90, 5))
    (warning,) = warnings(trace)
    assert "do not fit" in warning and "would fit" not in warning
    assert not warnings(replace(trace, defects=(("misfit", "The ranges are noise."),)))


@pytest.mark.parametrize("where", ["moving", "static", "far outside"])
@pytest.mark.parametrize("anchors", [4, 5])
def test_noise_and_lasting_biases_raise_no_alarm(where, anchors):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        truth_m = {
            "moving": None,
            "static": [*rng.uniform(1, 14, 2), 1.2],
            "far outside": circle_m(TIMES_S) + np.array([*rng.uniform(60, 200, 2), 0.0]),
        }[where]
        trace = ranging_trace(TIMES_S, rng.uniform(0.2, 2.0), ROOM_M[:anchors], truth_m, seed=seed)
        biases_m = rng.normal(0.0, 0.5, anchors)
        assert not warnings(replace(changed(trace, biases_m.__add__), truth_m=trace.truth_m))


@pytest.mark.parametrize("late_s", [2.0, -7.5, 64.0])
def test_truth_on_another_clock_gets_the_offset_to_type(late_s):
    def path_m(times_s):
        return np.column_stack([10 + 8 * np.sin(times_s / 9), 7 + 6 * np.sin(times_s / 14.3 + 1), 1.2 + 0 * times_s])

    times_s = np.arange(0.0, 300.0)
    trace = replace(ranging_trace(times_s, 0.1, truth_m=path_m(times_s)), truth_m=path_m(times_s - late_s))
    (warning,) = warnings(trace, 10.0)
    assert float(warning.split("--truth-offset=")[1]) == pytest.approx(10.0 - late_s, abs=0.11)
    assert ("earlier" if late_s > 0 else "later") in warning
    assert not warnings(replace(trace, defects=(("truth-time", "It is late."),)))


def test_gps_truth_in_utc_gets_the_leap_seconds():
    times_s = np.arange(100.0)
    trace = satellite_trace(times_s, noise_m=2.0)
    assert not warnings(trace)
    (warning,) = warnings(replace(trace, truth_m=satellite_trace(times_s + 18).truth_m))
    assert float(warning.split("--truth-offset=")[1]) == pytest.approx(18, abs=0.2)


def test_late_truth_of_a_listening_client_is_noticed():
    trace = loaded("sim-ctoa-hopping")
    late_m = np.column_stack([np.interp(trace.times_s - 8, trace.times_s, axis_m) for axis_m in trace.truth_m.T])
    (warning,) = warnings(replace(trace, truth_m=late_m))
    assert float(warning.split("--truth-offset=")[1]) == pytest.approx(-8, abs=1)


@pytest.mark.parametrize(
    ("signs", "cause"),
    [((1, -1), "sign of its longitude"), ((-1, 1), "sign of its latitude"), ((0, 0), "local metres")],
)
def test_truth_elsewhere_on_the_earth_is_explained(signs, cause):
    trace = satellite_trace(np.arange(5.0), noise_m=2.0)
    *angles_rad, height_m = geodetic_from_ecef(trace.truth_m)
    wrong_m = ecef_from_degrees(np.column_stack([np.degrees(angles_rad).T * signs, height_m]))
    (warning,) = warnings(replace(trace, truth_m=wrong_m))
    assert "km from where" in warning and cause in warning


@pytest.mark.parametrize("far_m", [(2500.0, 833.0), (-300.0, 9000.0)])
def test_a_device_kilometres_from_its_anchors_raises_no_alarm(far_m):
    assert not warnings(ranging_trace(TIMES_S, 0.0, ROOM_M[:4], [*far_m, 1.2]))


@pytest.mark.parametrize(
    "name", [name for name, entry in catalog.entries().items() if entry.simulated and not entry.heavy]
)
def test_no_simulated_set_raises_an_alarm(name, request):
    if catalog.entries()[name].origin != "simulator":
        request.getfixturevalue("real_data")
    assert not [text for text in loaded(name).warnings if any(alarm in text for alarm in ALARMS)]
