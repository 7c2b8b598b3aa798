import os
import shutil
import subprocess
from pathlib import Path

import algorithms
from benchmarks.shadowing import PACKAGES, PROJECT
from tests.studies import COMMAND, summary, write_plugin, write_walk


def test_one_declaration_takes_a_new_ranging_track_to_a_report(tmp_path):
    for package in PACKAGES:
        shutil.copytree(PROJECT / package, tmp_path / "code" / package)
    tracks, last = tmp_path / "code/algorithms/core/tracks.py", "    )\n}\n"
    declaration = '        Technology("sonar", "Toy sonar", "local", "range", 0.7),\n'
    tracks.write_text(tracks.read_text(encoding="utf-8").replace(last, declaration + last), encoding="utf-8")

    def tofbench(*words):
        # The copy has no saved kernels, and one walk takes less time than compiling them.
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "code"), "NUMBA_DISABLE_JIT": "1"}
        done = subprocess.run([*COMMAND, *words], cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    for_sonar = {line.split()[0] for line in tofbench("list", "algorithms").splitlines() if "sonar" in line}
    assert for_sonar == {name for name, cls in algorithms.available().items() if "ftm" in cls.tracks}
    tofbench("run", write_walk(tmp_path / "walk"), "--track", "sonar", "-a", "ls", "-a", "nearest-ap")
    runs = summary(tmp_path / "results")
    assert runs["ls"]["track"] == "sonar"
    assert float(runs["ls"]["h_median_m"]) < 1.5 < float(runs["nearest-ap"]["h_median_m"])
    assert "<h1>Toy sonar</h1>" in Path(tmp_path, "results/tracks/sonar.html").read_text(encoding="utf-8")


def test_a_plugin_that_lists_its_tracks_runs_on_those_alone(cli):
    walk, plugin = write_walk("walk"), write_plugin("mine.py", "return self.ls.step(epoch)")
    assert cli("run", walk, "-a", plugin).status == 0
    assert cli("run", walk, "--track", "echo", "-a", plugin).refused("they are for ftm")


def test_a_track_of_another_kind_of_epoch_is_refused(cli):
    assert cli("inspect", "sim-ctoa-hopping", "--track", "ftm").refused("this is ctoa data", "is for ranges")
    assert cli("inspect", write_walk("walk"), "--track", "gps").refused("this is ftm data", "is for pseudoranges")
