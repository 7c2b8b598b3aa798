"""The CToA estimators on Intel's files. Expected figures are those of Intel's own engine."""

import numpy as np
import pytest

import algorithms
import datasets
from tests.beacons import RX, TX, filterpy_track, read_cells, rebooted, with_scene, with_seconds_added, write_cells
from tests.recordings import loaded
from tests.tracking import horizontal_errors, median_and_p95, track

pytestmark = pytest.mark.usefixtures("real_data")

INTEL = {
    "rd": (1.14, 3.44),
    "rd-4": (1.39, 3.19),
    "sd": (0.75, 1.68),
    "sd-4": (0.84, 1.99),
    "sdmu": (0.73, 1.51),
    "sdmu-4": (0.84, 1.78),
    "sdsmu": (0.70, 1.52),
    "sdsmu-4": (0.80, 1.75),
}
INTEL_WITHOUT_TRACKING = {"sdmu-4": (0.84, 1.77), "sdsmu": (0.82, 1.79), "sdsmu-4": (1.13, 3.10)}


@pytest.mark.parametrize(("name", "file"), [("intel-rd", "RD-6-stations.csv"), ("intel-rd-4", "RD-4-stations.csv")])
def test_ekf_follows_intels_own_track(name, file, reference):
    trace, theirs = loaded(name), np.loadtxt(reference / "ctoa" / file, delimiter=",", skiprows=1)
    at = np.searchsorted(trace.times_s, theirs[:, 0])
    np.testing.assert_array_equal(trace.times_s[at], theirs[:, 0])
    assert np.median(np.linalg.norm(track("ctoa-ekf", trace)[at] - theirs[:, 1:], axis=1)) <= 0.05


@pytest.mark.parametrize("name", INTEL)
def test_ekf_has_intels_errors_and_sees_no_reboot(name):
    trace, estimator = loaded(f"intel-{name}"), algorithms.create("ctoa-ekf")
    estimator.start(trace.scene)
    errors_m = horizontal_errors(np.array([estimator.step(epoch).position_m for epoch in trace.epochs]), trace)
    assert np.percentile(errors_m, [50, 95]) == pytest.approx(INTEL[name], rel=0.05 if "rd" in name else 0.1)
    assert not estimator.diagnostics()["clocks"]["reboots"].any()


def test_ekf_equals_filterpy_on_the_recording():
    trace = loaded("intel-rd").select(range(1000))
    np.testing.assert_allclose(track("ctoa-ekf", trace), filterpy_track(trace)[0], atol=1e-5)


@pytest.mark.parametrize("name", INTEL_WITHOUT_TRACKING)
def test_ekf_without_clock_tracking_has_intels_errors(name):
    errors_m = median_and_p95("ctoa-ekf", loaded(f"intel-{name}"), track_clocks=False)
    assert errors_m == pytest.approx(INTEL_WITHOUT_TRACKING[name], rel=0.2)


def test_ekf_needs_no_start_position():
    median_m, _ = median_and_p95("ctoa-ekf", with_scene(loaded("intel-rd"), start_m=None))
    assert median_m == pytest.approx(INTEL["rd"][0], rel=0.05)


def test_mle_works_on_drifting_clocks():
    trace = loaded("intel-rd")
    errors_m = horizontal_errors(track("ctoa-mle", trace), trace)
    assert np.median(np.nan_to_num(errors_m, nan=np.inf)) < 1.6


def test_gating_cuts_the_tail_with_six_stations_and_hurts_with_four():
    assert median_and_p95("ctoa-ekf", loaded("intel-rd"), gate=3)[1] <= 3.3
    assert median_and_p95("ctoa-ekf", loaded("intel-rd-4"), gate=3)[1] > INTEL["rd-4"][1]


@pytest.mark.parametrize("station", range(6))
def test_ekf_is_back_on_its_track_two_seconds_after_a_reboot(station):
    trace, at = loaded("intel-rd"), 400 + 601 * station
    disturbed_m = track("ctoa-ekf", rebooted(trace, station, at, jump_s=(7.0, -55.5, 3600.0)[station % 3]))
    apart_m = np.linalg.norm(disturbed_m - track("ctoa-ekf", trace), axis=1)
    assert 0 < apart_m[trace.times_s > trace.times_s[at] + 2].max() < 0.1


def test_renumbered_stations_and_a_unix_clock_leave_the_track_alone(real_data, tmp_path):
    rows = with_seconds_added(read_cells(real_data / "intel-ctoa" / "RD.csv"), 3, 1_700_000_000)
    numbers = {"-1": "-1", "1": "900", "2": "0", "3": "77", "4": "281474976710655", "5": "12", "6": "5"}
    for row in rows:
        row[TX], row[RX] = numbers[row[TX]], numbers[row[RX]]
    trace = loaded("intel-rd")
    changed = datasets.load(write_cells(tmp_path / "changed.csv", rows), start_m=trace.scene.start_m)
    assert np.linalg.norm(track("ctoa-ekf", changed) - track("ctoa-ekf", trace), axis=1).max() < 0.01


def test_the_recording_is_read_whole():
    trace = loaded("intel-rd")
    assert (len(trace.epochs), sum(len(epoch.receivers) for epoch in trace.epochs)) == (4812 - 279, 27_423)
    assert not trace.skipped
    assert not trace.warnings
