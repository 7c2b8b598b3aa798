from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import benchmarks
import datasets
from reports.folder import Results
from tests.rinex_files import sample
from tests.studies import contents, write_walk


def test_a_program_solves_the_exported_pseudoranges_with_no_model_of_its_own(cli, tmp_path):
    assert cli("export", *sample().write(tmp_path), "-o", "out").status == 0
    rows = pd.read_csv("out/rover.obs/epochs.csv").query("epoch == 3")
    satellites_m, truth_m = rows[["anchor_x_m", "anchor_y_m", "anchor_z_m"]].to_numpy(), sample().made.truth_m[3]
    fit = least_squares(
        lambda x: np.linalg.norm(satellites_m - truth_m - x[:3], axis=1) + x[3] - rows["range_m"],
        np.ones(4),
        diff_step=1e-3,
    )
    assert np.linalg.norm(fit.x[:3]) < 0.05
    readme = Path("out/rover.obs/README.md").read_text()
    assert [name for name in rows.columns if f"`{name}`" not in readme] == [] and "|  |" not in readme


def test_export_holds_the_training_truth_and_nothing_that_depends_on_the_test_truth(cli):
    walk, survey = write_walk("walk", epochs=60), write_walk("survey", seed=1, epochs=20)
    walk.write_text(walk.read_text() + "training_s = 10\n")
    assert cli("export", walk, "--train", survey, "-o", "out").status == 0
    truth, first = pd.read_csv("walk/truth.csv"), contents("out")
    assert pd.read_csv("out/walk/truth.csv")["x_m"].tolist() == pytest.approx(truth["x_m"][:20].tolist())
    assert len(pd.read_csv("out/walk/training-1/truth.csv")) == 20
    truth.assign(x_m=truth["x_m"] + 0.1 * (truth.index > 20)).to_csv("walk/truth.csv", index=False)
    Path("out/walk/solver.m").write_text("mine")
    assert cli("export", walk, "--train", survey, "-o", "out").status == 0
    assert contents("out") == first | {Path("walk/solver.m"): b"mine"}
    assert cli("export", walk, "-o", ".").refused("holds other things")


def test_a_folder_of_tracks_is_ranked_and_a_missing_or_unreadable_one_is_a_failed_row(cli):
    walks = [write_walk(name, name=name, epochs=60) for name in ("a", "b", "c")]
    Path("tracks").mkdir()
    pd.read_csv("a/truth.csv").eval("x_m = x_m + 0.25").to_csv("tracks/a.csv", index=False)
    Path("tracks/b.csv").write_text("no,track\nat,all\n")
    Path("tracks/see.csv").touch()
    done = cli("score", "tracks", *walks, "--name", "theirs", "-a", "ls")
    rows = Results("results").summary.query("algorithm == 'theirs'").set_index("dataset")
    assert done.status == 1 and "see.csv" in done.err and rows["status"].tolist() == ["ok", "failed", "failed"]
    assert rows.loc["a", "h_median_m"] == pytest.approx(0.25) and "no c.csv" in rows.loc["c", "reason"]
    assert cli("score", "tracks/a.csv", *walks).refused("a folder of tracks")


def test_a_data_frame_is_scored(cli):
    walk, fixes = write_walk("walk", epochs=60), pd.read_csv("walk/truth.csv").eval("y_m = y_m - 2")
    results = benchmarks.score(fixes, walk, name="frame", algorithms="ls")
    assert results.summary.set_index("algorithm").loc["frame", "h_median_m"] == pytest.approx(2)
    with pytest.raises(datasets.InputError, match=r"^DataFrame.*y_m"):
        benchmarks.score(fixes[["time_s", "x_m"]], walk)
