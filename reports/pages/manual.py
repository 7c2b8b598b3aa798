"""The manual's page of results, and its figures."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from reports.charts.catalog import group_charts
from reports.charts.palette import Selection
from reports.charts.print_style import print_style
from reports.charts.printed import print_figure
from reports.folder import Results
from reports.pages.claims import Claims
from reports.pages.headline import headline_figure
from reports.results.errors import ResultsError
from reports.tables import findings
from reports.tables.answers import all_answers, answer_board
from reports.tables.groups import Group, groups, tracks
from reports.tables.rankings import track_board
from reports.text import wording
from reports.text.escaping import for_markdown
from reports.text.privacy import without_paths, without_user

FIGURE_PREFIX = "results-"
"""Of every figure but the headline, so that those of an earlier page can be found and removed."""
HEADLINE_FILE = "headline.png"
HEADLINE_SETS = {"gps": "hk-tst-drive", "ftm": "intel-office2", "ctoa": "intel-rd", "uwb": "hanyang-nlos-a1"}
"""A moving device in a hard place, for each track. Failing that, the track's first recorded test set is drawn."""
CLAIM_PICTURES = ("averaging-sweep", "proposition", "ratios-intel-office2")
"""None of these shows a floor plan."""
LARGEST_FIGURE_BYTES = 150_000
_DPI = 200


@dataclass(frozen=True)
class Page:
    text: str
    figures: dict[str, bytes]
    """By name, for the folder `figures` beside the page."""


def results_page(results: Results, claims_folder: Path) -> Page:
    claims, writer = Claims.read(claims_folder), _Writer()
    writer.add(
        "<!-- Written by `make results`. Edits are lost. -->",
        "# Results",
        "Recorded and simulated data are ranked apart, and so are runs with a survey, other sensors or later epochs. "
        "[Methodology](methodology.md) defines each figure.",
    )
    with print_style():
        sets = _headline_sets(results)
        png = _png(headline_figure(results, sets))
        writer.picture(HEADLINE_FILE, f"Error distributions on {wording.listed(sets)}", png)
        writer.add(headline_text(results))
        selection = Selection(results)
        for group in groups(results):
            _add_group(writer, selection, group)
    for title, lines in (("Failed runs", findings.problems(results)), ("Skipped runs", findings.skipped(results))):
        if lines:
            writer.add(f"## {title}", _bullets([without_user(without_paths(line)) for line in lines]))
    writer.add("## The papers' claims", claims.markdown(3))
    for picture in (picture for row in claims.rows for picture in row.pictures if picture.key in CLAIM_PICTURES):
        writer.picture(
            f"{FIGURE_PREFIX}{picture.key}.png", picture.caption, (claims_folder / picture.file).read_bytes()
        )
        writer.add(f"{for_markdown(picture.caption)}.")
    writer.add("## Commands and machine", *_provenance(results, claims))
    writer.add("## Data", _bullets(_credits(results)))
    return Page("\n\n".join(writer.paragraphs) + "\n", writer.figures)


def headline_text(results: Results) -> str:
    """The table of one row per track, with its caption."""
    board = answer_board(results, all_answers(results, own_too=False))
    return f"{board.markdown()}\n{board.caption}\n"


class _Writer:
    def __init__(self) -> None:
        self.paragraphs: list[str] = []
        self.figures: dict[str, bytes] = {}

    def add(self, *paragraphs: str) -> None:
        self.paragraphs += [text.strip() for text in paragraphs if text]

    def picture(self, name: str, description: str, png: bytes) -> None:
        self.figures[name] = _small(png)
        self.add(f"![{for_markdown(description)}](figures/{name})")


def _headline_sets(results: Results) -> list[str]:
    scored = set(results.leaderboard.dropna(subset="h_median_m")["dataset"])
    chosen: dict[str, str] = {}
    for name, info in results.manifest.datasets.items():
        is_test = name in scored and not info.simulated and not info.training
        if is_test and (info.track not in chosen or name == HEADLINE_SETS.get(info.track)):
            chosen[info.track] = name
    if not chosen:
        raise ResultsError(f"{results.folder}: there is no result on recorded data; run `tofbench data fetch` first")
    return [chosen[track] for track in tracks(results) if track in chosen]


def _add_group(writer: _Writer, selection: Selection, group: Group) -> None:
    board = track_board(selection.results, group)
    sentences = findings.track_findings(selection.results, group)
    writer.add(f"## {for_markdown(board.title)}", _bullets(sentences), board.markdown(), for_markdown(board.caption))
    for chart in () if group.simulated else group_charts(selection, group)[: 1 if group.aids else None]:
        writer.picture(f"{FIGURE_PREFIX}{group.key}-{chart.key}.png", chart.title, _png(print_figure(chart)))
        writer.add(for_markdown(f"{chart.title}. {chart.caption}"))


def _provenance(results: Results, claims: Claims) -> Iterator[str]:
    manifest = results.manifest
    yield f"`make results` wrote this page from these commands, run on {manifest.created[:10]}:"
    yield "\n".join(["```text", *(command.portable for command in manifest.commands), claims.command, "```"])
    machines = [
        f"{m['processor']}, {m['cores']} cores, {m['memory_gb']} GB, {m['system']}, Python {m['python']}"
        for m in manifest.machines.values()
    ]
    yield _bullets([*machines, ", ".join(f"{library} {version}" for library, version in manifest.versions.items())])


def _credits(results: Results) -> list[str]:
    names: dict[str, list[str]] = {}
    for name, info in results.manifest.datasets.items():
        if info.credit:
            names.setdefault(f"{info.credit}. Licence: {info.licence or 'not stated'}.", []).append(name)
    return [f"{', '.join(own)}: {credit}" for credit, own in names.items()]


def _bullets(lines: list[str]) -> str:
    return "\n".join(f"- {for_markdown(line)}" for line in lines)


def _png(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=_DPI)
    return file.getvalue()


def _small(png: bytes) -> bytes:
    """As it is if that is small enough for a repository; otherwise with fewer colours, and then fewer pixels."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    while len(png) >= LARGEST_FIGURE_BYTES:
        file = io.BytesIO()
        image.quantize().save(file, "png", optimize=True)
        png, image = file.getvalue(), image.resize((image.width * 4 // 5, image.height * 4 // 5))
    return png
