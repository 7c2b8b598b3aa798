"""The report: a static site that works from disk, with no network."""

import shutil
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2

from reports.charts.catalog import dataset_charts, track_charts
from reports.charts.interactive import plotly_figure
from reports.charts.palette import styles
from reports.folder import Results
from reports.tables import findings, leaderboards
from reports.text import wording
from reports.text.escaping import slug

_HERE = Path(__file__).parent
MOST_ROWS = 400
"""A longer table is cut short on its page, which then points to `summary.csv`."""


def write_site(results: Results, folder: Path, downloads: Sequence[str] = ()) -> None:
    """`downloads` are further files in the folder, for the site to link to."""
    site = _Site(results, folder, downloads)
    manifest = results.manifest
    tracks = list(dict.fromkeys(track for track, _ in leaderboards.groups(results)))
    site.shared |= {"tracks": tracks}
    sections = {track: [site.section(*group) for group in leaderboards.groups(results, track)] for track in tracks}
    site.page("index.html", "overview.html", sections=sections, problems=findings.problems(results))
    site.page("about.html", "about.html")
    for track in tracks:
        site.page(f"tracks/{slug(track)}.html", "track.html", track=track, sections=sections[track])
    for dataset in manifest.datasets:
        site.dataset_page(dataset)
    for name in dict.fromkeys(info.name for info in manifest.algorithms.values()):
        labels = [label for label, info in manifest.algorithms.items() if info.name == name]
        board = leaderboards.algorithm_board(results, labels)
        site.page(f"algorithms/{slug(name)}.html", "algorithm.html", info=manifest.algorithms[labels[0]], board=board)
    _copy_assets(folder / "assets")


@cache
def templates() -> jinja2.Environment:
    found = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    found.filters |= {"slug": slug, "plotly": plotly_figure}
    return found


class _Site:
    def __init__(self, results: Results, folder: Path, downloads: Sequence[str]) -> None:
        self.results, self.folder, self.styles = results, folder, styles(results)
        self.shared: dict[str, Any] = {
            "manifest": results.manifest,
            "styles": self.styles,
            "downloads": {stem: list(files) for stem, files in groupby(downloads, lambda f: f.rpartition(".")[0])},
            "most_rows": MOST_ROWS,
            "wording": wording,
        }

    def page(self, file: str, template: str, **values: Any) -> None:
        path = self.folder / file
        path.parent.mkdir(exist_ok=True)
        text = templates().get_template(template).render(self.shared, root="../" * file.count("/"), **values)
        path.write_text(text, encoding="utf-8", errors="replace")

    def section(self, track: str, simulated: bool) -> dict[str, Any]:
        return {
            "simulated": simulated,
            "findings": findings.track_findings(self.results, track, simulated),
            "board": leaderboards.track_board(self.results, track, simulated),
            "charts": track_charts(self.results, track, simulated, self.styles),
        }

    def dataset_page(self, dataset: str) -> None:
        runs = leaderboards.records(self.results.leaderboard, dataset=dataset, status="ok")
        self.page(
            f"datasets/{slug(dataset)}.html",
            "dataset.html",
            name=dataset,
            info=self.results.manifest.datasets[dataset],
            findings=findings.dataset_findings(self.results, dataset),
            notes=[f"{run['algorithm']}: {run['reason']}" for run in runs if run["reason"]],
            board=leaderboards.dataset_board(self.results, dataset),
            details=leaderboards.dataset_details(self.results, dataset),
            charts=dataset_charts(self.results, dataset, self.styles),
        )


def _copy_assets(folder: Path) -> None:
    plotly = find_spec("plotly")
    assert plotly and plotly.origin
    folder.mkdir(exist_ok=True)
    for file in (*(_HERE / "static").iterdir(), Path(plotly.origin).parent / "package_data" / "plotly.min.js"):
        shutil.copyfile(file, folder / file.name)
