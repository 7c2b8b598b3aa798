from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, get_args

from cyclopts import Parameter

from benchmarks.console.progress import Progress
from benchmarks.console.terminal import say, say_table

if TYPE_CHECKING:
    from reports.pages.claims import Claims

Paper = Literal["fakhreddine", "ctoa", "horn"]


def command(
    *papers: Paper,
    out: Annotated[Path, Parameter(name=("--out", "-o"))] = Path("claims"),
    quick: Annotated[bool, Parameter(show_default=False)] = False,
) -> int:
    """Check the papers' claims against our measurements, and draw each.

    The exit status is 0 whatever the verdicts, and 1 if a measurement itself failed.

    Example:

        tofbench reproduce
        tofbench reproduce horn --quick

    Parameters
    ----------
    papers
        The papers to check; all of them by default.
    out
        The folder for the table, the figures and the page.
    quick
        Use each claim's first data set, and one seed. A claim that needs more sets is left inconclusive.
    """
    from benchmarks.claims.checking import check_papers
    from reports.pages.claims import Verdict, own_files, write_claims
    from reports.results.staging import check_destination

    check_destination(out, own_files)
    claims, figures = check_papers(papers or get_args(Paper), quick, Progress(shown=True))
    write_claims(claims, figures, out)
    _print(claims)
    say(f"The table and the figures are in {out / 'index.html'}")
    return int(any(row.verdict == Verdict.FAILED for row in claims.rows))


def _print(claims: "Claims") -> None:
    for section in claims.sections:
        texts = [
            (row.verdict, f"{row.claim}\nCriterion: {row.criterion}\nMeasured: {row.measured}\n")
            for row in section.rows
        ]
        say_table(section.title, ("Verdict", section.kind), texts)
    say(f"{claims.method}\n\n{claims.summary}")
