from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from benchmarks.console.progress import Progress
from benchmarks.console.terminal import say


def command(
    folder: Path,
    /,
    *,
    out: Annotated[Path, Parameter(name=("--out", "-o"))],
    algorithms: Annotated[
        list[str] | None, Parameter(name=("--algorithm", "-a"), metavar="ALGO", consume_multiple=True)
    ] = None,
    labels: Annotated[list[str] | None, Parameter(name="--label", metavar="ALGO=TEXT", consume_multiple=True)] = None,
    no_floor_plans: Annotated[bool, Parameter(show_default=False)] = False,
) -> None:
    """Export results for GitHub Pages and for a paper: the site, figures, tables and BibTeX.

    Example:

        tofbench publish results -o site
        tofbench publish results -o paper -a my-filter -a ls --label 'my-filter=Ours'

    Parameters
    ----------
    folder
        A results folder.
    out
        The folder to write.
    algorithms
        Show only these, ranked among themselves. By default tables have all, and figures your own and the strongest
        baselines.
    labels
        The name that an algorithm has in every figure and table. May be repeated.
    no_floor_plans
        Leave out the floor plans, which may not be yours to publish.
    """
    from benchmarks.studies.publishing import publish_study
    from reports.folder import Results

    publish_study(Results(folder), out, algorithms or (), labels or (), not no_floor_plans, Progress(shown=True))
    say(f"Published {out / 'index.html'}, with figures/, tables/, references.bib and methods.tex beside it.")
