import json
import os
import shutil
import subprocess
import sys
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import algorithms
import datasets
from benchmarks.runner.spec import Spec
from benchmarks.studies import conformance
from benchmarks.studies.definition import Study
from benchmarks.studies.training_split import split
from datasets.files.writing import write_table
from reports.folder import Results
from tests.studies import COMMAND, summary, write_plugin, write_walk

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "examples"
traces_of = cache(conformance.traces_of)


@pytest.mark.parametrize(
    ("name", "track"), [(name, track) for name, cls in algorithms.available().items() for track in cls.tracks]
)
def test_every_built_in_keeps_the_contract(name, track, monkeypatch):
    monkeypatch.setattr(conformance, "traces_of", traces_of)
    verdicts = conformance.check_track((Spec(name), track))
    # The one reads files and no epochs; the other needs signal strengths.
    expected = "skipped" if name == "rtklib" or (name, track) == ("strongest-ap", "uwb") else "ok"
    assert [verdict for verdict in verdicts if verdict.status != expected] == []


@pytest.mark.parametrize(
    ("track", "data"), [("ftm", "sim-ftm"), ("gps", "sim-gps-drive"), ("ctoa", "sim-ctoa-office"), ("uwb", "sim-uwb")]
)
def test_a_new_plugin_passes_check_and_is_about_as_good_as_the_built_in_ekf(cli, track, data):
    assert cli("new", "my-filter", "-o", "mine.py", "--track", track).status == 0
    assert cli("check", "mine.py").status == 0
    assert cli("run", data, "-a", "mine.py", "-a", "ekf-fixed").status == 0
    assert float(summary()["my-filter"]["h_median_m"]) < 1.25 * float(summary()["ekf-fixed"]["h_median_m"])
    assert cli("new", "other", "-o", "mine.py").refused("the file exists")


@pytest.mark.parametrize(
    ("rule", "step", "extra"),
    [
        ("valid output", "return Fix(np.zeros(3), -np.eye(3))", ""),
        ("same seed, same fixes", "return Fix(np.random.default_rng().normal(size=3))", ""),
        ("start resets everything", "self.total += 1\nreturn Fix(np.full(3, self.total))", "total = 0"),
        ("inputs and earlier fixes unchanged", "epoch.ranges_m[0] = 0", ""),
        ("inputs and earlier fixes unchanged", "epoch.ranges_m.setflags(write=True); epoch.ranges_m[:1] += 1", ""),
        ("inputs and earlier fixes unchanged", "self.x[:] = self.count\nreturn Fix(self.x)", "x = np.zeros(3)"),
        ("empty epochs", "return Fix(epoch.anchors_m[0])", ""),
        ("too few anchors", "return Fix(epoch.anchors_m[2]) if epoch.anchor_ids else None", ""),
        ("gaps", "return Fix(np.full(3, np.exp(np.float64(epoch.time_s) * 2) if epoch.time_s > 600 else 0))", ""),
        ("outliers", "return Fix(np.sqrt(np.full(3, epoch.ranges_m.min(initial=1) + 100)))", ""),
    ],
)
def test_check_finds_each_kind_of_breach(tmp_path, rule, step, extra):
    spec = Spec("faulty", file=write_plugin(tmp_path / "faulty.py", step, extra=extra))
    verdict = next(verdict for verdict in conformance.check_track((spec, "ftm")) if verdict.rule == rule)
    assert verdict.status == "failed" and "; " in verdict.advice


def test_nan_for_empty_epochs_alone_is_a_note(cli):
    done = cli("check", write_plugin("mean.py", "return Fix(epoch.anchors_m.sum(axis=0) / len(epoch.ranges_m))"))
    assert done.status == 0 and "note    empty epochs" in done.out


def test_check_ends_with_status_1_even_if_the_plugin_kills_the_interpreter(cli):
    done = cli("check", write_plugin("dies.py", "os._exit(4)"))
    assert done.status == 1 and "exited with status 4" in done.out


def test_the_example_plugin_and_script_run(cli):
    assert cli("check", EXAMPLES / "median_filter.py").status == 0
    out = subprocess.run(
        [sys.executable, EXAMPLES / "use_the_library.py"], capture_output=True, text=True, check=True
    ).stdout
    by_hand = out.split()[4]
    assert any("sigma_m=1 " in line and by_hand in line for line in out.splitlines())


def install_example_package(folder):
    """What pip would leave in site-packages, made from the example's own pyproject.toml."""
    shutil.copytree(EXAMPLES / "plugin-package/tofbench_example", folder / "tofbench_example")
    project = tomllib.loads((EXAMPLES / "plugin-package/pyproject.toml").read_text())["project"]
    (info := folder / "tofbench_example-1.0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 1.0\n")
    groups = project["entry-points"]
    groups["tofbench.algorithms"]["broken"] = "no_such_package"
    text = "".join(f"[{g}]\n" + "".join(f"{k} = {v}\n" for k, v in points.items()) for g, points in groups.items())
    (info / "entry_points.txt").write_text(text)
    return os.environ | {"PYTHONPATH": str(folder)}


def test_an_installed_package_adds_an_algorithm_and_a_format_beside_a_broken_plugin(cli, tmp_path):
    environment = install_example_package(tmp_path / "site")
    places_m = np.array([[0, 0], [9, 0], [0, 6], [40, 40]])
    ranges_m = np.linalg.norm(places_m - [3, 2], axis=1)
    write_table(
        Path("log.csv"),
        {"scan_s": [0] * 4, "beacon_x_m": places_m[:, 0], "beacon_y_m": places_m[:, 1], "beacon_range_m": ranges_m},
    )
    words = ["run", "log.csv", "--truth=3,2", "-a", "nearest-three", "-a", "ls"]
    done = subprocess.run([*COMMAND, *words], env=environment, capture_output=True, text=True, check=True)
    assert "plugin no_such_package cannot be imported" in done.stderr
    assert [float(row["h_median_m"]) for row in summary().values()] == pytest.approx([0, 0], abs=1e-3)


def test_a_module_dropped_into_the_package_is_found_and_a_second_of_its_name_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(algorithms, "__path__", [*algorithms.__path__, str(tmp_path)])
    monkeypatch.setattr(algorithms.core.registry, "installed", algorithms.core.registry.installed.__wrapped__)
    write_plugin(tmp_path / "dropped.py", "pass")
    assert algorithms.create("dropped").tracks == ("ftm",)
    write_plugin(tmp_path / "dropped_twin.py", "pass", name="dropped")
    with pytest.raises(algorithms.AlgorithmError, match=r"dropped\.py and .*dropped_twin\.py"):
        algorithms.create("dropped")
    assert algorithms.create("ls").name == "ls"


def test_list_shows_each_parameter_as_it_is_declared(cli):
    line = next(line for line in cli("list").out.splitlines() if "averaging_s" in line)
    assert line.split() == ["ekf-dll", "averaging_s", "1", "0.001", "to", "10", "DLL", "averaging", "time"]


def test_score_gives_a_located_track_the_figures_of_its_own_run(cli):
    walk = write_walk("walk")
    cli("run", walk, "-a", "ls-ewma")
    cli("locate", walk, "-a", "ls-ewma", "-o", "track.csv")
    assert cli("score", "track.csv", walk, "--name", "theirs").status == 0
    rows = summary()
    assert list(rows) == ["ls-ewma", "theirs"]
    assert float(rows["theirs"]["h_p95_m"]) == pytest.approx(float(rows["ls-ewma"]["h_p95_m"]), abs=1e-3)
    Path("half.csv").write_text("\n".join(Path("track.csv").read_text().splitlines()[::2]) + "\n")
    cli("score", "half.csv", walk)
    assert (summary()["half.csv"]["availability"], summary()["half.csv"]["step_median_us"]) == ("0.5", "")


def test_score_gives_intels_track_its_published_figures(cli, reference):
    cli("score", reference / "ftm/Office2_80MHz.csv", "intel-office2", "--name", "intel", "-a", "ls")
    assert [float(summary()["intel"][name]) for name in ("h_median_m", "h_p95_m")] == pytest.approx(
        [1.02, 2.88], abs=0.01
    )


def test_tune_finds_the_offset_in_the_training_part_alone_and_run_takes_its_file(cli):
    pytest.importorskip("optuna")
    walk = write_walk("walk", noise_m=0.1)
    # The right shift is 3 m in the first third of the walk, and 0 m afterwards.
    body = "return Fix(self.ls.step(epoch).position_m + [self.shift_m - 3 * (epoch.time_s < 33.2), 0, 0])"
    plugin = write_plugin("shifted.py", body, extra="shift_m: float = parameter(0.0, 'A shift', search=(0.0, 6.0))")
    done = cli("tune", plugin, walk, "--trials", "8", "-o", "saved/best.json")
    assert done.status == 0 and "split by time" in done.err and "worse" in done.out
    saved = json.loads(Path("saved/best.json").read_text())
    assert saved["parameters"]["shift_m"] == pytest.approx(3, abs=0.8)
    cli("tune", plugin, walk, "--trials", "8", "-o", "saved/again.json", "--jobs", "1")
    assert json.loads(Path("saved/again.json").read_text()) == saved
    assert cli("run", walk, "-a", "saved/best.json").status == 0
    assert Results("results").manifest.algorithms.popitem()[1].values == saved["parameters"]
    assert cli("tune", "nearest-ap", walk).refused("no parameter to tune")


def test_tuning_a_track_trains_on_the_declared_training_data_only(real_data):
    parts = split(Study(datasets=("gps",)).subjects()[0])
    trained = {subject.name for subject in parts.training if not subject.name.startswith("hk-tst2021")}
    assert trained == {"usno-day", "nagoya-static", "pixel5-drive (first 300 s)"}
    assert {"esbc-day", "pixel5-drive (after 300 s)"} <= {subject.name for subject in parts.test}
    assert not {"usno-day", "pixel5-drive"} & {subject.name for subject in parts.test}


@pytest.mark.parametrize("name", ["sim-echo-estimated", "sim-gps-drive", "sim-ctoa-office"])
def test_a_simulation_on_disk_is_the_catalogs_recording(cli, name):
    assert cli("simulate", name, "-o", "a folder é", "--seed", "3").status == 0
    written, direct = datasets.load("a folder é", seed=3), datasets.load(name, seed=3)
    assert conformance.pack(written, with_truth=True).digest() == conformance.pack(direct, with_truth=True).digest()
    assert len(datasets.load_training("a folder é")) == len(datasets.load_training(name))
    Path("a folder é/notes.txt").write_text("mine")
    assert cli("simulate", name, "-o", "a folder é").refused("holds other things")
