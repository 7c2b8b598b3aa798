"""Which figures a data set and a ranking have."""

from reports.charts.errors import ErrorCharts
from reports.charts.model import Chart
from reports.charts.palette import Selection
from reports.charts.ratios import ranking_chart
from reports.charts.sky import sky_charts
from reports.charts.tradeoffs import cost_charts, sweep_charts
from reports.tables.groups import Group


def dataset_charts(selection: Selection, dataset: str) -> list[Chart]:
    errors = ErrorCharts(selection, dataset)
    return [
        *sweep_charts(selection.results, dataset, selection.styles),
        *errors.charts(),
        *dataset_cost_charts(selection, dataset),
        *sky_charts(selection.results, dataset, errors.seed),
    ]


def dataset_cost_charts(selection: Selection, dataset: str) -> list[Chart]:
    rows = selection.results.rows("leaderboard", dataset=dataset, status="ok")
    if rows and not rows[0]["scored_epochs"]:
        return list(cost_charts(selection, rows, "held_out_m", "Held-out misfit (m)"))
    return list(cost_charts(selection, rows, "ranked_median_m", "Median horizontal error (m)"))


def group_charts(selection: Selection, group: Group) -> list[Chart]:
    ranking = ranking_chart(selection, [group])
    return [ranking, *group_cost_charts(selection, group)] if ranking else []


def group_cost_charts(selection: Selection, group: Group) -> list[Chart]:
    rows = group.rows(selection.results, "ranking")
    return list(cost_charts(selection, rows, "ratio", f"Error ÷ that of {rows[0]['baseline']}")) if rows else []
