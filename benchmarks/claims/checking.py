"""From a claim to its verdict."""

import io
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from algorithms.core.plugins import describe_exception
from benchmarks.claims import ctoa, fakhreddine_echo, fakhreddine_gps, horn
from benchmarks.claims.claim import Claim, Drawing
from benchmarks.claims.evidence import Finding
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
_VERDICTS = {Finding.FOR: Verdict.HOLDS, Finding.AGAINST: Verdict.DOES_NOT_HOLD, Finding.OPEN: Verdict.INCONCLUSIVE}
_SIMULATED = {Finding.FOR: "agrees", Finding.AGAINST: "disagrees", Finding.OPEN: "is inconclusive"}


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
        "A claim holds, or does not, only on the evidence that its criterion names. Anything else is inconclusive. "
        "Errors are horizontal medians unless a row says otherwise, and a missing fix counts as infinite. "
        "A ratio has its 95% interval in brackets, and clearly means that all of the interval is on that side. "
        "With three venues or more, it is the geometric mean across them. With fewer, each data set has its own, from "
        "the paired errors of its epochs, and all must agree. Estimators have their default parameters, and training "
        "data is not scored. The recordings are other than the papers', except for Intel's CToA files, so a verdict "
        "says whether a claim carries over to them. Simulated data decides no claim. "
    ) + (
        "This is a quick check, on each claim's first data set and one seed: what needs more sets is left inconclusive."
        if quick
        else f"Errors on our simulations are from {SEEDS} seeds."
    )


def check(paper: str, claim: Claim, experiments: Experiments) -> tuple[Checked, dict[str, bytes]]:
    """The claim's row, and the files of its figures. A measurement that fails is a row too."""
    entries = catalog.entries()
    present = [name for name in claim.datasets if not (source := entries[name].source) or is_present(source)]
    lacking = sorted({entries[name].source or name for name in claim.datasets if name not in present})
    row = Checked(
        paper=paper,
        key=claim.key,
        claim=claim.statement,
        criterion=claim.criterion,
        is_suggestion=claim.is_suggestion,
        lacking=lacking,
    )
    needs = f"Needs the public data ({', '.join(lacking)})."
    names = claim.stand_ins if lacking and (claim.needs_all or not present) else tuple(present)
    if lacking and not names:
        return replace(row, verdict=Verdict.NOT_MEASURED, measured=needs), {}
    if experiments.quick and not claim.needs_all:
        names = names[:1]
    try:
        with print_style():
            found = claim.measure(experiments, names)
            files = {Picture(key=drawing.key).file: _png(drawing) for drawing in found.drawings}
    except Exception as error:
        reason = str(error) if isinstance(error, InputError) else describe_exception(error)
        return replace(row, verdict=Verdict.FAILED, measured=reason), {}
    verdict, text = _VERDICTS[found.finding], found.text
    if not (claim.is_theorem or _are_recorded(names)):
        verdict, text = Verdict.SIMULATION_ONLY, f"The simulation {_SIMULATED[found.finding]}. {text}"
    elif names != claim.datasets:
        verdict, text = Verdict.INCONCLUSIVE, f"From {len(names)} of the criterion's {len(claim.datasets)} sets. {text}"
    pictures = [Picture(key=drawing.key, caption=drawing.caption) for drawing in found.drawings]
    return replace(row, verdict=verdict, measured=f"{text} {needs}" if lacking else text, pictures=pictures), files


def _are_recorded(names: Sequence[str]) -> bool:
    return bool(names) and not any(catalog.entries()[name].simulated for name in names)


def _png(drawing: Drawing) -> bytes:
    png = io.BytesIO()
    drawing.figure.savefig(png, format="png", dpi=_DPI)
    return png.getvalue()
