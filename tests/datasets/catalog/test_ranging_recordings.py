from functools import cache

import pytest

import datasets
from tests.range_logs import contents, write
from tests.tracking import median_and_p95

pytestmark = pytest.mark.usefixtures("real_data")
load = cache(datasets.load)


@pytest.mark.parametrize(
    ("name", "nearest_m", "least_squares_m"),
    [("intel-office2", 5.06, 7.15), ("intel-office3", 5.94, 8.09), ("intel-office4", 4.90, 6.99)],
)
def test_baselines_match_the_reference_figures_in_intels_office(name, nearest_m, least_squares_m):
    assert median_and_p95("nearest-ap", load(name))[0] == pytest.approx(nearest_m, rel=0.1)
    assert median_and_p95("ls", load(name))[0] == pytest.approx(least_squares_m, rel=0.1)


@pytest.mark.parametrize(
    ("name", "figures_m"), [("feng-lecture", (0.74, 1.37)), ("feng-office", (0.87, 2.69)), ("yu-canteen", (1.54, 2.93))]
)
def test_least_squares_matches_the_reference_figures_of_feng_and_yu(name, figures_m):
    assert median_and_p95("ls", load(name)) == pytest.approx(figures_m, rel=0.1)


@pytest.mark.parametrize(
    ("name", "median_m"), [("yu-carpark-613", 1.65), ("yu-conference-313", 6.04), ("yu-library-513", 3.92)]
)
def test_least_squares_matches_the_reference_medians_in_yus_other_venues(name, median_m):
    assert median_and_p95("ls", load(name))[0] == pytest.approx(median_m, rel=0.3)


@pytest.mark.parametrize(("name", "median_m"), [("nesl-uwb", 0.71), ("nesl-ctoa", 0.35)])
def test_least_squares_matches_the_reference_medians_from_raw_stamps(name, median_m):
    assert median_and_p95("ls", load(name))[0] == pytest.approx(median_m, rel=0.3)


def test_intels_walk_has_the_same_epochs_with_its_truth_zeroed(real_data, tmp_path):
    walk = real_data / "intel-ftm" / "Office3_80MHz.csv"
    rows = [line.split(",") for line in walk.read_text().splitlines()]
    blind = write(tmp_path / "blind.csv", [",".join([row[0], "0,0,0", *row[4:]]) for row in rows])
    responders = walk.with_name("Office1_80MHz_RSP_LIST.csv")
    assert contents(datasets.load(blind)) == contents(datasets.load(walk, anchors=responders))


def test_office1_is_the_training_walk_of_the_others():
    assert not datasets.load_training("intel-office1")
    assert [contents(trace) for trace in datasets.load_training("intel-office3")] == [contents(load("intel-office1"))]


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
