"""The report: a static site that works from disk, with no network."""

import shutil
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2

from reports.charts.catalog import dataset_charts, group_charts
from reports.charts.interactive import height_px, plotly_figure
from reports.charts.palette import Selection
from reports.charts.ratios import answer_chart
from reports.folder import Results
from reports.tables import findings, leaderboards
from reports.tables.answers import all_answers, answer_board
from reports.tables.groups import Group, groups, tracks
from reports.tables.rankings import track_board
from reports.text import wording
from reports.text.escaping import slug
from reports.text.table import Table

_HERE = Path(__file__).parent
MOST_ROWS = 400
"""A longer table is cut short on its page, which then points to `summary.csv`."""


def write_site(
    results: Results, folder: Path, downloads: Sequence[str] = (), selection: Selection | None = None
) -> None:
    """`downloads` are further files in the folder, for the site to link to."""
    site = _Site(selection or Selection(results), folder, downloads)
    manifest = results.manifest
    sections = {track: [site.section(group) for group in groups(results, track)] for track in tracks(results)}
    answers = all_answers(results)
    site.page(
        "index.html",
        "overview.html",
        sections=sections,
        without_truth=site.boards_without_truth(),
        chart=answer_chart(results, answers),
        answers=answer_board(results, answers),
        problems=findings.problems(results),
        notes=findings.unmatched(results),
        skipped=findings.skipped(results),
    )
    site.page("about.html", "about.html")
    for track in sections:
        site.page(f"tracks/{slug(track)}.html", "track.html", track=track, sections=sections[track])
    for dataset in manifest.datasets:
        site.dataset_page(dataset)
    by_name: dict[str, list[str]] = {}
    for label, info in manifest.algorithms.items():
        by_name.setdefault(info.name, []).append(label)
    for name, labels in by_name.items():
        board = leaderboards.algorithm_board(results, labels)
        site.page(f"algorithms/{slug(name)}.html", "algorithm.html", info=manifest.algorithms[labels[0]], board=board)
    _copy_assets(folder / "assets")


@cache
def templates() -> jinja2.Environment:
    found = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        bytecode_cache=_compiled_templates(),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    found.filters |= {"slug": slug, "plotly": plotly_figure, "height_px": height_px}
    return found


def _compiled_templates() -> jinja2.BytecodeCache | None:
    """Compiling them takes longer than writing a small report. Jinja keeps them in a folder of this user's alone."""
    try:
        return jinja2.FileSystemBytecodeCache(pattern="tofbench-%s.cache")
    except (OSError, RuntimeError):
        return None


class _Site:
    def __init__(self, selection: Selection, folder: Path, downloads: Sequence[str]) -> None:
        self.results, self.folder, self.selection = selection.results, folder, selection
        self.shared: dict[str, Any] = {
            "manifest": self.results.manifest,
            "tracks": tracks(self.results),
            "styles": selection.styles,
            "downloads": {stem: list(files) for stem, files in groupby(downloads, lambda f: f.rpartition(".")[0])},
            "most_rows": MOST_ROWS,
            "wording": wording,
        }

    def page(self, file: str, template: str, **values: Any) -> None:
        path = self.folder / file
        path.parent.mkdir(exist_ok=True)
        text = templates().get_template(template).render(self.shared, root="../" * file.count("/"), **values)
        path.write_text(text, encoding="utf-8", errors="replace")

    def section(self, group: Group) -> dict[str, Any]:
        return {
            "group": group,
            "findings": findings.track_findings(self.results, group),
            "ranking": track_board(self.results, group, medians=False),
            "board": track_board(self.results, group),
            "charts": group_charts(self.selection, group),
        }

    def boards_without_truth(self) -> dict[str, Table]:
        """Such a set is in no ranking, so the overview shows its own leaderboard."""
        scored = {row["dataset"] for row in self.results.rows("leaderboard") if row["scored_epochs"]}
        names = [name for name in self.results.manifest.datasets if name not in scored]
        return {name: leaderboards.dataset_board(self.results, name) for name in names}

    def dataset_page(self, dataset: str) -> None:
        runs = self.results.rows("leaderboard", dataset=dataset, status="ok")
        self.page(
            f"datasets/{slug(dataset)}.html",
            "dataset.html",
            name=dataset,
            info=self.results.manifest.datasets[dataset],
            findings=findings.dataset_findings(self.results, dataset),
            notes=[f"{run['algorithm']}: {run['reason']}" for run in runs if run["reason"] and not run["reference"]],
            board=leaderboards.dataset_board(self.results, dataset),
            details=leaderboards.dataset_details(self.results, dataset),
            charts=dataset_charts(self.selection, dataset),
        )


def _copy_assets(folder: Path) -> None:
    plotly = find_spec("plotly")
    assert plotly and plotly.origin
    folder.mkdir(exist_ok=True)
    for file in (*(_HERE / "static").iterdir(), Path(plotly.origin).parent / "package_data" / "plotly.min.js"):
        shutil.copyfile(file, folder / file.name)
