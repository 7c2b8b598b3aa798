"""A trace's scene, epochs and truth as an archive, so that a recording is parsed once for all its runs."""

from collections.abc import Collection
from dataclasses import fields
from typing import Any

import numpy as np

import algorithms
from algorithms import FloorPlan, Scene, Trace
from algorithms.core.columns import cut_into_epochs
from algorithms.core.sensors import Sensors
from datasets.errors import InputError
from datasets.files.archive import Archive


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
        arrays["edges"] = np.cumsum([0, *map(len, values)])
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
    arrays, stored = archive.arrays, archive.tables()
    columns = {name: array.tolist() for name, array in stored["values"].items()}
    rows = stored["rows"] | {name: tuple(array.tolist()) for name, array in stored.get("texts", {}).items()}
    scene: dict[str, Any] = {n: tuple(v) if isinstance(v, list) else v for n, v in archive.facts["scene"].items()}
    scene["sensors"] = tuple(name for name in scene["sensors"] if name in sensors)
    if names := scene["sensors"]:
        streams = [np.split(arrays[f"sensors/{name}"], arrays[f"edges/sensors/{name}"][1:-1]) for name in names]
        columns["sensors"] = [Sensors(dict(zip(names, own, strict=True))) for own in zip(*streams, strict=True)]
    if extent_m := scene["floor_plan"]:
        scene["floor_plan"] = FloorPlan(arrays["plan"].tobytes(), extent_m)
    epochs = cut_into_epochs(getattr(algorithms, archive.facts["epoch"]), arrays["edges"].tolist(), rows, **columns)
    truth_m = arrays.get("truth_m", np.full((len(epochs), 3), np.nan))
    return Trace(scene=Scene(**scene), epochs=epochs, truth_m=truth_m, segment_ids=tuple(archive.facts["segment_ids"]))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, frozenset):
        return sorted(value)
    if hasattr(value, "items"):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value
