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
    no_floor_plans: Annotated[bool, Parameter(show_default=False)] = False,
) -> None:
    """Export results for GitHub Pages and for a paper: the site, figures, tables and BibTeX.

    Example:

        tofbench publish results -o site

    Parameters
    ----------
    folder
        A results folder.
    out
        The folder to write.
    no_floor_plans
        Leave out the floor plans, which may not be yours to publish.
    """
    from reports.folder import Results
    from reports.pages.publication import publish

    results = Results(folder)
    with Progress(shown=True).bar("Drawing", len(results.manifest.datasets)) as advance:
        publish(results, out, floor_plans=not no_floor_plans, on_done=advance)
    say(f"Published {out / 'index.html'}, with figures/, tables/ and references.bib beside it.")
