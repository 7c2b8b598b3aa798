import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import benchmarks
import datasets
from reports.folder import Results
from tests.scenes import ranging_trace
from tests.studies import COMMAND, contents, summary, write_plugin, write_walk
from tests.tracking import median_and_p95

DESIGN_PLUGIN = '''
import numpy as np
from algorithms import Estimator, Fix

class Centroid(Estimator):
    """Weighted mean of the anchors."""

    name = "centroid"
    tracks = ("echo", "ftm")
    power: float = 2.0

    def step(self, epoch):
        weights = np.maximum(epoch.ranges_m, 0.1) ** -self.power
        return Fix(position_m=weights @ epoch.anchors_m / weights.sum())
'''
POSITIONS = ["dataset", "seed", "algorithm", "epoch", "x_m", "y_m", "z_m"]


@pytest.fixture
def walk(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("TOFBENCH_CACHE", str(tmp_path / "cache"))
    return write_walk("walk")


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_summary_has_the_errors_that_a_plain_loop_gives(cli, walk):
    done = cli("run", walk, "-a", "ls", "-a", "ekf-fixed:sigma_m=1")
    assert done.status == 0 and "index.html" in done.out
    header = Path("results/summary.csv").read_text().partition("\n")[0]
    assert header.startswith(
        "track,dataset,algorithm,status,epochs,availability,h_median_m,h_p95_m,h_rmse_m,step_median_us,"
    )
    row = summary()["ekf-fixed:sigma_m=1"]
    expected = median_and_p95("ekf-fixed", datasets.load(walk), sigma_m=1)
    assert (float(row["h_median_m"]), float(row["h_p95_m"])) == pytest.approx(expected)
    assert (row["status"], row["epochs"], row["availability"]) == ("ok", "200", "1.0")
    manifest = json.loads(Path("results/manifest.json").read_text())
    assert manifest["format_version"] == 2
    assert {file["name"] for file in manifest["datasets"]["walk"]["inputs"]["0"]} == {
        "log.csv",
        "anchors.csv",
        "truth.csv",
    }


def test_without_real_data_a_track_runs_on_its_simulations_and_says_how_to_get_more(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("TOFBENCH_DATA", str(tmp_path / "nothing"))
    done = cli("run", "ftm", "-a", "nearest-ap")
    assert done.status == 0 and "tofbench data fetch" in done.err
    assert Results("results").summary["simulated"].all()
    assert cli("run", "intel-rd").refused("tofbench data fetch intel-ctoa")


def test_a_plugin_needs_no_registration_and_takes_a_sweep(cli, walk):
    Path("centroid.py").write_text(DESIGN_PLUGIN)
    assert cli("run", walk, "-a", "centroid.py:power=1|3").status == 0
    rows = summary()
    assert rows["centroid:power=1"]["h_median_m"] != rows["centroid:power=3"]["h_median_m"]
    assert "sweep of power" in Path("results/datasets/walk.html").read_text()


def test_whatever_a_plugin_does_costs_its_own_run_only(cli, walk):
    faults = {
        "raises": ("return 1 / 0", "failed", "ZeroDivisionError: division by zero (raises.py line"),
        "hangs": ("time.sleep(600)", "timeout", "stopped after 3 s"),
        "exits": ("sys.exit(0)", "failed", "SystemExit"),
        "vanishes": ("os._exit(3)", "failed", "exited with status 3"),
        "crashes": ("import ctypes; ctypes.string_at(0)", "failed", "signal 11"),
        "nan": ("return Fix(np.full(3, np.nan))", "failed", "NaN"),
        "shapeless": ("return Fix([1, 2])", "failed", "shape (2,)"),
        "tuple": ("return (1, 2, 3)", "failed", "returned tuple"),
        "declines": ("raise Unsupported('not today')", "skipped", "not today"),
        "vandal": ("print('noise'); np.hypot = None; return self.ls.step(epoch)", "ok", ""),
    }
    plugins = [write_plugin(f"{name}.py", body) for name, (body, _, _) in faults.items()]
    plugins += [write_plugin("unloadable.py", "pass", top="import no_such_module")]
    plugins += [write_plugin("dies.py", "pass", top="os._exit(9)")]
    done = cli("run", walk, "--timeout", "3", "-a", "ls", *(word for plugin in plugins for word in ("-a", plugin)))
    rows = summary()
    assert done.status == 1 and "noise" not in done.out and "Traceback" not in done.err
    for name, (_, status, reason) in faults.items():
        assert (rows[name]["status"], reason in rows[name]["reason"]) == (status, True), rows[name]
    assert "no_such_module" in rows["unloadable.py"]["reason"] and "status 9" in rows["dies.py"]["reason"]
    assert rows["ls"]["status"] == "ok"
    assert "ZeroDivisionError" in Path("results/index.html").read_text()


def test_no_truth_is_anywhere_in_a_workers_memory(cli, walk):
    body = """import gc
if self.count == 1:
    gc.unfreeze()
    traces = [found for found in gc.get_objects() if isinstance(found, Trace)]
    assert traces and not any(trace.has_truth for trace in traces)
assert epoch.ranges_m.base is None and not epoch.ranges_m.flags.writeable
return self.ls.step(epoch)"""
    assert cli("run", walk, "-a", write_plugin("spy.py", body)).status == 0


def test_answering_only_on_easy_epochs_does_not_rise_in_the_ranking(cli, walk):
    body = """fix = self.ls.step(epoch)
angle = epoch.time_s / 5
return fix if np.hypot(*(fix.position_m[:2] - [10 + 5 * np.cos(angle), 7 + 5 * np.sin(angle)])) < 0.5 else None"""
    cli("run", walk, "-a", "ls", "-a", write_plugin("picky.py", body))
    results = Results("results")
    board = results.leaderboard.set_index("algorithm")
    assert board.loc["picky", "h_median_m"] < board.loc["ls", "h_median_m"]
    assert (board.loc["ls", "rank"], board.loc["picky", "rank"]) == (1, 2)
    assert results.ranking.set_index("algorithm")["ratio"].to_dict() == pytest.approx({"ls": 1.0, "picky": 10.0})


def test_fixes_are_the_same_with_one_worker_with_two_and_with_spawned_ones(cli, walk, monkeypatch):
    noisy = write_plugin("noisy.py", "return Fix(np.random.normal(size=3))")
    words = ["run", walk, "-a", "particle", "-a", noisy, "--no-cache"]
    cli(*words, "--jobs", "1", "-o", "one")
    cli(*words, "--jobs", "2", "-o", "two")
    subprocess.run([*COMMAND, *words, "-o", "spawned"], env=os.environ | {"TOFBENCH_START_METHOD": "spawn"}, check=True)
    for other in ("two", "spawned"):
        pd.testing.assert_frame_equal(
            Results("one").fixes[POSITIONS], Results(other).fixes[POSITIONS], check_exact=True
        )


def test_the_cache_follows_the_plugin_what_it_imports_and_the_data(cli, walk):
    Path("shift.py").write_text("SHIFT = 0\n")
    body = "if self.count == 200: open('calls', 'a').write('x')\nreturn Fix(self.ls.step(epoch).position_m + SHIFT)"
    plugin = write_plugin("counted.py", body, top="from shift import SHIFT")

    def runs_after(*words):
        assert cli("run", walk, "-a", plugin, *words).status == 0
        return len(Path("calls").read_text())

    assert [runs_after(), runs_after(), runs_after("--no-cache")] == [1, 1, 2]
    Path("shift.py").write_text("SHIFT = 9\n")
    assert runs_after() == 3 and float(summary()["counted"]["h_median_m"]) > 9
    plugin.write_text(plugin.read_text().replace("+ SHIFT", "- SHIFT"))
    assert runs_after() == 4
    write_walk("walk", seed=1)
    assert runs_after() == 5
    for file in Path("cache").iterdir():
        content = bytearray(file.read_bytes())
        content[len(content) // 2 : len(content) // 2 + 300] = bytes(range(100)) * 3
        file.write_bytes(content)
    assert runs_after() == 6


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_command_leaves_no_worker_and_goes_on_where_it_was(cli, started, walk, stop):
    cli("run", walk, "-a", "ls")
    before = contents("results")
    first = write_plugin("first.py", "if self.count == 200: open('calls', 'a').write('x')\nreturn self.ls.step(epoch)")
    # A regular expression holds the interpreter lock, as a compiled loop does.
    body = "if not os.path.exists('stuck'):\n    open('stuck', 'w').close(); re.match('(a*)*b', 'a' * 99)"
    words = ["run", walk, "--jobs", "1", "-a", first, "-a", write_plugin("slow.py", body, top="import re")]
    process = started([*COMMAND, *words], stderr=subprocess.PIPE, text=True)
    wait_for(Path("stuck").exists)
    children = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGINT) if stop == "SIGINT" else process.kill()
    assert "Traceback" not in process.communicate(timeout=30)[1]
    wait_for(lambda: all(not c.is_running() or c.status() == psutil.STATUS_ZOMBIE for c in children), 10)
    assert children and contents("results") == before
    assert cli(*words).status == 0 and Path("calls").read_text() == "x"


def test_a_study_file_runs_its_seeds_from_any_folder(cli, walk):
    Path("study").mkdir()
    write_plugin("study/mine.py", "return self.ls.step(epoch)")
    text = 'datasets = ["sim-ftm", "../walk/dataset.toml"]\nalgorithms = ["ls", "mine.py"]\n'
    text += "seeds = 2\n[options]\nto_s = 30\n"
    Path("study/study.toml").write_text(text)
    assert cli("run", "study/study.toml").status == 0
    runs = Results("results").summary
    assert runs.groupby("dataset")["seed"].max().to_dict() == {"sim-ftm": 1, "walk": 0}
    assert runs.query("dataset == 'sim-ftm' and algorithm == 'ls'")["h_median_m"].nunique() == 2
    assert set(runs.query("dataset == 'walk'")["epochs"]) == {60}


def test_fit_gets_the_training_part_and_finish_makes_an_estimator_offline(cli, walk):
    write_walk("other", seed=5, epochs=70)
    extra = """def fit(self, training):
    self.mean_m = training[0].truth_m.mean(axis=0)
    assert len(training[0].epochs) <= 70
def finish(self):
    return [Fix(self.mean_m)] * self.count"""
    cli("run", walk, "--train", "other", "-a", "ls", "-a", write_plugin("mean.py", "return None", extra=extra))
    results = Results("results")
    assert results.table("fixes", algorithm="mean")["x_m"].unique() == pytest.approx(
        datasets.load("other").truth_m[:, 0].mean()
    )
    assert results.leaderboard[["algorithm", "offline", "rank"]].values.tolist() == [
        ["ls", False, 1],
        ["mean", True, 1],
    ]


def test_the_function_returns_data_frames(cli, walk):
    results = benchmarks.run(
        ["walk/log.csv"], "ls", anchors="walk/anchors.csv", truth=Path("walk/truth.csv"), height_m=1.2
    )
    assert results.summary["h_median_m"].item() == pytest.approx(median_and_p95("ls", datasets.load(walk))[0])
    assert (
        np.hypot(results.fixes["east_error_m"], results.fixes["north_error_m"]).median()
        == results.summary["h_median_m"].item()
    )


def test_a_recording_without_truth_gets_tracks_and_times(cli, walk):
    done = cli("run", "walk/log.csv", "--anchors", "walk/anchors.csv", "-a", "ls")
    assert done.status == 0 and "no truth" in done.err
    assert (summary()["ls"]["h_median_m"], summary()["ls"]["availability"]) == ("", "1.0")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["walk", "-a", "ekf-fxed"], "did you mean ekf-fixed?"),
        (["walk", "-a", "ekf-fixed:sigma=1"], "did you mean sigma_m?"),
        (["walk", "-a", "ekf-fixed:sigma_m=-1"], "expected a number above 0"),
        (["walk", "-a", "ekf-fixed:sigma_m"], "name:key=1"),
        (["walk", "-a", "absent.py"], "absent.py: no such plugin file"),
        (["walk", "-a", "ekf-dll"], "they are for gps"),
        (["walk", "-a", "twin.py"], 'two plugins are named "ls"'),
        (["walk", "--jobs", "0"], "at least 1"),
        (["walk", "--start=1,2"], "expected 3 numbers"),
        (["walk", "--from", "500"], "lasts 100 s"),
        (["walk", "--truth", "late.csv"], "late.csv: its times (900.000 to 901.000 s) meet no epoch"),
        (["sim-fmt"], "did you mean sim-ftm?"),
        (["absent.csv"], "absent.csv: no such file"),
        (["empty.csv"], "empty.csv: the file is empty"),
        (["walk/anchors.csv"], "anchors.csv line 1:"),
        (["cut.csv", "--anchors", "walk/anchors.csv"], "cut.csv line 3: the file is cut off"),
        (["typo.toml"], 'typo.toml: "anchor" is not a setting; did you mean anchors?'),
        (["walk", "-o", "walk"], "holds other things"),
        (["walk", "-o", "walk/log.csv"], "this is a file"),
        (["quoted.toml"], "format_version is '1'; expected a whole number"),
        (["windows.toml"], "write a Windows path in single quotes"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(cli, walk, words, message):
    write_plugin("twin.py", "pass", name="ls")
    Path("empty.csv").touch()
    Path("cut.csv").write_text("time_s,anchor,range_m\n0,ap0,5.0\n0,ap")
    Path("late.csv").write_text("time_s,x_m,y_m\n900,0,0\n901,0,0\n")
    Path("typo.toml").write_text('files = ["walk/log.csv"]\nanchor = "walk/anchors.csv"\n')
    Path("quoted.toml").write_text('format_version = "1"\nfiles = ["walk/log.csv"]\n')
    Path("windows.toml").write_text(r'files = ["C:\data\log.csv"]')
    before = contents("walk")
    done = cli("run", *words)
    assert done.refused(message), done.err
    assert contents("walk") == before and not Path("results").exists()


def test_a_training_log_never_gets_the_truth_of_another_walk(cli, walk):
    write_walk("other", seed=5)
    assert cli("run", walk, "--train", "other/log.csv", "-a", "ls").refused("needs truth of its own")
    assert cli("run", walk, "--train", "sim-gps-drive", "-a", "ls").refused("cannot train for ftm")
    assert "the errors flatter" in cli("run", "sim-ftm", "--train", "sim-ftm", "-a", "ls").err


def test_one_truth_file_serves_a_training_log_of_another_time(tmp_path):
    write_walk(tmp_path)
    header, *rows = (tmp_path / "log.csv").read_text().splitlines(keepends=True)
    (tmp_path / "early.csv").write_text("".join([header, *rows[:500]]))
    (tmp_path / "log.csv").write_text("".join([header, *rows[500:]]))
    (training,) = datasets.load_training(tmp_path, train=[tmp_path / "early.csv"])
    assert training.truth_m == pytest.approx(ranging_trace(np.arange(100) * 0.5).truth_m)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_file_name_in_another_encoding_is_run(cli, walk):
    log = Path("walk/log.csv").rename(os.fsdecode(b"caf\xe9.csv"))
    assert cli("run", log, "--anchors", "walk/anchors.csv", "--truth", "walk/truth.csv", "-a", "ls").status == 0
    assert summary()["ls"]["dataset"] == "caf?.csv"


def test_the_cache_follows_a_module_that_a_plugin_loads_by_name(cli, walk):
    top = "import importlib; place = importlib.import_module('place')"
    plugin = write_plugin("lazy.py", "return Fix(np.full(3, place.X))", top=top)
    for x_m in (1, 22):
        Path("place.py").write_text(f"X = {x_m}")
        cli("run", walk, "-a", plugin)
        assert Results("results").fixes["x_m"].unique().tolist() == [x_m]


def test_workers_do_not_take_a_script_in_the_current_folder_for_a_package(tmp_path):
    (tmp_path / "gps.py").write_text("raise SystemExit('the script ran')")
    command = [sys.executable, "-P", "-m", "benchmarks", "run", write_walk(tmp_path), "-a", "ls", "--no-cache"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "the script ran" not in done.stderr
