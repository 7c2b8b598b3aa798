"""A results folder made ready for others: the site, print figures, tables and references."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from reports.charts.catalog import dataset_charts, group_charts
from reports.charts.model import Chart
from reports.charts.palette import Selection
from reports.charts.print_style import print_style
from reports.charts.printed import print_figure
from reports.charts.ratios import answer_chart
from reports.folder import Results, floor_plan_file, write_summary_csv
from reports.pages.bibliography import bibtex
from reports.pages.methods import methods_latex, methods_markdown
from reports.pages.site import write_site
from reports.results.manifest import Command
from reports.results.staging import files_in, not_ours, staged
from reports.results.summaries import records, table_of
from reports.tables.answers import all_answers, answer_board
from reports.tables.groups import groups
from reports.tables.leaderboards import dataset_board
from reports.tables.rankings import track_board
from reports.text.escaping import slug
from reports.text.privacy import coordinates_in, without_numbers, without_paths, without_user
from reports.text.table import Table

LISTING = ".tofbench-files"
_NO_STAMPS: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
"""So that publishing the same results again changes no file."""


def own_files(folder: Path) -> list[str]:
    if (folder / LISTING).is_file():
        return [LISTING, *(folder / LISTING).read_text(encoding="utf-8", errors="replace").splitlines()]
    if all(path.name in (".git", "CNAME") for path in folder.iterdir()):  # a new checkout for GitHub Pages
        return []
    raise not_ours(folder, "published site")


def publish(
    results: Results,
    out: Path,
    *,
    floor_plans: bool = True,
    on_done: Callable[[str], None],
    names: Mapping[str, str] | None = None,
    draw_all: bool = False,
) -> None:
    """`on_done` is called with each data set's name. `names` has the text to show for an algorithm's label."""
    results = _PublicResults(results, floor_plans, names or {})
    selection = Selection(results, list(results.manifest.algorithms) if draw_all else None)
    with staged(out, own_files) as stage:
        for name in ("figures", "tables"):
            (stage / name).mkdir()
        for table in _tables(results):
            paper = table.essentials()
            for suffix, text in (("tex", paper.latex()), ("md", table.markdown()), ("csv", table.csv())):
                _write(stage / "tables" / f"{table.key}.{suffix}", text)
        for key, chart in _charts(selection, on_done):
            save_chart(chart, stage / "figures" / key)
        _write(stage / "references.bib", bibtex(results.manifest))
        _write(stage / "methods.tex", methods_latex(results))
        _write(stage / "methods.md", methods_markdown(results))
        write_site(results, stage, files_in(stage), selection)
        for dataset in results.manifest.datasets:
            if png := results.floor_plan(dataset):
                (stage / floor_plan_file(dataset)).parent.mkdir(exist_ok=True)
                (stage / floor_plan_file(dataset)).write_bytes(png)
        write_summary_csv(stage, results.rows("summary"))
        _write(stage / ".nojekyll", "")
        _write(stage / LISTING, "".join(f"{name}\n" for name in files_in(stage)))


def save_chart(chart: Chart, stem: Path, formats: tuple[str, ...] = tuple(_NO_STAMPS)) -> None:
    with print_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = print_figure(chart)
        for suffix in formats:
            figure.savefig(f"{stem}.{suffix}", metadata=_NO_STAMPS[suffix])
            figure.set_layout_engine(None)  # it is laid out now, and with any engine it would be drawn twice


def _write(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def _tables(results: Results) -> Iterator[Table]:
    boards = [answer_board(results, all_answers(results)), *(track_board(results, g) for g in groups(results))]
    boards += [dataset_board(results, dataset) for dataset in results.manifest.datasets]
    return (board for board in boards if board.rows)


def _charts(selection: Selection, on_done: Callable[[str], None]) -> Iterator[tuple[str, Chart]]:
    results = selection.results
    if headline := answer_chart(results, all_answers(results)):
        yield headline.key, headline
    for group in groups(results):
        for chart in group_charts(selection, group):
            yield f"{group.key}-{chart.key}", chart
    for dataset in results.manifest.datasets:
        for chart in dataset_charts(selection, dataset):
            yield f"{slug(dataset)}-{chart.key}", chart
        on_done(dataset)


class _PublicResults(Results):
    """The same results, without local paths and coordinates. A label that was changed is known by its new text."""

    def __init__(self, private: Results, floor_plans: bool, names: Mapping[str, str]) -> None:
        manifest = private.manifest
        on_earth = [info for info in manifest.datasets.values() if info.frame == "ecef"]
        hidden = partial(without_numbers, numbers=[n for info in on_earth for n in coordinates_in(info.options)])
        commands = [Command(typed=text, portable=text) for text in (hidden(c.portable) for c in manifest.commands)]
        self._labels = {name: label for label, name in names.items()}
        for place, label in enumerate(label for label in manifest.algorithms if label not in names):
            shown = without_paths(label)
            self._labels[f"{shown} ({place})" if shown in self._labels else shown] = label
        self._public = {label: shown for shown, label in self._labels.items()}
        public = without_paths(replace(manifest, commands=commands, algorithms={}))
        public.algorithms = {self._public[label]: without_paths(info) for label, info in manifest.algorithms.items()}
        public.datasets = {
            name: without_paths(replace(info, options={key: hidden(text) for key, text in info.options.items()}))
            for name, info in manifest.datasets.items()
        }
        super().__init__(private.folder, public)
        self._private, self._floor_plans = private, floor_plans

    def floor_plan(self, dataset: str) -> bytes | None:
        return super().floor_plan(dataset) if self._floor_plans else None

    def _load(self, name: str) -> Any:
        stored = self._private._stored(name)
        rows = [dict(row) for row in records(stored)]
        for row in rows:
            for column in {"algorithm", "baseline", "against", "strongest"} & row.keys():
                row[column] = self._public.get(row[column], row[column])
            if "reason" in row:
                row["reason"] = without_user(without_paths(row["reason"]))
        return table_of(rows, stored.column_names)

    def _read(self, name: str, names: Any, where: Any) -> Any:
        own = {key: self._labels[value] if key == "algorithm" else value for key, value in where.items()}
        return self._private._read(name, names, own)
