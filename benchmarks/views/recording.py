"""The facts that `inspect` prints about any recording."""

import numpy as np

from algorithms import Trace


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
    if (height_m := scene.held_height_m) is not None:
        given = "given" if scene.height_m is not None else "assumed from the anchors; set it with --height"
        found.append(("height", f"{height_m:.2f} m ({given})"))
    return [*found, *trace.details]
