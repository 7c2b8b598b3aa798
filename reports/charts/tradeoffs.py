"""What accuracy costs in time, and how it follows a swept parameter."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from reports.charts.model import Axis, Chart, Series, log_axis
from reports.charts.palette import MUTED, Style
from reports.folder import Results
from reports.tables.leaderboards import Record, records
from reports.text.escaping import slug

MOST_POINTS = 30
MOST_SWEEPS = 8


def pareto_front(costs: Sequence[float], errors: Sequence[float]) -> list[int]:
    """The points that no other beats in both, cheapest first."""
    front: list[int] = []
    for index in sorted(range(len(costs)), key=lambda i: (costs[i], errors[i])):
        if not front or errors[index] < errors[front[-1]]:
            front.append(index)
    return front


def cost_charts(rows: Sequence[Record], error: str, label: str, styles: Mapping[str, Style]) -> Iterator[Chart]:
    """A chart for each machine, since times from different machines do not compare."""
    rows = [row for row in rows if np.isfinite(row[error]) and row[error] > 0 and row["epoch_mean_us"] > 0]
    machines = [machine for machine in dict.fromkeys(row["machine"] for row in rows) if machine != "several"]
    for machine in machines:
        own = [row for row in rows if row["machine"] == machine]
        causal = [row for row in own if not row["offline"]]
        front = [causal[i] for i in pareto_front([r["epoch_mean_us"] for r in causal], [r[error] for r in causal])]
        drawn = [row for index, row in enumerate(own) if index < MOST_POINTS or row in front]
        costs, errors = (np.array([row[name] for row in front]) for name in ("epoch_mean_us", error))
        series = [Series("Pareto front", costs, errors, MUTED, "steps")]
        for row in drawn:
            name = row["algorithm"] + (" (offline)" if row["offline"] else "")
            x, y = np.array([row["epoch_mean_us"]]), np.array([row[error]])
            labels = (row["algorithm"],) if row in front else ()
            series.append(Series(name, x, y, styles[row["algorithm"]], "markers", labels=labels))
        yield Chart(
            "cost" + (f"-{slug(machine)}" if len(machines) > 1 else ""),
            "Accuracy against time" + (f" on machine {machine}" if len(machines) > 1 else ""),
            "Lower left is better. The front joins the causal estimators that no other beats in both.",
            log_axis("Time per epoch (µs)", [row["epoch_mean_us"] for row in drawn], 2.5),
            log_axis(label, [row[error] for row in drawn]),
            tuple(series),
        )


def sweep_charts(results: Results, dataset: str, styles: Mapping[str, Style]) -> Iterator[Chart]:
    """A curve for each set of runs that differ in one number alone."""
    sweeps: dict[tuple[str, str], dict[str, list[tuple[float, float, str]]]] = {}
    for row in records(results.leaderboard, dataset=dataset, status="ok"):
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
