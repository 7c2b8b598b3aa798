"""The results at a glance: on each recorded set, the baseline, the best of the papers, and the best of all."""

from collections.abc import Collection, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from reports.charts.errors import ErrorCharts
from reports.charts.model import log_axis, log_ticks
from reports.charts.palette import COLOURS, styles
from reports.charts.print_style import new_figure
from reports.folder import Results
from reports.tables.leaderboards import Record, groups, records
from reports.text import wording
from reports.text.table import Cell, Heading, Row, Table

BASELINE = "ls"
WIDTH_IN = 7.0
_LOOKS = {
    BASELINE: ("#777777", ":"),
    "Best from the papers": (COLOURS[0], "--"),
    "Best causal": (COLOURS[1], "-"),
    "Best offline": (COLOURS[2], "-"),
}
"""Each role's colour and dashes."""
_SHOWN_PERCENT = (3, 97)


def recorded_sets(results: Results) -> list[str]:
    tracks = [track for track, simulated in groups(results) if not simulated]
    infos = results.manifest.datasets
    return [name for track in tracks for name, info in infos.items() if info.track == track and not info.simulated]


def leaders(results: Results, dataset: str, papers: Collection[str]) -> dict[str, Record]:
    """The leaderboard's row for each role that has one. `papers` holds the keys of the papers that count."""

    def is_as_published(row: Record) -> bool:
        info = results.manifest.algorithms[row["algorithm"]]
        return info.paper is not None and info.paper["key"] in papers and not info.values

    rows = [row for row in records(results.leaderboard, dataset=dataset, status="ok") if row["ranked_median_m"] >= 0]
    causal = [row for row in rows if not row["offline"]]
    candidates = (
        [row for row in rows if row["algorithm"] == BASELINE],
        [row for row in causal if is_as_published(row)],
        causal,
        [row for row in rows if row["offline"]],
    )
    return {
        role: min(own, key=lambda row: row["ranked_median_m"])
        for role, own in zip(_LOOKS, candidates, strict=True)
        if own
    }


def headline_board(results: Results, papers: Collection[str]) -> Table:
    rows, infos = [], results.manifest.datasets
    for name in recorded_sets(results):
        found = leaders(results, name, papers)
        first = Cell(results.manifest.track_title(infos[name].track)), Cell(name + "†" * infos[name].training)
        rows.append(Row((*first, *(_cell(role, found.get(role)) for role in _LOOKS))))
    caption = "Median horizontal error in metres on the recorded sets. Each best is picked for that set."
    caption += " Offline estimators see later epochs."
    if any(infos[name].training for name in recorded_sets(results)):
        caption += " † marks training data."
    headings = (Heading(text, numeric=text == BASELINE) for text in ("Track", "Data set", *_LOOKS))
    return Table("headline", "Headline", caption, tuple(headings), tuple(rows))


def _cell(role: str, row: Record | None) -> Cell:
    if row is None:
        return Cell(wording.NONE)
    median_m = row["ranked_median_m"]
    return Cell(wording.figure(median_m), median_m, "" if role == BASELINE else row["algorithm"])


def headline_figure(results: Results, datasets: Sequence[str], papers: Collection[str]) -> Figure:
    """The error distributions of these sets, side by side. Call it inside `print_style`."""
    figure = new_figure(WIDTH_IN, 3.2)
    [panels] = figure.subplots(1, len(datasets), sharey=True, squeeze=False)
    for axes, dataset in zip(panels, datasets, strict=True):
        _draw_panel(axes, results, dataset, papers)
    panels[0].set(ylabel="Epochs within the error (%)", ylim=(0, 101), yticks=range(0, 101, 25))
    return figure


def _draw_panel(axes: Axes, results: Results, dataset: str, papers: Collection[str]) -> None:
    curves = {series.name: series for series in next(ErrorCharts(results, dataset, styles(results)).charts()).series}
    drawn, shown_m = set(), []
    for role, row in leaders(results, dataset, papers).items():
        if (label := row["algorithm"]) in drawn or label not in curves:
            continue
        drawn.add(label)
        curve, (colour, dashes) = curves[label], _LOOKS[role]
        note = "" if role == BASELINE else f" ({role.split()[-1]})"
        text = f"{wording.figure(row['ranked_median_m'])} m  {label}{note}"
        axes.plot(curve.x, curve.y, dashes, color=colour, linewidth=1.4, label=text, zorder=2 + (dashes != "-"))
        axes.plot(row["ranked_median_m"], 50, "o", color=colour, markersize=3.5, zorder=4)
        shown_m += curve.x[(curve.y >= _SHOWN_PERCENT[0]) & (curve.y <= _SHOWN_PERCENT[1])].tolist()
    limits_m = log_axis("", shown_m, 1.1).limits
    assert limits_m
    ticks_m = log_ticks(*limits_m)
    title = f"{results.manifest.track_title(results.manifest.datasets[dataset].track)}: {dataset}"
    axes.set_title(title, fontweight="bold", loc="left")
    axes.set(xscale="log", xlim=limits_m, xlabel="Horizontal error (m)")
    axes.set_xticks(ticks_m, [f"{tick_m:g}" for tick_m in ticks_m])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(linewidth=0.4, color="#e2e2e2")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(title="Median", alignment="left", title_fontsize=7, loc="upper left", bbox_to_anchor=(-0.05, -0.24))
