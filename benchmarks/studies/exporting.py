"""A data set as plain CSV, for a program in another language. It gets what an estimator gets, and no test truth."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from algorithms import BoolArray, FloatArray, Scene, Trace
from benchmarks.runner.recordings.preparation import training_epochs
from benchmarks.runner.recordings.subject import Subject
from benchmarks.runner.recordings.tables import coordinates
from datasets.files.writing import write_table, write_text
from datasets.loading import opened
from reports.results.staging import files_in, not_ours, staged

_README = "README.md"
_TEMPLATE = Path(__file__).with_name("export-readme.md.jinja")
_LISTING = "\n## Written by tofbench export\n\n"


def file_name(dataset: str) -> str:
    """The data set's name, but for what a file's name cannot hold."""
    return re.sub(r'[\x00-\x1f/\\:*?"<>|]|^\.', "_", dataset)


def export(subject: Subject, out: Path) -> tuple[Path, list[Trace]]:
    """Returns the data set's folder inside `out`; and the trace, followed by those for training."""
    entry, folder = subject.entry(), out / file_name(subject.name)
    with opened(entry, subject.seed, subject.train, **subject.options) as recording:
        trace = recording.read(subject.name, subject.seed)
        training = recording.read_training(subject.seed, trace)
    with staged(folder, _own_files) as stage:
        headings = _write_trace(stage, trace, training_epochs(entry, recording, trace) | entry.training)
        for number, part in enumerate(training, 1):
            _write_trace(stage / f"training-{number}", part, np.ones(len(part.epochs), bool))
        files = files_in(stage)
        template = jinja2.Template(_TEMPLATE.read_text(encoding="utf-8"), trim_blocks=True, keep_trailing_newline=True)
        text = template.render(entry=entry, name=folder.name, scene=trace.scene, headings=headings, files=files)
        write_text(stage / _README, text + _LISTING + "".join(f"- {name}\n" for name in files))
    return folder, [trace, *training]


def _own_files(folder: Path) -> Collection[str]:
    text = (folder / _README).read_text(encoding="utf-8", errors="replace") if (folder / _README).is_file() else ""
    if _LISTING not in text:
        raise not_ours(folder, "exported data set")
    return [_README, *(line.removeprefix("- ") for line in text.rpartition(_LISTING)[2].splitlines())]


def _write_trace(folder: Path, trace: Trace, trains: BoolArray) -> list[str]:
    """With the truth of the epochs that are training data. Returns the headings of epochs.csv."""
    frame, scene = trace.to_frame(), trace.scene
    rows = {name: frame[name].to_numpy() for name in frame.columns if not name.startswith("true_")}
    write_table(folder / "epochs.csv", {n: v.astype(int) if v.dtype == bool else v for n, v in rows.items()})
    times = {"epoch": np.arange(len(trace.epochs)), "time_s": trace.times_s}
    labels = {"segment": trace.segment_ids, "target": [epoch.target for epoch in trace.epochs]}
    times |= {name: np.array(texts, dtype=object) for name, texts in labels.items() if any(texts)}
    write_table(folder / "times.csv", times)
    if (known := trains & np.isfinite(trace.truth_m).all(axis=1)).any():
        write_table(folder / "truth.csv", {n: v[known] for n, v in (times | coordinates(trace.truth_m)).items()})
    if scene.anchor_ids:
        ids: dict[str, Any] = {"index": np.arange(len(scene.anchor_ids)), "id": scene.anchor_ids}
        write_table(folder / "anchors.csv", ids | coordinates(scene.anchors_m))
    facts = _facts(scene)
    write_table(folder / "scene.csv", {"name": list(facts), "value": np.array(list(facts.values()), dtype=object)})
    for sensor in scene.sensors:
        parts = [epoch.sensors[sensor] for epoch in trace.epochs]
        time_s, *values = np.concatenate(parts).T
        columns = {"epoch": np.repeat(times["epoch"], list(map(len, parts))), "time_s": time_s}
        names = ("speed_mps", "turn_radps") if sensor == "odometry" else ("x", "y", "z")
        write_table(folder / f"{sensor}.csv", columns | dict(zip(names, values, strict=True)))
    if scene.floor_plan:
        (folder / "floor-plan.png").write_bytes(scene.floor_plan.png)
    return list(rows)


def _facts(scene: Scene) -> dict[str, Any]:
    facts = {
        "track": scene.track,
        "frame": scene.frame,
        "sigma_m": scene.sigma_m,
        "motion": scene.assumed_motion,
        "seed": scene.seed,
        "height_m": scene.held_height_m,
        "signals": " ".join(scene.clock_signals) if scene.frame == "ecef" else None,
        **_point("start", scene.start_m),
        **_point("min", scene.limits_m[0]),
        **_point("max", scene.limits_m[1]),
        **{f"floor_{number}_m": level_m for number, level_m in enumerate(scene.floors_m, 1)},
        **{f"model_{name}": value for name, value in (scene.observation_model or {}).items()},
    }
    if plan := scene.floor_plan:
        facts |= dict(zip(("plan_left_m", "plan_right_m", "plan_bottom_m", "plan_top_m"), plan.extent_m, strict=True))
    return {name: value for name, value in facts.items() if value is not None}


def _point(name: str, point_m: FloatArray | None) -> dict[str, float]:
    values = () if point_m is None else zip("xyz", point_m.tolist(), strict=True)
    return {f"{name}_{axis}_m": value for axis, value in values if np.isfinite(value)}
