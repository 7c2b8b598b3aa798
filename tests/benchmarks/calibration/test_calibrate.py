import json

import numpy as np
import pytest

import datasets
from benchmarks.calibration.ftm import SYMMETRIC
from benchmarks.cli import main
from datasets import catalog
from datasets.ranging.calibration import Calibration, write_calibration
from tests import range_logs as logs
from tests.range_logs import ANCHORS_M, CYCLES_PER_M, MACS, write
from tests.tracking import median_and_p95


def calibrate(folder, *arguments):
    assert main(["calibrate", *map(str, arguments), "-o", str(folder / "cal.json")]) == 0
    return json.loads((folder / "cal.json").read_text())


def echo_survey(folder, offsets_cycles, with_truth=True):
    """Line of sight at three points, with 4 cycles of noise and 2% wild samples."""
    rng, rows = np.random.default_rng(0), []
    for point_m in ([4, 3, 1], [9, 2, 1], [6, 7, 1]):
        for rate, offset in offsets_cycles.items():
            for mac, anchor_m in zip(MACS, ANCHORS_M, strict=True):
                cycles = rng.normal(offset + np.linalg.norm(anchor_m - point_m) * CYCLES_PER_M, 4.0, 90)
                cycles += (rng.random(90) < 0.02) * rng.uniform(0, 2000, 90)
                truth = ",".join(map(str, point_m)) if with_truth else ",,"
                rows += [f"{mac},{value:.0f},{rate},{truth}" for value in cycles]
    lines = ["time_s,ap,t_meas,ack_rate_mbps,x_m,y_m,z_m", *(f"{n / 100},{row}" for n, row in enumerate(rows))]
    return write(folder / "survey.csv", lines), "--anchors", logs.anchors_file(folder)


@pytest.mark.parametrize("true_cycles", [{"1": 27854.0, "11": 18967.3}, {"1": 26000.5, "11": 23456.7}])
def test_any_true_offset_is_recovered_within_two_cycles(tmp_path, true_cycles):
    survey, _, anchors = arguments = echo_survey(tmp_path, true_cycles)
    assert calibrate(tmp_path, *arguments)["offsets_cycles"]["default"] == pytest.approx(true_cycles, abs=2.0)
    assert median_and_p95("ls", datasets.load(survey, anchors=anchors, calibration=tmp_path / "cal.json"))[0] < 3.5


def test_an_echo_survey_takes_its_truth_from_a_file_and_needs_some(tmp_path, capsys):
    arguments = echo_survey(tmp_path, {"11": 19000.0}, with_truth=False)
    assert main(["calibrate", *map(str, arguments), "-o", str(tmp_path / "cal.json")]) == 2
    assert "need the true positions" in capsys.readouterr().err
    truth = write(tmp_path / "truth.csv", ["time_s,x,y,z", "0,4,3,1", "3.59,4,3,1"])
    assert calibrate(tmp_path, *arguments, "--truth", truth)["offsets_cycles"]["default"]["11"] == pytest.approx(
        19000, abs=1
    )


def test_given_offsets_are_kept_and_training_beats_the_median(tmp_path):
    recording = catalog.entries()["sim-echo"].build(tmp_path, 0)
    anchors, cable = recording.options.anchors, tmp_path / "cable.json"
    write_calibration(cable, Calibration(offsets_cycles={"bcm4318": {11.0: 18967.3}}))
    found = calibrate(tmp_path, tmp_path / "survey.csv", "--anchors", anchors, "--calibration", cable)
    assert found["offsets_cycles"] == {"bcm4318": {"11": 18967.3}}
    assert found["environment"]["slope_percent_per_m"] < 0
    trained, plain = (
        median_and_p95("ls", datasets.load(recording.files, anchors=anchors, calibration=file))[0]
        for file in (tmp_path / "cal.json", cable)
    )
    assert trained < 0.7 * plain


def test_offsets_per_anchor_are_written_where_they_help(tmp_path):
    scenario = catalog.entries()["sim-ftm"].build
    anchors = scenario(tmp_path, 0).options.anchors
    assert "offsets_m" not in calibrate(tmp_path, tmp_path / "survey.csv", "--anchors", anchors, "--to", 60)
    offsets_m = dict(zip(scenario.venue.anchor_ids, [3.0, -2.0, 0.0, 1.0, 5.0, -1.0], strict=True))
    header, *rows = (line.split(",") for line in (tmp_path / "survey.csv").read_text().splitlines())
    lines = [header, *([t, anchor, str(float(r) + offsets_m[anchor]), *rest] for t, anchor, r, *rest in rows)]
    found = calibrate(tmp_path, write(tmp_path / "shifted.csv", map(",".join, lines)), "--anchors", anchors)
    assert found["offsets_m"] == pytest.approx(offsets_m, abs=0.2)


def grid_errors_m(folder, name):
    start = write_calibration(folder / "start.json", Calibration(observation_model=SYMMETRIC))
    return [
        median_and_p95("bayes-grid", datasets.load(name, calibration=file))[0] for file in (start, folder / "cal.json")
    ]


def test_bootstrapping_a_log_without_truth_improves_the_positions(tmp_path):
    anchors = catalog.entries()["sim-ftm-house"].build(tmp_path, 0).options.anchors
    model = calibrate(tmp_path, tmp_path / "ranges.csv", "--anchors", anchors, "--height", 1.2)["observation_model"]
    assert model["right_scale"] > 2 * model["left_scale"]
    before_m, after_m = grid_errors_m(tmp_path, "sim-ftm-house")
    assert after_m < 0.9 * before_m


def test_bootstrapping_halves_the_error_in_intels_office(tmp_path, real_data):
    calibrate(tmp_path, "intel-office1", "--bootstrap")
    before_m, after_m = grid_errors_m(tmp_path, "intel-office1")
    assert after_m < 0.5 * before_m


def test_figures_replace_those_of_an_earlier_calibration(tmp_path, monkeypatch):
    monkeypatch.setattr("benchmarks.commands.calibrate.FIGURE_SUFFIXES", (".png",))
    folder = tmp_path / "figures"
    calibrate(tmp_path, *echo_survey(tmp_path, {"11": 19000.0}), "--figures", folder)
    assert {file.stem for file in folder.iterdir()} == {"offset-filter", "link-offsets", "environment"}
    calibrate(tmp_path, "sim-ftm-house", "--to", 20, "--figures", folder)
    expected = {"ranges", "ratios", "histogram", "cdf", "densities", "rate-vectors", "posterior", "signal-strength"}
    assert {file.stem for file in folder.iterdir()} == expected


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (["-o", "log.csv"], "one of the inputs"),
        (["-o", "cal.json", "--figures", "."], "holds other things"),
        (["-o", "cal.json"], "20 ranges have a position, and a fit needs 30"),
        (["-o", "cal.json", "--cell", "0.001"], "use --cell "),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(tmp_path, monkeypatch, capsys, more, cause):
    monkeypatch.chdir(tmp_path)
    before = write(tmp_path / "log.csv", logs.ranges()).read_text()
    assert main(["calibrate", "log.csv", "--anchors", str(logs.anchors_file(tmp_path)), *more]) == 2
    assert cause in capsys.readouterr().err
    assert (tmp_path / "log.csv").read_text() == before
    assert not (tmp_path / "cal.json").exists()


@pytest.mark.parametrize(("track", "offset_m"), [("ftm", -2.2), ("uwb", 0.57)])
def test_an_offset_that_all_anchors_share_is_taken_off_once_for_every_estimator(tmp_path, track, offset_m):
    rng = np.random.default_rng(0)
    rows = [
        f"{time_s},{mac},{np.linalg.norm(anchor_m - (x, y, 1)) + rng.normal(offset_m, 0.05):.3f},{x},{y},1"
        for time_s, (x, y) in enumerate(rng.uniform(2, 7, (25, 2)))
        for mac, anchor_m in zip(MACS, ANCHORS_M, strict=True)
    ]
    survey, anchors = write(tmp_path / "s.csv", ["time_s,anchor,range_m,x,y,z", *rows]), logs.anchors_file(tmp_path)
    found = calibrate(tmp_path, survey, "--anchors", anchors, "--track", track, "--offsets", "off")
    assert found["common_offset_m"] == pytest.approx(offset_m, abs=0.02)
    older = {key: value for key, value in found.items() if key != "common_offset_m"}
    for content in (found, older):
        file = write(tmp_path / "cal.json", [json.dumps(content)])
        trace = datasets.load(survey, anchors=anchors, track=track, height_m=1.0, calibration=file)
        assert median_and_p95("ls", trace)[0] < 0.1
        assert trace.scene.observation_model["offset_m"] == pytest.approx(0.0, abs=0.1)
