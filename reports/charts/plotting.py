"""`Results.plot`: one of the report's figures, as matplotlib draws it for print."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from matplotlib.figure import Figure

from reports.charts.catalog import dataset_cost_charts, group_cost_charts
from reports.charts.errors import ErrorCharts
from reports.charts.model import Chart
from reports.charts.palette import Selection
from reports.charts.print_style import print_style
from reports.charts.printed import print_figure
from reports.charts.ratios import answer_chart, ranking_chart
from reports.folder import Results
from reports.results.errors import ResultsError
from reports.tables.answers import all_answers
from reports.tables.groups import Group, groups, tracks

KINDS = ("cdf", "track", "time", "cost", "ranking")


def plot(results: Results, kind: str, dataset: str | None, algorithms: str | Sequence[str] | None) -> Figure:
    if kind not in KINDS:
        raise ResultsError(f'there is no figure of the kind "{kind}"; {_choices(kind, KINDS)}')
    chosen = None if algorithms is None else _labels(results, algorithms)
    selection, names = Selection(results, chosen), list(results.manifest.datasets)
    known = [*names, *(tracks(results) if kind in ("cost", "ranking") else ())]
    if dataset is not None and dataset not in known:
        raise ResultsError(f'the results have no data set "{dataset}"; {_choices(dataset, known)}')
    dataset = names[0] if dataset is None and len(names) == 1 else dataset
    if kind == "ranking" and dataset is None and len(tracks(results)) > 1 and chosen is None:
        chart = answer_chart(results, all_answers(results))
    else:
        chart = next((one for one in _charts(selection, kind, dataset) if one and one.key.startswith(kind)), None)
    if chart is None or (kind != "ranking" and not any(one.shown for one in chart.series)):
        raise ResultsError(
            f"there is no {kind} figure of {dataset or 'these results'}: it needs truth, and a run that succeeded"
        )
    with print_style():
        return print_figure(chart)


def _charts(selection: Selection, kind: str, dataset: str | None) -> Iterable[Chart | None]:
    results = selection.results
    if kind == "ranking":
        return [ranking_chart(selection, _groups(results, dataset))]
    if kind == "cost" and dataset not in results.manifest.datasets:
        return (chart for group in _groups(results, dataset) for chart in group_cost_charts(selection, group))
    if dataset is None:
        raise ResultsError(f"name the data set to draw, as dataset=…; {_choices('', results.manifest.datasets)}")
    if not selection.featured(dataset):
        return []
    return dataset_cost_charts(selection, dataset) if kind == "cost" else ErrorCharts(selection, dataset).charts()


def _groups(results: Results, name: str | None) -> list[Group]:
    """Those of a data set's track and kind; or of a track, with recorded data if it has any."""
    info = results.manifest.datasets.get(name or "")
    if name is None and len(tracks(results)) > 1:
        raise ResultsError(f"name the track to draw, as dataset=…; {_choices('', tracks(results))}")
    found = [group for group in groups(results, info.track if info else name) if group.rows(results, "ranking")]
    return [group for group in found if group.simulated == (info or found[0]).simulated]


def _labels(results: Results, algorithms: str | Sequence[str]) -> list[str]:
    """An estimator class, or an instance, stands for its name."""
    given = [algorithms] if isinstance(algorithms, str) or hasattr(algorithms, "name") else algorithms
    labels = []
    for text in (str(getattr(item, "name", item)) for item in given):
        if not (found := results.manifest.labels_of(text)):
            raise ResultsError(f'the results have no algorithm "{text}"; {_choices(text, results.manifest.algorithms)}')
        labels += found
    return labels


def _choices(word: object, choices: Iterable[str]) -> str:
    known = list(choices)
    close = get_close_matches(str(word), known, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
