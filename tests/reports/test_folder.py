import errno
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import benchmarks
from reports.charts.tradeoffs import pareto_front
from reports.folder import Results
from reports.results import parts, staging
from reports.results.errors import ResultsError
from tests.studies import contents, summary, write_plugin, write_walk

FORMAT_1 = Path(__file__).with_name("format-1")


def test_a_folder_of_format_1_opens_whole(cli):
    assert cli("report", FORMAT_1, "-o", "again").status == 0
    old, new = Results(FORMAT_1), Results("again")
    pd.testing.assert_frame_equal(old.summary, new.summary)
    for table in ("fixes", "covariances", "truth", "anchors", "geometry", "satellites", "diagnostics"):
        assert len(old.table(table))
        pd.testing.assert_frame_equal(old.table(table), new.table(table))
    assert all(row.items() <= summary("again")[label].items() for label, row in summary(FORMAT_1).items())
    assert new.floor_plan("sim-ftm-house") == old.floor_plan("sim-ftm-house") is not None
    assert new.diagnostics("sim-ftm-house", "bayes-grid:cell_m=2")["posterior"]["probability"].sum() == pytest.approx(
        1, abs=0.01
    )


def test_later_formats_and_damage_are_refused_and_unknown_tables_are_ignored(cli):
    folder = Path(shutil.copytree(FORMAT_1, "copy"))
    (folder / "tables/future.parquet").write_text("not known here")
    assert cli("report", folder).status == 0 and (folder / "tables/future.parquet").exists()
    (folder / "tables/fixes.parquet").write_text("damaged")
    assert cli("report", folder).refused("fixes.parquet: the table is damaged")
    (folder / "manifest.json").write_text(json.dumps({"format_version": 3}))
    for words in (["report"], ["publish", "-o", "site"], ["compare", FORMAT_1], ["run", "sim-ftm", "-o"]):
        assert cli(*words, folder).refused("format 3", "upgrade")


def test_merging_keeps_every_run_and_tells_machines_and_different_data_apart(cli):
    benchmarks.run(write_walk("walk"), "ls", out="mine")
    benchmarks.run(write_walk("walk"), "ekf-fixed", out="theirs")
    benchmarks.run(write_walk("walk", seed=1), "ls", out="other")
    runs = pd.read_parquet("theirs/tables/runs.parquet").assign(machine="elsewhere")
    runs.to_parquet("theirs/tables/runs.parquet")
    assert 'now "walk (2)"' in cli("report", "mine", "theirs", "other", "-o", "all").err
    merged = Results("all").leaderboard
    assert merged[["dataset", "algorithm"]].values.tolist() == [
        ["walk", "ekf-fixed"],
        ["walk", "ls"],
        ["walk (2)", "ls"],
    ]
    page = Path("all/datasets/walk.html").read_text()
    assert page.count("<h3>Accuracy against time on machine") == 2 and "cannot be compared" in page


def test_compare_fails_on_a_regression_and_not_on_chance(cli):
    walk = write_walk("walk")
    steps = {
        "old": "return self.ls.step(epoch)",
        "jittered": "return Fix(self.ls.step(epoch).position_m + np.random.normal(0, 0.05, 3))",
        "biased": "return Fix(self.ls.step(epoch).position_m + 1)",
        "sparse": "return self.ls.step(epoch) if self.count % 20 else None",
        "broken": "raise ValueError",
    }
    for name, step in steps.items():
        benchmarks.run(walk, write_plugin("mine.py", step), out=name)
    assert {name: cli("compare", "old", name).status for name in steps} == {
        "old": 0,
        "jittered": 0,
        "biased": 1,
        "sparse": 1,
        "broken": 1,
    }
    improved = cli("compare", "biased", "old")
    assert improved.status == 0 and "better" in improved.out
    assert cli("compare", "old", FORMAT_1).refused("no run on the same data")


def test_format_1_gets_its_classes_and_is_merged_compared_and_ranked_with_format_2(cli):
    old = Results(FORMAT_1)
    assert old.summary.set_index("algorithm")["survey"].groupby(level=0).any().to_dict() == {
        label: label.startswith("bayes-grid") for label in old.manifest.algorithms
    }
    stored = FORMAT_1.parents[1] / "released/format-1"
    benchmarks.run(stored / "walk", ["ls", "ls-ewma"], out="new", to_s=6)
    assert cli("compare", stored / "results", "new").status == cli("compare", "new", stored / "results").status == 0
    assert cli("report", stored / "results", "new", "-o", "both").status == 0
    both = Results("both")
    assert both.manifest.format_version == 2 and "walk (2)" not in both.manifest.datasets
    assert both.leaderboard.query("dataset == 'walk' and status == 'ok'")["to_leader"].notna().sum() >= 2


def test_a_merge_scores_nobody_on_training_seconds_and_keeps_other_truth_apart(cli):
    walk = write_walk("walk")
    benchmarks.run(walk, write_plugin("same.py", "return self.ls.step(epoch)"), out="whole")
    walk.write_text(walk.read_text() + "training_s = 30\n")
    benchmarks.run(walk, "ls", out="masked")
    assert "training data" in cli("report", "whole", "masked", "-o", "both").err
    assert Results("both").leaderboard[["h_median_m", "to_leader"]].nunique().tolist() == [1, 1]
    truth = pd.read_parquet("masked/tables/truth.parquet")
    truth.assign(x_m=truth["x_m"] + 1).to_parquet("masked/tables/truth.parquet")
    assert 'now "walk (2)"' in cli("report", "whole", "masked", "-o", "apart").err


def test_a_folder_is_made_again_only_if_its_runs_or_its_files_have_changed(cli):
    words = "run", write_walk("walk", seed=7), "-a", "ls"
    first = cli(*words)
    page, before = Path("results/index.html"), contents("results")
    made_ns = page.stat().st_mtime_ns
    assert cli(*words).out == first.out and (page.stat().st_mtime_ns, contents("results")) == (made_ns, before)
    page.write_text("damaged")
    assert cli(*words).status == 0 and page.read_bytes() == before[Path("index.html")]
    write_walk("walk", seed=8)
    assert cli(*words).out != first.out


def test_the_pareto_front_has_the_points_that_nothing_beats_in_both():
    assert pareto_front([5, 1, 2, 3, 9], [1, 9, 4, 6, 1]) == [1, 2, 0]


def fill(folder, text):
    with staging.staged(folder, lambda existing: ["a", "b"]) as stage:
        for name in "ab":
            (stage / name).write_text(text)


def test_writing_again_keeps_the_users_own_files(tmp_path):
    fill(tmp_path / "out", "old")
    (tmp_path / "out/notes.txt").write_text("mine")
    fill(tmp_path / "out", "new")
    assert {str(name): text for name, text in contents(tmp_path).items()} == {
        "out/a": b"new",
        "out/b": b"new",
        "out/notes.txt": b"mine",
    }


def test_two_writers_at_once_leave_the_whole_folder_of_one(tmp_path):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda number: fill(tmp_path / "out", str(number)), range(200)))
    assert len(set(contents(tmp_path).values())) == 1 and len(contents(tmp_path)) == 2


@pytest.mark.parametrize("renames", [0, 1])
def test_a_kill_in_mid_write_loses_nothing(tmp_path, renames):
    fill(tmp_path / "out", "old")
    script = f"""import os, pathlib, tests.reports.test_folder as here
rename, left = pathlib.Path.rename, [{renames}]
def dying(*paths):
    left[0] or os._exit(9)
    left[0] -= 1
    return rename(*paths)
pathlib.Path.rename = dying
here.fill(pathlib.Path({str(tmp_path / "out")!r}), "new")"""
    assert subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2]).returncode == 9
    with pytest.raises(KeyboardInterrupt), staging.staged(tmp_path / "out", lambda existing: ["a", "b"]):
        raise KeyboardInterrupt
    assert {str(name): text for name, text in contents(tmp_path).items()} == {"out/a": b"old", "out/b": b"old"}


def test_a_full_disk_leaves_the_old_results_as_they_were(cli, monkeypatch):
    cli("run", write_walk("walk"), "-a", "ls")
    before = contents(".")

    def full(*arguments, **keywords):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(shutil, "copyfile", full)
    assert cli("run", "walk", "-a", "nearest-ap").refused("results: cannot be written: No space left on device")
    assert contents(".") == before


def test_a_read_only_folder_is_refused_before_any_work(tmp_path, monkeypatch):
    # The permission bits would not stop root.
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path) != tmp_path)
    with pytest.raises(ResultsError, match="not a folder that can be written to"):
        benchmarks.run("all", out=tmp_path / "results")


def test_runs_that_share_a_row_group_are_read_apart(cli, monkeypatch):
    words = "run", write_walk("walk"), "-a", "ekf-fixed:sigma_m=1|2|4"
    for name, rows, groups in (("own", 1, 3), ("shared", 400, 2)):
        monkeypatch.setattr(parts.PartWriter, "GROUP_ROWS", rows)
        cli(*words, "-o", name)
        assert pq.ParquetFile(f"{name}/tables/fixes.parquet").num_row_groups == groups
    own, shared = (Results(name).table("fixes", algorithm="ekf-fixed:sigma_m=2") for name in ("own", "shared"))
    assert len(own) == 200 and own.equals(shared)
    assert Results("own").leaderboard.equals(Results("shared").leaderboard)
