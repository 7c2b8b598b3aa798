"""What users stored with a release opens whole. The files in format-1/ were written by it, and are never made anew."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import benchmarks
import datasets
from benchmarks.runner.spec import parse_one
from datasets.ranging.calibration import read_calibration
from reports.folder import Results

FORMAT_1 = Path(__file__).with_name("format-1")
WALK = FORMAT_1 / "walk"


def saved(name):
    return json.loads((FORMAT_1 / name).read_text(encoding="utf-8"))


def test_a_results_folder_gives_every_value_that_it_holds():
    results = Results(FORMAT_1 / "results")
    summaries = {"runs": "summary", "leaderboard": "leaderboard", "ranking": "ranking", "comparisons": "comparisons"}
    for file in (FORMAT_1 / "results/tables").iterdir():
        stored = pd.read_parquet(file)
        opened = getattr(results, summaries[file.stem]) if file.stem in summaries else results.table(file.stem)
        assert len(stored)
        pd.testing.assert_frame_equal(opened[list(stored)], stored)
    manifest = saved("results/manifest.json")
    for part in ("datasets", "algorithms"):
        for name, stored in manifest[part].items():
            assert asdict(getattr(results.manifest, part)[name]).items() >= stored.items()
    assert results.floor_plan("sim-ftm-house") == (FORMAT_1 / "results/floor-plans/sim-ftm-house.png").read_bytes()


def test_a_results_folder_is_reported_and_compared_again(cli):
    assert cli("report", FORMAT_1 / "results", "-o", "again").status == 0
    old, new = Results(FORMAT_1 / "results"), Results("again")
    pd.testing.assert_frame_equal(old.fixes, new.fixes)
    columns = ["dataset", "seed", "algorithm", "status", "h_median_m", "h_p95_m", "step_median_us"]
    pd.testing.assert_frame_equal(old.summary[columns], new.summary[columns])
    assert Path("again/datasets/walk.html").is_file()
    assert cli("compare", FORMAT_1 / "results", "again").status == 0


def test_an_echo_calibration_keeps_its_values_and_gives_ranges():
    stored, calibration = saved("echo-calibration.json"), read_calibration(FORMAT_1 / "echo-calibration.json")
    assert calibration.offsets_cycles == {"bcm4318": {11.0: stored["offsets_cycles"]["bcm4318"]["11"]}}
    assert asdict(calibration.environment) == stored["environment"]
    trace = datasets.load("sim-echo", calibration=FORMAT_1 / "echo-calibration.json")
    errors_m = [
        epoch.ranges_m - np.linalg.norm(epoch.anchors_m - true_m, axis=1)
        for epoch, true_m in zip(trace.epochs, trace.truth_m, strict=True)
    ]
    # An offset that was lost would make the ranges kilometres long.
    assert abs(np.median(np.concatenate(errors_m))) < trace.scene.sigma_m


def test_an_ftm_calibration_shifts_the_ranges_and_gives_the_scene_its_model():
    stored = saved("ftm-calibration.json")
    raw = datasets.load("sim-ftm-house").epochs[0]
    trace = datasets.load("sim-ftm-house", calibration=FORMAT_1 / "ftm-calibration.json")
    assert trace.scene.observation_model == stored["observation_model"]
    offsets_m = [stored["offsets_m"][anchor] for anchor in raw.anchor_ids]
    assert raw.ranges_m - trace.epochs[0].ranges_m == pytest.approx(offsets_m)


def test_a_tuned_file_sets_its_parameters():
    stored = saved("ekf-fixed.tuned.json")["parameters"]
    estimator = parse_one(str(FORMAT_1 / "ekf-fixed.tuned.json")).create()
    assert stored and {key: getattr(estimator, key) for key in stored} == stored


def test_a_data_set_file_applies_every_key():
    trace, (survey,) = datasets.load(WALK), datasets.load_training(WALK)
    scene = trace.scene
    assert (trace.name, scene.track, scene.height_m, scene.motion) == ("walk", "ftm", 1.2, "walk")
    assert scene.bounds_m[:, :2].tolist() == [[-20, -20], [60, 60]]
    assert (len(trace.epochs), len(survey.epochs)) == (50, 60)
    assert np.isfinite(trace.truth_m).all() and np.isfinite(survey.truth_m).all()


def test_a_study_file_runs_what_it_ran(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "stored")
    old, new = Results(folder / "results"), benchmarks.run(folder / "study.toml", out=tmp_path / "new")
    keys = ["dataset", "seed", "algorithm", "status"]
    assert set(map(tuple, old.summary[keys].values)) <= set(map(tuple, new.summary[keys].values))
    assert new.manifest.baseline == "ls"
    assert new.manifest.datasets["walk"].credit == "tofbench"
    where = {"dataset": "walk", "algorithm": "ls"}
    assert new.table("fixes", **where)["x_m"].tolist() == pytest.approx(old.table("fixes", **where)["x_m"].tolist())
