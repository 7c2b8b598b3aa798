"""From a claim to its verdict."""

import io
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from algorithms.core.plugins import describe_exception
from benchmarks.claims import ctoa, fakhreddine_echo, fakhreddine_gps, horn
from benchmarks.claims.claim import Claim, Drawing
from benchmarks.claims.comparing import SIGNIFICANCE
from benchmarks.claims.experiments import SEEDS, Experiments
from benchmarks.console.progress import Progress
from datasets import catalog
from datasets.catalog.public import is_present
from datasets.errors import InputError
from reports.charts.print_style import print_style
from reports.pages.claims import Checked, Claims, Picture, Verdict

PAPERS = {
    "fakhreddine": ("Fakhreddine et al.: GPS and Wi-Fi echoes", (*fakhreddine_gps.CLAIMS, *fakhreddine_echo.CLAIMS)),
    "ctoa": ("Banin et al.: collaborative time of arrival", ctoa.CLAIMS),
    "horn": ("Horn: the observation model", horn.CLAIMS),
}
"""Each paper's heading and claims."""
_DPI = 200


def check_papers(papers: Sequence[str], quick: bool, progress: Progress) -> tuple[Claims, dict[str, bytes]]:
    """The claims of these papers, and the files of their figures."""
    experiments, rows = Experiments(quick), []
    files: dict[str, bytes] = {}
    chosen = [(heading, claim) for key, (heading, claims) in PAPERS.items() if key in papers for claim in claims]
    with progress.bar("Measuring", len(chosen)) as advance:
        for heading, claim in chosen:
            row, own_files = check(heading, claim, experiments)
            rows.append(row)
            files |= own_files
            advance(claim.key)
    command = " ".join(["tofbench reproduce", *(papers if set(papers) != set(PAPERS) else ()), *["--quick"] * quick])
    credits = [
        f"{source.name}: {source.credit}. Licence: {source.licence}." for source in experiments.sources_read.values()
    ]
    return Claims(created=str(date.today()), command=command, method=_method(quick), credits=credits, rows=rows), files


def _method(quick: bool) -> str:
    """What the criteria's words mean."""
    return (
        "Errors are horizontal medians unless a row says otherwise, and a missing fix counts as infinite. "
        f"Clearly lower means by a paired test on the same epochs, at the {SIGNIFICANCE:.0%} level. "
        "A mean ratio is the geometric mean, over the data sets, of one median error over another. "
        "Estimators have their default parameters. The recordings are other than the papers', except for Intel's CToA "
        "files, so a verdict says whether a claim carries over to them. Simulated data never makes a claim hold. "
    ) + (
        "This is a quick check, on each claim's first data set and one seed: a full one can give other verdicts."
        if quick
        else f"Errors on our simulations are from {SEEDS} seeds."
    )


def check(paper: str, claim: Claim, experiments: Experiments) -> tuple[Checked, dict[str, bytes]]:
    """The claim's row, and the files of its figures. A measurement that fails is a row too."""
    names = claim.datasets[:1] if experiments.quick and not claim.needs_all else claim.datasets
    entries = catalog.entries()
    lacking = sorted({source for name in names if (source := entries[name].source) and not is_present(source)})
    row = Checked(paper=paper, key=claim.key, claim=claim.statement, criterion=claim.criterion, lacking=lacking)
    needs = f"Needs the public data ({', '.join(lacking)})."
    if lacking and not claim.stand_ins:
        return replace(row, verdict=Verdict.NOT_MEASURED, measured=needs), {}
    if lacking:
        names = claim.stand_ins[: 1 if experiments.quick else None]
    try:
        with print_style():
            found = claim.measure(experiments, names)
            files = {Picture(key=drawing.key).file: _png(drawing) for drawing in found.drawings}
    except Exception as error:
        reason = str(error) if isinstance(error, InputError) else describe_exception(error)
        return replace(row, verdict=Verdict.FAILED, measured=reason), {}
    verdict, text = Verdict.HOLDS if found.meets_criterion else Verdict.DOES_NOT_HOLD, found.text
    if not (claim.is_theorem or _are_recorded(names)):
        verdict = Verdict.SIMULATION_ONLY
        text = f"The simulation {'agrees' if found.meets_criterion else 'disagrees'}. {text}"
    pictures = [Picture(key=drawing.key, caption=drawing.caption) for drawing in found.drawings]
    return replace(row, verdict=verdict, measured=f"{text} {needs}" if lacking else text, pictures=pictures), files


def _are_recorded(names: Sequence[str]) -> bool:
    return bool(names) and not any(catalog.entries()[name].simulated for name in names)


def _png(drawing: Drawing) -> bytes:
    png = io.BytesIO()
    drawing.figure.savefig(png, format="png", dpi=_DPI)
    return png.getvalue()
