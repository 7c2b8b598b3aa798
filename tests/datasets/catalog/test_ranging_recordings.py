import numpy as np
import pytest

import datasets
from tests.range_logs import contents, write
from tests.recordings import loaded
from tests.tracking import median_and_p95, track

pytestmark = pytest.mark.usefixtures("real_data")


@pytest.mark.parametrize(
    ("name", "nearest_m", "least_squares_m"),
    [("intel-office2", 5.06, 7.15), ("intel-office3", 5.94, 8.09), ("intel-office4", 4.90, 6.99)],
)
def test_baselines_match_the_reference_figures_in_intels_office(name, nearest_m, least_squares_m):
    assert median_and_p95("nearest-ap", loaded(name))[0] == pytest.approx(nearest_m, rel=0.1)
    assert median_and_p95("ls", loaded(name))[0] == pytest.approx(least_squares_m, rel=0.1)


@pytest.mark.parametrize(
    ("name", "figures_m"), [("feng-lecture", (0.74, 1.37)), ("feng-office", (0.87, 2.69)), ("yu-canteen", (1.54, 2.93))]
)
def test_least_squares_matches_the_reference_figures_of_feng_and_yu(name, figures_m):
    assert median_and_p95("ls", loaded(name)) == pytest.approx(figures_m, rel=0.1)


@pytest.mark.parametrize(
    ("name", "median_m"), [("yu-carpark-613", 1.65), ("yu-conference-313", 6.04), ("yu-library-513", 3.92)]
)
def test_least_squares_matches_the_reference_medians_in_yus_other_venues(name, median_m):
    assert median_and_p95("ls", loaded(name))[0] == pytest.approx(median_m, rel=0.3)


@pytest.mark.parametrize(("name", "median_m"), [("nesl-uwb", 0.71), ("nesl-ctoa", 0.35)])
def test_least_squares_matches_the_reference_medians_from_raw_stamps(name, median_m):
    assert median_and_p95("ls", loaded(name))[0] == pytest.approx(median_m, rel=0.3)


@pytest.mark.parametrize(
    ("name", "median_m"),
    [
        *(("hanyang-los-a1", 0.47), ("hanyang-los-b3", 0.33), ("hanyang-nlos-a1", 0.47), ("hanyang-nlos-b4", 0.32)),
        *(("labyrinth", 0.15), ("plaza-1", 3.9), ("cuhksz-fast", 0.14), ("hymn-uwb", 0.5), ("hymn-wifi", 4.2)),
    ],
)
def test_least_squares_fixes_most_epochs_of_the_described_tables_as_the_reference_does(name, median_m):
    trace = datasets.load(name)
    assert not trace.warnings and all(note.routine for note in trace.skipped)
    trace = trace.select(range(0, len(trace.epochs), 1 + len(trace.epochs) // 1000))
    errors_m = np.linalg.norm((track("ls", trace) - trace.truth_m)[:, :2], axis=1)
    assert np.isfinite(errors_m).mean() > 0.9
    assert np.nanmedian(errors_m) == pytest.approx(median_m, rel=0.3)


@pytest.mark.parametrize("name", ["labyrinth", "plaza-1"])
def test_odometry_has_the_shape_of_the_true_track(name):
    trace = datasets.load(name, from_s=100, to_s=130)
    times_s, speeds_mps, turns_radps = np.concatenate([epoch.sensors["odometry"] for epoch in trace.epochs]).T
    steps_s = np.diff(times_s, prepend=times_s[0])
    reckoned_m = np.cumsum(speeds_mps * steps_s * np.exp(1j * np.cumsum(turns_radps * steps_s)))
    ours_m, true_m = (z - z.mean() for z in (np.interp(trace.times_s, times_s, reckoned_m), trace.truth_m @ [1, 1j, 0]))
    turned_m = ours_m * np.exp(1j * np.angle(np.vdot(ours_m, true_m)))
    assert np.abs(turned_m - true_m).mean() < 0.15 * np.abs(true_m).mean()


def test_no_point_of_hymn_both_trains_and_tests():
    for name, count in (("hymn-uwb", 48), ("hymn-wifi", 47)):
        (training,), tested = datasets.load_training(name), datasets.load(name)
        assert (len(training.segments), len({*training.segment_ids, *tested.segment_ids})) == (16, count)
        assert set(training.segment_ids).isdisjoint(tested.segment_ids)


def test_intels_walk_has_the_same_epochs_with_its_truth_zeroed(real_data, tmp_path):
    walk = real_data / "intel-ftm" / "Office3_80MHz.csv"
    rows = [line.split(",") for line in walk.read_text().splitlines()]
    blind = write(tmp_path / "blind.csv", [",".join([row[0], "0,0,0", *row[4:]]) for row in rows])
    responders = walk.with_name("Office1_80MHz_RSP_LIST.csv")
    assert contents(datasets.load(blind)) == contents(datasets.load(walk, anchors=responders))


def test_office1_is_the_training_walk_of_the_others():
    assert not datasets.load_training("intel-office1")
    assert [contents(trace) for trace in datasets.load_training("intel-office3")] == [contents(loaded("intel-office1"))]


@pytest.fixture
def samples(real_data):
    if not (folder := real_data.parent / "samples").is_dir():
        pytest.skip("needs the folder `samples` of device logs beside TOFBENCH_DATA")
    return folder


@pytest.mark.parametrize("pattern", ["iw.txt", "wifirttscanx.csv", "wifirttscan/*.csv"])
def test_the_sample_logs_locate_the_device(samples, pattern):
    trace = datasets.load(list(samples.glob(pattern)), anchors=samples / "anchors.csv", truth=(4, 3, 1))
    assert median_and_p95("ls", trace)[0] < 0.5
    assert median_and_p95("bayes-grid", trace)[1] < 0.5


def test_recorded_esp32_bursts_have_their_known_errors(samples):
    for percentile, error in ((50, "1.49 m"), (10, "0.96 m")):
        trace = datasets.load(samples / "esp32-bursts.csv", inspecting=True, percentile=percentile)
        assert error in dict(trace.details)["absolute range error"]
    assert datasets.load(samples / "esp-idf.txt", inspecting=True).epochs[0].ranges_m == pytest.approx([6.0], abs=0.2)
