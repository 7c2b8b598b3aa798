"""A researcher's second day: classes from a cell, debugging, weights, sensors, and no truth."""

import linecache
import os
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import algorithms
import benchmarks
import datasets
from algorithms import AlgorithmError, Estimator, Unsupported
from benchmarks.runner import held_out
from benchmarks.runner.contenders import contender
from benchmarks.runner.contenders.given import spec_of
from benchmarks.runner.execution import execute
from benchmarks.studies import running
from reports.folder import Results
from tests.scenes import ROOM_M, ranging_trace
from tests.studies import summary, write_plugin, write_walk

CELL = """
import os
import numpy as np
from algorithms import Estimator, Fix
SCALE = 2
def place(count):
    return np.full(3, SCALE * count)
class Mine(Estimator):
    name, tracks = "mine", ("ftm",)
    count: int = 3
    def step(self, epoch):
        assert epoch.anchor_ids[0] not in {"x", "y", "z"}
        return Fix(place(self.count))
    def diagnostics(self):
        return {"process": {"id": [os.getpid()]}}
"""


def from_cell(text, file="<cell>"):
    exec(compile(text, file, "exec"), names := {"__name__": "__main__"})
    return names["Mine"]


@pytest.fixture
def walk(cli):
    return write_walk("walk", epochs=60)


def places(results):
    return results.fixes.groupby("algorithm", observed=True)["x_m"].first().to_dict()


def test_classes_and_instances_from_a_cell_run_in_workers_and_again_only_after_an_edit(walk):
    def run(cell):
        mine = from_cell(cell)
        (trained := mine(count=4)).weights = np.ones(3)
        results = benchmarks.run(walk, [mine, mine(count=1), trained])
        return places(results), results.diagnostics("walk", "mine")["process"]["id"].item()

    found, worker = run(CELL)
    assert found == {"mine": 6, "mine:count=1": 2, "mine:count=4": 8} and worker != os.getpid()
    assert run("\n\n" + CELL) == (found, worker)
    assert run(CELL.replace("SCALE = 2", "SCALE = 5"))[0]["mine"] == 15


@pytest.mark.parametrize("edit", [("SCALE *", "SCALE +"), ("int = 3", "int = 4"), ("self.count)", "-self.count)")])
def test_any_edit_to_a_cell_changes_its_code(edit):
    first, again, edited = (
        spec_of(from_cell(text, f"<{id(text)}>")) for text in (CELL, f"#\n{CELL}", CELL.replace(*edit))
    )
    assert first == again != edited


def test_a_cell_that_fails_shows_its_line_and_debugging_leaves_its_class_alone(walk, capfd, monkeypatch):
    cell = CELL.replace("SCALE * count", "SCALE // count")
    monkeypatch.setitem(linecache.cache, "<cell>", (0, None, cell.splitlines(keepends=True), "<cell>"))
    step = (mine := from_cell(cell)).step
    for debug in (False, True):
        assert (
            "(<cell> line 7), at epoch 0" in benchmarks.run(walk, mine(count=0), debug=debug).summary["reason"].item()
        )
        assert "SCALE // count" in capfd.readouterr().err and mine.step is step


def test_an_instance_of_a_built_in_is_its_text():
    assert spec_of(algorithms.create("ekf-fixed", sigma_m=2, survey=True)).text == "ekf-fixed:sigma_m=2,survey=true"


def test_estimators_that_results_could_not_tell_apart_are_refused(walk):
    with pytest.raises(AlgorithmError, match='both "mine"'):
        benchmarks.run(walk, [from_cell(CELL), from_cell(CELL.replace("2", "7"))])
    with pytest.raises(AlgorithmError, match='already named "ls"'):
        benchmarks.run(walk, from_cell(CELL.replace('"mine"', '"ls"')))
    with pytest.raises(AlgorithmError, match="needs a name"):
        benchmarks.run(walk, type("Nameless", (from_cell(CELL),), {}))


def test_a_failure_shows_its_frames_its_epoch_and_a_command_that_repeats_it_here(cli, monkeypatch):
    top = "def invert(count):\n    return np.linalg.inv(np.eye(2) * (count != 8))"
    plugin = write_plugin("my filter.py", "if self.scene.seed == 1: invert(self.count)", top=top, extra="k: int = 1")
    done = cli("run", "sim-ftm", "-a", f"{plugin}:k=2", "--seeds", 2, "--to", 10, "--start=-1,2,1")
    time_s = datasets.load("sim-ftm", seed=1).epochs[7].time_s
    expected = [
        "sim-ftm (seed 1)",
        "invert(self.count)",
        "np.linalg.inv(np.eye",
        f"epoch 7 (time_s {round(time_s, 6)})",
    ]
    assert done.status == 1 and [text for text in expected if text not in done.err] == []
    assert "execution.py" not in done.err and "_linalg.py" not in done.err
    stops = []
    monkeypatch.setattr("sys.breakpointhook", lambda: stops.append(os.getpid()))
    plugin.write_text(plugin.read_text().replace("invert(self.count)", "self.count == 8 and breakpoint()"))
    cached = set(Path(os.environ["TOFBENCH_CACHE"]).iterdir())
    _, *words = shlex.split(next(line for line in done.err.splitlines() if line.endswith("--debug")))
    assert cli(*words).status == 0 and stops == [os.getpid()]
    assert Results("results-debug").summary[["seed", "algorithm"]].values.tolist() == [[1, "my filter:k=2"]]
    assert len(Results("results").summary) == 2 and set(Path(os.environ["TOFBENCH_CACHE"]).iterdir()) == cached


def test_fit_is_called_once_on_all_the_data_and_the_warm_up_leaves_no_trace(cli, walk):
    write_walk("other", seed=5, epochs=70)
    extra = """def fit(self, training):
    with open('fits', 'a') as file: print(len(training[0].epochs), file=file)
    self.seen = []
    self.remember = lambda epoch: self.seen.append(epoch)"""
    plugin = write_plugin("learner.py", "self.remember(epoch)\nreturn Fix(np.full(3, len(self.seen)))", extra=extra)
    assert cli("run", walk, "--train", "other", "-a", plugin).status == 0
    assert Path("fits").read_text() == "70\n"
    assert Results("results").fixes["x_m"].tolist() == list(range(1, 61))


def test_a_new_checkpoint_gets_a_new_result_and_a_missing_one_is_a_failed_row(cli, walk):
    Path("model").mkdir()
    declared = write_plugin("a.py", "return Fix(np.loadtxt('model/w.txt'))", extra="data_files = ('model/*.txt',)")
    named = write_plugin("b.py", "return Fix(np.loadtxt(self.weights))", extra="weights: str = 'model/w.txt'")
    for x_m in (1, 2):
        Path("model/w.txt").write_text(f"{x_m} 0 0")
        assert places(benchmarks.run(walk, [declared, named])) == {"a": x_m, "b": x_m}
    Path("model/w.txt").unlink()
    assert cli("run", walk, "-a", declared).status == 1 and "model/*.txt in data_files" in summary()["a.py"]["reason"]


def test_an_estimator_sees_only_its_own_sensors_and_only_up_to_its_epoch():
    rows = np.column_stack([np.arange(0, 10, 0.25), np.ones((40, 3))])
    trace, seen = ranging_trace(range(10)).with_sensors({"gyroscope": rows, "magnetometer": rows}), set()

    class Spy(Estimator):
        tracks = ("ftm",)

        def fit(self, training):
            seen.update(training[0].epochs[3].sensors)

        def step(self, epoch):
            seen.update(epoch.sensors, self.scene.sensors)
            assert all(rows[:, 0].max() <= epoch.time_s for rows in epoch.sensors.values())

    execute(Spy(), trace, [trace])
    assert seen == set()
    Spy.uses = ("gyroscope",)
    execute(Spy(), trace, [trace])
    assert seen == {"gyroscope"}
    with pytest.raises(Unsupported, match="training data has no gyroscope"):
        execute(Spy(), trace, [trace.using(())])


def test_a_set_without_the_sensor_is_skipped_and_one_with_it_is_ranked_apart(cli, walk):
    wheels = write_walk("wheels", name="wheels", epochs=60)
    wheels.write_text(wheels.read_text() + '[sensors]\nodometry = "file=wheels.csv"\n')
    pd.DataFrame({"time_s": np.arange(60) / 2, "speed_mps": 1.0, "turn_radps": 0.2}).to_csv(
        "wheels/wheels.csv", index=False
    )
    example = Path(__file__).parents[3] / "examples/odometry_filter.py"
    rows = benchmarks.run([walk, wheels], [example, "ls"]).leaderboard.set_index(["dataset", "algorithm"])
    assert rows.loc["walk", "odometry-ekf"][["status", "reason"]].tolist() == [
        "skipped",
        "the recording has no odometry",
    ]
    assert rows.loc["wheels"][["rank", "sensors"]].sort_index().values.tolist() == [[1, False], [1, True]]
    assert rows.loc["wheels", "odometry-ekf"]["h_median_m"] < 0.7 * rows.loc["wheels", "ls"]["h_median_m"]
    assert cli("run", walk, "-a", write_plugin("typo.py", "pass", extra="uses = ('odometer',)")).refused("odometry?")


def test_a_heavy_estimator_runs_when_it_is_named_or_with_full(cli, walk, monkeypatch):
    heavy = write_plugin("heavy.py", "return self.ls.step(epoch)", extra="heavy_on = ('walk',)")
    monkeypatch.setattr(running, "contenders", lambda _, *rest: contender.contenders(["ls", str(heavy)], *rest))
    assert "--full" in cli("run", walk).err and list(summary()) == ["ls"]
    for words in (["--full"], ["-a", heavy]):
        assert cli("run", walk, *words).status == 0 and set(summary()) == {"ls", "heavy"}


def test_held_out_is_the_median_size_of_the_noise_for_the_true_track_whatever_the_anchors_offsets():
    trace = ranging_trace(range(1000), noise_m=1.0)
    biased = replace(trace, epochs=[replace(e, ranges_m=e.ranges_m + np.arange(5)) for e in trace.epochs])
    heard = []

    def locate(reduced):
        heard.append({anchor for epoch in reduced.epochs for anchor in epoch.anchor_ids})
        return trace.truth_m

    assert held_out.held_out_m(biased, locate) == pytest.approx(0.6745, abs=0.03)
    assert sorted(anchor for some in heard for anchor in {*trace.scene.anchor_ids} - some) == [*trace.scene.anchor_ids]
    rarely = np.where(np.arange(1000)[:, None] % 3, np.nan, trace.truth_m)
    assert held_out.held_out_m(trace, lambda _: rarely) == np.inf


def test_at_most_eight_anchors_are_held_out_and_three_are_too_few():
    many = np.vstack([ROOM_M, ROOM_M * [0.8, 0.9, 1]])
    assert len(held_out.held_out_anchors(ranging_trace(range(20), anchors_m=many))) == 8
    assert "3 must remain" in held_out.obstacle(ranging_trace(range(20), anchors_m=ROOM_M[:3]))


def test_without_truth_the_ranking_is_by_consistency_or_says_why_not(cli, walk):
    words = ["run", "walk/log.csv", "--anchors", "walk/anchors.csv", "-a", "nearest-ap", "-a", "ls"]
    assert "consistency, not accuracy" in cli(*words).err
    assert Results("results").leaderboard[["algorithm", "rank"]].values.tolist() == [["ls", 1], ["nearest-ap", 2]]
    assert "3 must remain" in cli(*words, "--drop-anchors", "ap0,ap1").err and summary()["ls"]["held_out_m"] == ""
