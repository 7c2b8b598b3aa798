"""What accuracy costs in time, and how it follows a swept parameter."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from reports.charts.model import Axis, Chart, Series, log_axis
from reports.charts.palette import MUTED, Selection, Style
from reports.folder import Record, Results
from reports.results.schema import CLASSES
from reports.tables.cells import full_name
from reports.text.escaping import slug
from reports.text.wording import class_of

MOST_POINTS, SHOWN_POINTS = 40, 8
MOST_SWEEPS = 8


def pareto_front(costs: Sequence[float], errors: Sequence[float]) -> list[int]:
    """The points that no other beats in both, cheapest first."""
    front: list[int] = []
    for index in sorted(range(len(costs)), key=lambda i: (costs[i], errors[i])):
        if not front or errors[index] < errors[front[-1]]:
            front.append(index)
    return front


def cost_charts(selection: Selection, rows: Sequence[Record], error: str, label: str) -> Iterator[Chart]:
    """A chart for each machine, since times from different machines do not compare."""
    rows = [row for row in rows if math.isfinite(row[error]) and row[error] > 0 and row["epoch_mean_us"] > 0]
    if selection.chosen is not None:
        rows = [row for row in rows if row["algorithm"] in selection.chosen]
    machines = [machine for machine in dict.fromkeys(row["machine"] for row in rows) if machine != "several"]
    for machine in machines:
        own = [row for row in rows if row["machine"] == machine]
        featured = selection.among(own, SHOWN_POINTS)
        first = next(row for row in own if row["algorithm"] == featured[0])
        peers = [row for row in own if all(row[name] == first[name] for name in CLASSES)]
        front = [peers[i] for i in pareto_front([r["epoch_mean_us"] for r in peers], [r[error] for r in peers])]
        on_front = [row["algorithm"] for row in front[:: 1 + len(front) // SHOWN_POINTS]]
        shown = {*featured, *on_front}
        drawn = [row for index, row in enumerate(own) if index < MOST_POINTS or row["algorithm"] in shown]
        costs, errors = (np.array([row[name] for row in front]) for name in ("epoch_mean_us", error))
        series = [Series("Pareto front", costs, errors, MUTED, "steps")]
        for row in drawn:
            name, x, y = row["algorithm"], np.array([row["epoch_mean_us"]]), np.array([row[error]])
            labels = (name,) if name in on_front else ()
            series.append(Series(full_name(row), x, y, selection.styles[name], "markers", name in shown, labels))
        alike = ", ".join(class_of(first)) or "causal, with no survey"
        yield Chart(
            "cost" + (f"-{slug(machine)}" if len(machines) > 1 else ""),
            "Accuracy against time" + (f" on machine {machine}" if len(machines) > 1 else ""),
            f"Lower left is better. The front joins those of one class ({alike}) that no other beats in both.",
            log_axis("Time per epoch (µs)", [row["epoch_mean_us"] for row in drawn], 2.5),
            log_axis(label, [row[error] for row in drawn]),
            tuple(series),
        )


def sweep_charts(results: Results, dataset: str, styles: Mapping[str, Style]) -> Iterator[Chart]:
    """A curve for each set of runs that differ in one number alone."""
    sweeps: dict[tuple[str, str], dict[str, list[tuple[float, float, str]]]] = {}
    for row in results.rows("leaderboard", dataset=dataset, status="ok"):
        info = results.manifest.algorithms[row["algorithm"]]
        for key, value in info.values.items():
            if type(value) in (int, float) and np.isfinite(row["ranked_median_m"]):
                rest = ", ".join(f"{name}={other}" for name, other in info.values.items() if name != key)
                curve = sweeps.setdefault((info.name, key), {}).setdefault(rest or info.name, [])
                curve.append((value, row["ranked_median_m"], row["algorithm"]))
    for (name, key), curves in sweeps.items():
        series = [
            Series(
                rest,
                np.array([p[0] for p in sorted(points)]),
                np.array([p[1] for p in sorted(points)]),
                styles[points[0][2]],
                "curve",
            )
            for rest, points in curves.items()
            if len(points) > 1
        ][:MOST_SWEEPS]
        if series:
            values = np.concatenate([one.x for one in series])
            x_axis = log_axis(key, values) if values.min() > 0 and values.max() > 20 * values.min() else Axis(key)
            y_axis = Axis("Median horizontal error (m)")
            yield Chart(f"sweep-{slug(name)}-{slug(key)}", f"{name}: sweep of {key}", "", x_axis, y_axis, tuple(series))
