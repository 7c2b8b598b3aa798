"""What `inspect` and `locate` say about any recording."""

import numpy as np

from algorithms import Trace
from datasets.files.notes import ASSUMED, assumptions


def facts(trace: Trace) -> list[tuple[str, str]]:
    scene, count = trace.scene, len(trace.epochs)
    segments = trace.segments
    times_s = [segment.times_s for segment in segments]
    steps_s = np.concatenate([np.diff(times) for times in times_s])
    with_truth = int(np.isfinite(trace.truth_m).all(axis=1).sum())
    found = [
        ("track", scene.track),
        ("epochs", f"{count:,}" + (f" in {len(segments):,} segments" if len(segments) > 1 else "")),
        ("duration", f"{sum(np.ptp(times) for times in times_s):,.1f} s"),
    ]
    if len(steps_s):
        found.append(("time between epochs", f"median {np.median(steps_s):.4g} s, longest {steps_s.max():.4g} s"))
    if targets := {epoch.target for epoch in trace.epochs} - {""}:
        found.append(("targets", f"{len(targets):,}"))
    if scene.anchor_ids:
        found.append(("anchors", f"{len(scene.anchor_ids):,}"))
    found.append(("measurements", ", ".join(sorted(scene.measurements))))
    found.append(("truth", f"at {with_truth:,} epochs" if with_truth else "none"))
    if scene.origin_deg:
        found.append(("frame", "east, north and up from {:.9f}, {:.9f}".format(*scene.origin_deg)))
    if scene.sensors:
        found.append(("sensors", ", ".join(scene.sensors)))
    if (height_m := scene.held_height_m) is not None:
        found.append(("height", f"{height_m:.2f} m ({'given' if scene.height_m is not None else 'assumed'})"))
    elif scene.frame == "local" and scene.anchor_ids:
        found.append(("height", "estimated"))
    found += [(ASSUMED, assumption) for assumption in assumptions(trace)]
    found += [("known defect", statement) for _, statement in trace.defects]
    return [*found, *(detail for detail in trace.details if detail[0] != ASSUMED)]
