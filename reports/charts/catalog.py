"""Which figures a data set and a track have."""

from collections.abc import Mapping

from reports.charts.errors import ErrorCharts
from reports.charts.model import Chart
from reports.charts.palette import Style
from reports.charts.sky import sky_charts
from reports.charts.tradeoffs import cost_charts, sweep_charts
from reports.folder import Results
from reports.tables.leaderboards import records


def dataset_charts(results: Results, dataset: str, styles: Mapping[str, Style]) -> list[Chart]:
    errors = ErrorCharts(results, dataset, styles)
    rows = records(results.leaderboard, dataset=dataset, status="ok")
    return [
        *sweep_charts(results, dataset, styles),
        *errors.charts(),
        *cost_charts(rows, "ranked_median_m", "Median horizontal error (m)", styles),
        *sky_charts(results, dataset, errors.seed),
    ]


def track_charts(results: Results, track: str, simulated: bool, styles: Mapping[str, Style]) -> list[Chart]:
    rows = records(results.ranking, track=track, simulated=simulated)
    return list(cost_charts(rows, "ratio", f"Error ÷ that of {rows[0]['baseline']}", styles)) if rows else []
