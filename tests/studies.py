"""Small recordings and plugins on disk, for the tests of the runner and the reports."""

import csv
import json
import sys
import textwrap
from pathlib import Path

import numpy as np

from datasets.files.writing import write_table
from tests.scenes import ranging_trace

COMMAND = [sys.executable, "-m", "benchmarks"]


def write_walk(folder, name="walk", epochs=200, noise_m=1.0, seed=0):
    """A walk among five anchors, with its truth. Returns its description."""
    folder = Path(folder)
    trace = ranging_trace(np.arange(epochs) * 0.5, noise_m=noise_m, seed=seed)
    ids = trace.scene.anchor_ids
    write_table(
        folder / "anchors.csv", {"id": ids, **dict(zip(("x_m", "y_m", "z_m"), trace.scene.anchors_m.T, strict=True))}
    )
    write_table(
        folder / "truth.csv",
        {"time_s": trace.times_s, **dict(zip(("x_m", "y_m", "z_m"), trace.truth_m.T, strict=True))},
    )
    ranges_m = np.concatenate([epoch.ranges_m for epoch in trace.epochs])
    write_table(
        folder / "log.csv", {"time_s": np.repeat(trace.times_s, len(ids)), "anchor": ids * epochs, "range_m": ranges_m}
    )
    settings = 'files = ["log.csv"]\nanchors = "anchors.csv"\ntruth = "truth.csv"\nheight_m = 1.2\n'
    (folder / "dataset.toml").write_text(f"name = {json.dumps(name)}\n{settings}")
    return folder / "dataset.toml"


def write_plugin(path, step, name=None, top="", extra=""):
    """A plugin whose `step` has this body. `self.ls` is a started least-squares estimator."""
    path = Path(path)
    path.write_text(
        f"import os, sys, time\nimport numpy as np\nfrom algorithms import *\n{top}\n"
        f"class Plugin(Estimator):\n    name = {name or path.stem!r}\n    tracks = ('ftm',)\n"
        "    def start(self, scene):\n        self.scene, self.count, self.ls = scene, 0, create('ls')\n"
        "        self.ls.start(scene)\n"
        "    def step(self, epoch):\n        self.count += 1\n"
        f"{textwrap.indent(step, ' ' * 8)}\n{textwrap.indent(extra, ' ' * 4)}\n",
        encoding="utf-8",
    )
    return path


def summary(folder="results"):
    """The rows of summary.csv by algorithm."""
    with Path(folder, "summary.csv").open(encoding="utf-8") as file:
        return {row["algorithm"]: row for row in csv.DictReader(file)}


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
