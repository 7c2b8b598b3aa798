import json
import os
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import datasets
from algorithms import Estimator, Fix
from algorithms.core.survey_option import instantiate
from benchmarks.runner.contenders import contender
from benchmarks.runner.execution import execute
from benchmarks.runner.recordings.folds import FOLDS, split_fold
from benchmarks.runner.spec import parse_one
from benchmarks.studies import running
from reports.folder import Results
from tests.scenes import ranging_trace
from tests.studies import COMMAND, summary, write_plugin, write_walk

FINGERPRINT = """nearest: int = parameter(1, "Neighbours", search=(1, 12))
def fit(self, training):
    self.known = np.array([epoch.ranges_m for trace in training for epoch in trace.epochs])
    self.places_m = np.concatenate([trace.truth_m for trace in training])"""
NEIGHBOURS = """closest = np.argsort(np.linalg.norm(self.known - epoch.ranges_m, axis=1))[: self.nearest]
return Fix(self.places_m[closest].mean(axis=0))"""


def surveyed_walk(extra="", noise_m=0.1):
    """Anchor ap0 reads 4 m long, in the walk and in its survey."""
    for folder, seed in (("walk", 0), ("survey", 1)):
        write_walk(folder, name=folder, noise_m=noise_m, seed=seed)
        log = pd.read_csv(f"{folder}/log.csv")
        log.assign(range_m=log["range_m"] + 4 * (log["anchor"] == "ap0")).to_csv(f"{folder}/log.csv", index=False)
    with Path("walk/dataset.toml").open("a") as file:
        file.write(f'{extra}\n[[train]]\nfiles = ["../survey/log.csv"]\ntruth = "../survey/truth.csv"\n')
    return "walk"


def test_any_plugin_runs_with_or_without_the_survey(cli):
    plain = write_plugin("plain.py", "return self.ls.step(epoch)")
    fit = "shift = 0\ndef fit(self, training):\n    self.shift = 100"
    learner = write_plugin("learner.py", "return Fix(self.ls.step(epoch).position_m + self.shift)", extra=fit)
    words = ["ls", "ls:learn_offsets=true", f"{plain}:survey=true", learner, f"{learner}:survey=false|true"]
    assert cli("run", surveyed_walk(), *(word for text in words for word in ("-a", text))).status == 0
    rows = Results("results").summary.set_index("algorithm")
    without = ["ls", "learner:survey=false"]
    assert rows.index[~rows["survey"]].tolist() == without
    medians_m = rows["h_median_m"]
    assert medians_m["plain:survey=true"] == medians_m["ls:learn_offsets=true"] < 0.2 < medians_m["ls"]
    assert medians_m["learner:survey=false"] == medians_m["ls"]
    assert medians_m["learner:survey=true"] == medians_m["learner"] > 100


@pytest.mark.parametrize("name", ["ls", "ls-ewma", "ekf-fixed", "ekf-covmatch"])
def test_the_survey_takes_off_the_offsets_once_as_learn_offsets_does(cli, name):
    trace, training = datasets.load(surveyed_walk()), datasets.load_training("walk")
    values = ["survey=true", "learn_offsets=true", "learn_offsets=true,survey=true"]
    first, *others = (execute(parse_one(f"{name}:{v}").create(), trace, training).positions_m for v in values)
    assert all(np.array_equal(first, other, equal_nan=True) for other in others)


def test_a_plugin_keeps_its_own_parameter_named_survey():
    class Mine(Estimator):
        name, tracks = "mine", ("ftm",)
        survey: str = "old"

        def step(self, epoch):
            return Fix(np.zeros(3))

    assert instantiate(Mine, {"survey": "new"}).survey == "new"


def test_survey_true_without_a_survey_is_skipped_and_a_wrong_value_is_refused(cli):
    assert cli("run", write_walk("walk"), "-a", "ls:survey=true").status == 0
    assert summary()["ls:survey=true"]["status"] == "skipped" and "--train" in summary()["ls:survey=true"]["reason"]
    assert cli("run", "walk", "-a", "ls:survey=maybe").refused("expected true or false")


def test_with_no_algorithm_named_both_classes_are_filled_where_there_is_a_survey(cli, monkeypatch):
    monkeypatch.setattr(running, "contenders", lambda _, *rest: contender.contenders(["ls", "range-robust"], *rest))
    assert cli("run", surveyed_walk(), write_walk("bare", name="bare"), "--to", "20").status == 0
    assert Results("results").summary[["dataset", "algorithm", "survey"]].values.tolist() == [
        ["walk", "ls", False],
        ["walk", "ls:survey=true", True],
        ["walk", "range-robust", True],
        ["walk", "range-robust:survey=false", False],
        ["bare", "ls", False],
        ["bare", "range-robust", False],
    ]


@pytest.mark.parametrize(
    ("options", "epochs", "scored", "training"),
    [
        ([], 200, 140, False),
        (["--from", 20], 160, 140, False),
        (["--from", 50], 100, 100, False),
        (["--to", 25], 50, 50, True),
    ],
)
def test_training_seconds_are_run_but_not_scored(cli, options, epochs, scored, training):
    walk = write_walk("walk")
    walk.write_text(walk.read_text() + "training_s = 30\n")
    cli("run", walk, "-a", write_plugin("early.py", "return Fix(np.full(3, 1e3 * (epoch.time_s < 30)))"), *options)
    results = Results("results")
    row = results.summary.iloc[0]
    assert (row["epochs"], row["scored_epochs"], row["h_p95_m"] > 100) == (epochs, scored, training)
    assert results.manifest.datasets["walk"].training == training


def test_a_reference_track_is_an_unranked_row_with_its_note(cli):
    walk = write_walk("walk")
    walk.write_text(walk.read_text() + '[[reference]]\nname = "device"\nfile = "own.csv"\nnote = "It has a gyro."\n')
    for shift_m in (0.25, 0.5):
        truth = pd.read_csv("walk/truth.csv")
        truth.assign(x_m=truth["x_m"] + shift_m).to_csv("walk/own.csv", index=False)
        assert cli("run", walk, "-a", "ls").status == 0
        rows = Results("results").leaderboard.set_index("algorithm")
        assert rows.loc["reference:device", "h_median_m"] == pytest.approx(shift_m)
    assert np.isnan(rows.loc["reference:device", "rank"]) and rows.loc["ls", "rank"] == 1
    assert rows.loc["reference:device", "reason"] == "It has a gyro."


@pytest.mark.parametrize("segments", [1, 2, 10])
def test_folds_test_every_epoch_once_and_never_train_on_it(segments):
    trace = replace(ranging_trace(range(100)), segment_ids=tuple(str(i * segments // 100) for i in range(100)))
    tested = []
    for fold in range(FOLDS):
        test, rest = split_fold(trace, fold)
        tested += test.times_s.tolist()
        assert sorted([*test.times_s, *(time_s for part in rest for time_s in part.times_s)]) == list(range(100))
        assert segments < FOLDS or set(test.segment_ids).isdisjoint(rest[0].segment_ids)
    assert sorted(tested) == list(range(100))


def test_tune_does_not_reward_memorising_the_survey(cli):
    pytest.importorskip("optuna")
    plugin = write_plugin("knn.py", NEIGHBOURS, extra=FINGERPRINT)
    assert cli("tune", plugin, surveyed_walk(noise_m=3.0), "--trials", "2", "-o", "best.json").status == 0
    saved = json.loads(Path("best.json").read_text())
    assert saved["parameters"]["nearest"] > 1 and 0.3 < saved["training_ratio"] < 1


@pytest.mark.skipif(os.name != "posix", reason="needs a shell script")
def test_a_run_that_was_skipped_for_a_missing_program_runs_once_it_is_installed(cli, monkeypatch, tmp_path):
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    body = "if not shutil.which('my-solver'): raise Unsupported('install my-solver')\nreturn self.ls.step(epoch)"
    words = ["run", write_walk("walk"), "-a", write_plugin("outer.py", body, top="import shutil, subprocess")]
    done = cli(*words)
    assert done.status == 0 and "install my-solver" in done.out and summary()["outer"]["status"] == "skipped"
    (tmp_path / "bin/my-solver").touch(0o755)
    assert cli(*words).status == 0 and summary()["outer"]["status"] == "ok"


@pytest.mark.skipif(os.name != "posix", reason="only there do workers use a socket")
def test_a_long_temporary_folder_does_not_stop_the_workers(tmp_path):
    (long := tmp_path / ("t" * 120)).mkdir()
    command = [*COMMAND, "run", write_walk(tmp_path / "walk"), "-a", "ls", "-o", tmp_path / "results"]
    done = subprocess.run(command, env=os.environ | {"TMPDIR": str(long)}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
