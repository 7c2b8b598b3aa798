"""The folder that `reproduce` writes: the papers' claims beside our measurements, as tables, figures and a page."""

import json
import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import Any, Self

from reports.results.errors import ResultsError
from reports.results.staging import not_ours, staged
from reports.text.escaping import for_markdown
from reports.text.table import Cell, Heading, Row, Table

FILE_NAME = "claims.json"
FORMAT_VERSION = 2
"""Format 1 has no inconclusive verdict and no suggestions, and is read as it is."""
_HEADINGS = ("Criterion", "Measured", "Verdict")
_ASSETS = ("site.css", "site.js", "claims.css")
_WRITTEN = (FILE_NAME, "claims.md", "claims.csv", "index.html", *(f"assets/{name}" for name in _ASSETS))


class Verdict(StrEnum):
    HOLDS = "holds"
    DOES_NOT_HOLD = "does not hold"
    """There is evidence against it."""
    INCONCLUSIVE = "inconclusive"
    SIMULATION_ONLY = "simulation only"
    NOT_MEASURED = "not measured"
    """It needs public data that this machine lacks."""
    FAILED = "measurement failed"


@dataclass(frozen=True, kw_only=True)
class Picture:
    key: str
    caption: str = ""

    @property
    def file(self) -> str:
        return f"figures/{self.key}.png"


@dataclass(frozen=True, kw_only=True)
class Checked:
    paper: str
    key: str
    claim: str
    criterion: str
    is_suggestion: bool = False
    """The paper only suggests it."""
    measured: str = ""
    verdict: Verdict = Verdict.NOT_MEASURED
    lacking: list[str] = field(default_factory=list)
    """The public downloads that it needs, and that were not there."""
    pictures: list[Picture] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return "Suggestion" if self.is_suggestion else "Claim"


@dataclass(frozen=True)
class Section:
    """A paper's claims, or its suggestions."""

    paper: str
    kind: str
    rows: list[Checked]

    @property
    def title(self) -> str:
        return f"Only suggested by {self.paper.partition(':')[0]}" if self.rows[0].is_suggestion else self.paper


@dataclass(frozen=True, kw_only=True)
class Claims:
    format_version: int = FORMAT_VERSION
    created: str
    command: str
    method: str
    credits: list[str]
    rows: list[Checked]

    @property
    def by_paper(self) -> dict[str, list[Checked]]:
        return {paper: [row for row in self.rows if row.paper == paper] for paper in (row.paper for row in self.rows)}

    @property
    def sections(self) -> list[Section]:
        """Every paper's claims, and then every paper's suggestions."""
        groups: dict[tuple[str, str], list[Checked]] = {}
        for row in sorted(self.rows, key=lambda row: row.is_suggestion):
            groups.setdefault((row.paper, row.kind), []).append(row)
        return [Section(paper, kind, rows) for (paper, kind), rows in groups.items()]

    @property
    def summary(self) -> str:
        claimed, suggested = ([row for row in self.rows if row.is_suggestion == kind] for kind in (False, True))
        text = f"Verdicts on the {len(claimed)} claims: {_tally(claimed)}."
        if suggested:
            text += f" On what the papers only suggest: {_tally(suggested)}."
        if lacking := [row for row in self.rows if row.lacking]:
            sources = " ".join(sorted({source for row in lacking for source in row.lacking}))
            text += f" {len(lacking)} of them lacked public data, which `tofbench data fetch {sources}` downloads."
        return text

    def markdown(self, level: int) -> str:
        """A table for each section, under a heading of this level."""
        parts = [f"{self.summary}\n", f"{for_markdown(self.method)}\n"]
        for section in self.sections:
            table = _table((section.kind, *_HEADINGS), [_cells(row) for row in section.rows])
            parts += [f"{'#' * level} {for_markdown(section.title)}\n", table.markdown()]
        return "\n".join(parts)

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / FILE_NAME
        if not path.is_file():
            raise ResultsError(f"{folder}: there is no {FILE_NAME}; `tofbench reproduce` writes it")
        try:
            saved = json.loads(path.read_bytes())
            if saved["format_version"] in (1, FORMAT_VERSION):
                return cls(**saved | {"rows": [_row(row) for row in saved["rows"]]})
        except (KeyError, TypeError, ValueError, RecursionError):
            raise ResultsError(f"{path}: this is not a file from `tofbench reproduce`; choose another folder") from None
        raise ResultsError(f"{path}: format {saved['format_version']} is not format {FORMAT_VERSION}; upgrade tofbench")


def _row(saved: dict[str, Any]) -> Checked:
    pictures = [Picture(**picture) for picture in saved["pictures"]]
    return replace(Checked(**saved), verdict=Verdict(saved["verdict"]), pictures=pictures)


def _tally(rows: list[Checked]) -> str:
    counts = Counter(row.verdict for row in rows)
    return ", ".join(f"{verdict} ({counts[verdict]})" for verdict in Verdict if counts[verdict])


def _cells(row: Checked) -> tuple[Cell, ...]:
    return Cell(row.claim), Cell(row.criterion), Cell(row.measured), Cell(row.verdict, best=True)


def _table(headings: Sequence[str], cells: Sequence[tuple[Cell, ...]]) -> Table:
    return Table("claims", "Claims", "", tuple(Heading(h, numeric=False) for h in headings), tuple(map(Row, cells)))


def _flat_table(rows: list[Checked]) -> Table:
    return _table(("Paper", "Claim", *_HEADINGS, "Kind"), [(Cell(r.paper), *_cells(r), Cell(r.kind)) for r in rows])


def own_files(folder: Path) -> list[str]:
    if not (folder / FILE_NAME).is_file():
        raise not_ours(folder, "folder of claims")
    return [*_WRITTEN, *(picture.file for row in Claims.read(folder).rows for picture in row.pictures)]


def write_claims(claims: Claims, figures: Mapping[str, bytes], out: Path) -> None:
    """`figures` holds the content of each picture's file."""
    from reports.pages.site import templates

    credits = "".join(f"\nData from {for_markdown(credit)}\n" for credit in claims.credits)
    texts = {
        FILE_NAME: json.dumps(asdict(claims), indent=1, ensure_ascii=False) + "\n",
        "claims.md": f"# The papers' claims\n\n{claims.markdown(2)}{credits}",
        "claims.csv": _flat_table(claims.rows).csv(),
        "index.html": templates().get_template("claims.html").render(root="", claims=claims),
    }
    with staged(out, own_files) as stage:
        for name in ("assets", "figures"):
            (stage / name).mkdir()
        for name in _ASSETS:
            shutil.copyfile(Path(__file__).with_name("static") / name, stage / "assets" / name)
        for name, content in (
            {name: text.encode(errors="replace") for name, text in texts.items()} | {**figures}
        ).items():
            (stage / name).write_bytes(content)
