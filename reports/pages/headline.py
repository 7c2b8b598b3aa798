"""The README's figure: on some recordings, least squares, the strongest baseline, and the best of the rest."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from reports.charts.errors import ErrorCharts
from reports.charts.model import log_axis, log_ticks
from reports.charts.palette import COLOURS, Selection
from reports.charts.print_style import new_figure
from reports.folder import Record, Results
from reports.text import wording

BASELINE = "ls"
WIDTH_IN = 7.0
_LOOKS = {
    BASELINE: ("#777777", ":"),
    "Best baseline": (COLOURS[0], "--"),
    "Best causal": (COLOURS[1], "-"),
    "Best offline": (COLOURS[2], "-."),
}
"""Each role's colour and dashes."""
_SHOWN_PERCENT = (3, 97)


def leaders(results: Results, dataset: str) -> dict[str, Record]:
    """The leaderboard's row for each role that has one, among the runs with no survey and no other sensors."""
    ran = results.rows("leaderboard", dataset=dataset, status="ok", survey=False, sensors=False, reference=False)
    rows = [row for row in ran if row["ranked_median_m"] >= 0]
    causal = [row for row in rows if not row["offline"]]
    is_baseline = {row["algorithm"]: results.manifest.algorithms[row["algorithm"]].role == "baseline" for row in rows}
    candidates = (
        [row for row in rows if row["algorithm"] == BASELINE],
        [row for row in causal if is_baseline[row["algorithm"]]],
        [row for row in causal if not is_baseline[row["algorithm"]]],
        [row for row in rows if row["offline"]],
    )
    return {role: own[0] for role, own in zip(_LOOKS, candidates, strict=True) if own}


def headline_figure(results: Results, datasets: Sequence[str]) -> Figure:
    """The error distributions of these sets, side by side. Call it inside `print_style`."""
    figure = new_figure(WIDTH_IN, 2.9)
    figure.set_layout_engine("constrained", rect=(0, 0.24, 1, 0.76))  # the legends stand below
    [panels] = figure.subplots(1, len(datasets), sharey=True, squeeze=False)
    for axes, dataset in zip(panels, datasets, strict=True):
        _draw_panel(axes, results, dataset)
    panels[0].set(ylabel="Epochs within the error (%)", ylim=(0, 101), yticks=range(0, 101, 25))
    return figure


def _draw_panel(axes: Axes, results: Results, dataset: str) -> None:
    rows = leaders(results, dataset)
    errors = ErrorCharts(Selection(results, [row["algorithm"] for row in rows.values()]), dataset)
    by_name = {series.name: series for series in next(errors.charts()).series}
    curves = {label: by_name[name] for label, name in errors.names.items() if name in by_name}
    drawn, shown_m = set(), []
    for role, row in rows.items():
        if (label := row["algorithm"]) in drawn or label not in curves:
            continue
        drawn.add(label)
        curve, (colour, dashes) = curves[label], _LOOKS[role]
        name = results.manifest.algorithms[label].name
        text = f"{wording.figure(row['ranked_median_m'])} m  {name}{' (offline)' * row['offline']}"
        axes.plot(curve.x, curve.y, dashes, color=colour, linewidth=1.4, label=text, zorder=2 + (dashes != "-"))
        axes.plot(row["ranked_median_m"], 50, "o", color=colour, markersize=3.5, zorder=4)
        shown_m += curve.x[(curve.y >= _SHOWN_PERCENT[0]) & (curve.y <= _SHOWN_PERCENT[1])].tolist()
    limits_m = log_axis("", shown_m, 1.1).limits
    assert limits_m
    ticks_m = log_ticks(*limits_m, most=6)
    title = f"{results.manifest.track_title(results.manifest.datasets[dataset].track)}: {dataset}"
    axes.set_title(title, fontweight="bold", fontsize=7, loc="left")
    axes.set(xscale="log", xlim=limits_m, xlabel="Horizontal error (m)")
    axes.set_xticks(ticks_m, [f"{tick_m:g}" for tick_m in ticks_m])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(linewidth=0.4, color="#e2e2e2")
    axes.spines[["top", "right"]].set_visible(False)
    legend = axes.legend(
        title="Median",
        alignment="left",
        title_fontsize=7,
        loc="upper left",
        bbox_to_anchor=(-0.05, -0.24),
        fontsize=6,
        borderpad=0,
    )
    legend.set_in_layout(False)
