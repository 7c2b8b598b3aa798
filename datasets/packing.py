"""A trace's scene, epochs and truth as an archive, so that a recording is parsed once for all its runs."""

from collections.abc import Collection
from dataclasses import fields
from itertools import pairwise
from typing import Any

import numpy as np

import algorithms
from algorithms import FloorPlan, Scene, Trace
from algorithms.core.sensors import NO_SENSORS, Sensors
from datasets.errors import InputError
from datasets.files.npz import Archive


def pack(trace: Trace, *, with_truth: bool) -> Archive:
    kind = type(trace.epochs[0])
    if getattr(algorithms, kind.__name__, None) is not kind:
        raise InputError(f"{trace.name}: the adapter made {kind.__name__} epochs; use the classes of `algorithms`")
    arrays = {"truth_m": trace.truth_m} if with_truth else {}
    for name in (field.name for field in fields(kind) if field.name != "sensors"):
        values = [getattr(epoch, name) for epoch in trace.epochs]
        if isinstance(values[0], np.ndarray):
            arrays[f"rows/{name}"] = np.concatenate(values)
        elif isinstance(values[0], tuple | list):
            arrays[f"texts/{name}"] = np.array([text for value in values for text in value], dtype=str)
        else:
            arrays[f"values/{name}"] = np.array(values)
            continue
        arrays[f"edges/{name}"] = np.cumsum([0, *map(len, values)])
    for name in trace.scene.sensors:
        values = [epoch.sensors[name] for epoch in trace.epochs]
        arrays[f"sensors/{name}"] = np.concatenate(values)
        arrays[f"edges/sensors/{name}"] = np.cumsum([0, *map(len, values)])
    scene = {field.name: _plain(getattr(trace.scene, field.name)) for field in fields(Scene)}
    if plan := trace.scene.floor_plan:
        arrays["plan"], scene["floor_plan"] = np.frombuffer(plan.png, np.uint8), list(plan.extent_m)
    return Archive({"epoch": kind.__name__, "scene": scene, "segment_ids": list(trace.segment_ids)}, arrays)


def unpack(archive: Archive, sensors: Collection[str] = ()) -> Trace:
    """The trace, with only these of its other sensors."""
    columns: dict[str, list[Any]] = {}
    for key, array in archive.arrays.items():
        form, _, name = key.partition("/")
        if form == "values":
            columns[name] = array.tolist()
        elif form in ("rows", "texts"):
            spans = pairwise(archive.arrays[f"edges/{name}"].tolist())
            whole = array if form == "rows" else tuple(array.tolist())
            parts = [whole[start:end] for start, end in spans]
            columns[name] = _frozen(parts) if form == "rows" else parts
    scene: dict[str, Any] = {n: tuple(v) if isinstance(v, list) else v for n, v in archive.facts["scene"].items()}
    scene["sensors"] = tuple(name for name in scene["sensors"] if name in sensors)
    if scene["sensors"]:
        arrays, names = archive.arrays, scene["sensors"]
        streams = [np.split(arrays[f"sensors/{name}"], arrays[f"edges/sensors/{name}"][1:-1]) for name in names]
        columns["sensors"] = [Sensors(dict(zip(names, rows, strict=True))) for rows in zip(*streams, strict=True)]
    if extent_m := scene["floor_plan"]:
        scene["floor_plan"] = FloorPlan(archive.arrays["plan"].tobytes(), extent_m)
    kind = getattr(algorithms, archive.facts["epoch"])
    epochs = _restored(kind, {"sensors": [NO_SENSORS] * len(columns["time_s"])} | columns)
    truth_m = archive.arrays.get("truth_m", np.full((len(epochs), 3), np.nan))
    return Trace(scene=Scene(**scene), epochs=epochs, truth_m=truth_m, segment_ids=tuple(archive.facts["segment_ids"]))


def _frozen(views: list[Any]) -> list[Any]:
    """Read-only copies, since a view's `base` would lead to later epochs."""
    copies = list(map(np.ndarray.copy, views))
    for copy in copies:
        copy.setflags(False)
    return copies


def _restored(kind: type, columns: dict[str, list[Any]]) -> tuple[Any, ...]:
    """Without the checks of the constructor, which they have passed before, and which would take most of the time."""
    epochs: tuple[Any, ...] = tuple(object.__new__(kind) for _ in columns["time_s"])
    for field in fields(kind):
        set_field = getattr(kind, field.name).__set__
        for epoch, value in zip(epochs, columns[field.name], strict=True):
            set_field(epoch, value)
    return epochs


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, frozenset):
        return sorted(value)
    if hasattr(value, "items"):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value
