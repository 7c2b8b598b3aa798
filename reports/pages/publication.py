"""A results folder made ready for others: the site, print figures, tables and references."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from reports.charts.catalog import dataset_charts, track_charts
from reports.charts.model import Chart
from reports.charts.palette import styles
from reports.charts.print_style import print_style
from reports.charts.printed import print_figure
from reports.folder import Results, floor_plan_file, write_summary_csv
from reports.pages.bibliography import bibtex
from reports.pages.site import write_site
from reports.results.manifest import Command
from reports.results.staging import files_in, not_ours, staged
from reports.tables import leaderboards
from reports.text import wording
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


def publish(results: Results, out: Path, *, floor_plans: bool = True, on_done: Callable[[str], None]) -> None:
    """`on_done` is called with each data set's name."""
    results = _PublicResults(results, floor_plans)
    with staged(out, own_files) as stage:
        for name in ("figures", "tables"):
            (stage / name).mkdir()
        for table in _tables(results):
            paper = table.essentials()
            for suffix, text in (("tex", paper.latex()), ("md", table.markdown()), ("csv", table.csv())):
                _write(stage / "tables" / f"{table.key}.{suffix}", text)
        for key, chart in _charts(results, on_done):
            save_chart(chart, stage / "figures" / key)
        _write(stage / "references.bib", bibtex(results.manifest))
        write_site(results, stage, files_in(stage))
        for dataset in results.manifest.datasets:
            if png := results.floor_plan(dataset):
                (stage / floor_plan_file(dataset)).parent.mkdir(exist_ok=True)
                (stage / floor_plan_file(dataset)).write_bytes(png)
        write_summary_csv(stage, results.summary)
        _write(stage / ".nojekyll", "")
        _write(stage / LISTING, "".join(f"{name}\n" for name in files_in(stage)))


def save_chart(chart: Chart, stem: Path, formats: tuple[str, ...] = tuple(_NO_STAMPS)) -> None:
    with print_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = print_figure(chart)
        for suffix in formats:
            figure.savefig(f"{stem}.{suffix}", metadata=_NO_STAMPS[suffix])
            figure.set_layout_engine("none")  # it is laid out now, and doing so again would double the time


def _write(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def _tables(results: Results) -> Iterator[Table]:
    boards = [leaderboards.track_board(results, *group) for group in leaderboards.groups(results)]
    boards += [leaderboards.dataset_board(results, dataset) for dataset in results.manifest.datasets]
    return (board for board in boards if board.rows)


def _charts(results: Results, on_done: Callable[[str], None]) -> Iterator[tuple[str, Chart]]:
    colours = styles(results)
    for track, simulated in leaderboards.groups(results):
        for chart in track_charts(results, track, simulated, colours):
            yield f"{slug(track)}-{wording.origin(simulated)}-{chart.key}", chart
    for dataset in results.manifest.datasets:
        for chart in dataset_charts(results, dataset, colours):
            yield f"{slug(dataset)}-{chart.key}", chart
        on_done(dataset)


class _PublicResults(Results):
    """The same results, without local paths and coordinates. A label that held a path is known by its new text."""

    def __init__(self, private: Results, floor_plans: bool) -> None:
        manifest = private.manifest
        on_earth = [info for info in manifest.datasets.values() if info.frame == "ecef"]
        hidden = partial(without_numbers, numbers=[n for info in on_earth for n in coordinates_in(info.options)])
        commands = [Command(typed=text, portable=text) for text in (hidden(c.portable) for c in manifest.commands)]
        self._public: dict[str, str] = {}
        for label in manifest.algorithms:
            shown = without_paths(label)
            self._public[label] = f"{shown} ({len(self._public)})" if shown in self._public.values() else shown
        public = without_paths(replace(manifest, commands=commands))
        public.algorithms = {self._public[label]: without_paths(info) for label, info in manifest.algorithms.items()}
        public.datasets = {
            name: without_paths(replace(info, options={key: hidden(text) for key, text in info.options.items()}))
            for name, info in manifest.datasets.items()
        }
        super().__init__(private.folder, public)
        self._private, self._floor_plans = private, floor_plans
        self._labels = {shown: label for label, shown in self._public.items()}

    def floor_plan(self, dataset: str) -> bytes | None:
        return super().floor_plan(dataset) if self._floor_plans else None

    def _summary_table(self, name: str) -> Any:
        table = self._private._summary_table(name)
        for column in {"algorithm", "baseline", "against"} & set(table):
            table[column] = table[column].map(self._public)
        if "reason" in table:
            table["reason"] = table["reason"].map(lambda reason: without_user(without_paths(reason)))
        return table

    def _read(self, name: str, names: Any, where: Any) -> Any:
        own = {key: self._labels[value] if key == "algorithm" else value for key, value in where.items()}
        return self._private._read(name, names, own)
