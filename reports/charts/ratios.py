"""Error ratios in rows: each total with its interval, beside each venue's own."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reports.charts.model import Axis, Chart, Series, log_axis
from reports.charts.palette import COLOURS, MUTED, Selection, Style
from reports.folder import Results
from reports.tables.answers import Answer, venue_ratios
from reports.tables.cells import full_name
from reports.tables.groups import Group
from reports.text.escaping import one_line

MOST_ROWS = 20
_LINE_LENGTH = 26
_VENUE_OFFSET = 0.22
_FURTHEST_END = 3.0
"""An interval is cut off this many times beyond the ratios, which a wide one would squeeze together."""
_KEY = "A bar is the 95% interval, which needs three venues. A small ring is one venue."


@dataclass(frozen=True)
class _Ratio:
    names: tuple[str, ...]
    style: Style
    value: float
    low: float
    high: float
    venues: Mapping[str, float]


def ranking_chart(selection: Selection, groups: Sequence[Group]) -> Chart | None:
    results, ratios = selection.results, []
    for group in groups:
        for row in selection.in_ranking(group, MOST_ROWS):
            label = row["algorithm"]
            figures = row["ratio"], row["ratio_low"], row["ratio_high"], venue_ratios(results, group, label)
            ratios.append(_Ratio((full_name(row),), selection.styles[label], *figures))
    baselines = list(dict.fromkeys(row["baseline"] for group in groups for row in group.rows(results, "ranking")))
    if not ratios:
        return None
    axis = f"Error ÷ that of {baselines[0]}" if len(baselines) == 1 else "Error ÷ that of its class's baseline"
    return _chart("ranking", "Ranking", f"Further left is better. {_KEY}", axis, ratios)


def answer_chart(results: Results, answers: Sequence[Answer]) -> Chart | None:
    ratios = []
    for place, answer in enumerate(answers):
        group = answer.group
        notes = filter(None, (results.manifest.track_title(group.track), "simulated" * group.simulated, group.aids))
        names = ", ".join(notes), answer.algorithm, f"÷ {answer.rival}"
        style = Style(COLOURS[place] if place < len(COLOURS) else f"#{40 + place:02x}5577")
        ratios.append(_Ratio(names, style, answer.ratio, answer.low, answer.high, answer.venues))
    caption = f"Left of the line at 1, it beats the strongest baseline of its class. {_KEY}"
    return _chart("headline", "The answer for each track", caption, "Error ratio", ratios) if ratios else None


def _chart(key: str, title: str, caption: str, label: str, ratios: Sequence[_Ratio]) -> Chart:
    points = [1.0, *(value for one in ratios for value in (one.value, *one.venues.values()))]
    reach = min(points) / _FURTHEST_END, max(points) * _FURTHEST_END
    ends = np.clip([end for one in ratios for end in (one.low, one.high)], *reach)
    series = [Series("", np.ones(2), np.array([-1.0, len(ratios)]), MUTED, "rule")]
    for row, one in enumerate(ratios):
        if len(set(one.venues.values())) > 1:
            values = np.array(list(one.venues.values()))
            below = np.full(len(values), row + _VENUE_OFFSET)
            series.append(Series("", values, below, one.style, "rings", labels=tuple(one.venues)))
        if one.low < one.high:
            series.append(Series("", np.array([one.low, one.high]), np.full(2, row), one.style, "interval"))
        series.append(Series("", np.array([one.value]), np.array([row]), one.style, "total"))
    names = tuple("\n".join(line for name in one.names for line in _wrapped(name)) for one in ratios)
    rows = Axis("", limits=(len(ratios) - 0.45, -0.55), names=names)
    return Chart(key, title, caption, log_axis(label, [*points, *ends], 1.12), rows, tuple(series), "rows")


def _wrapped(name: str) -> list[str]:
    return textwrap.wrap(one_line(name), _LINE_LENGTH, max_lines=3, placeholder="…") or [""]
