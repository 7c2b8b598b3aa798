from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from benchmarks.console.terminal import say_warning


def command(
    folders: list[Path],
    /,
    *,
    out: Annotated[Path | None, Parameter(name=("--out", "-o"))] = None,
    baseline: str | None = None,
) -> None:
    """Make a report again, or merge several results folders, without running anything.

    Example:

        tofbench report results
        tofbench report results colleague -o merged

    Parameters
    ----------
    folders
        Results folders. Where two hold the same run, the later one's is kept.
    out
        The folder to write. One folder is made again in place by default.
    baseline
        The algorithm that the overall ranking divides by.
    """
    from algorithms.core.errors import suggestion
    from benchmarks.studies.merging import merge
    from benchmarks.views.leaderboards import say_results
    from reports.folder import Results
    from reports.results.errors import ResultsError

    results = [Results(folder) for folder in folders]
    if out is None and len(folders) > 1:
        raise ResultsError("merging needs a folder to write; give it with -o")
    if out and any(out.resolve() != f.resolve() and f.resolve().is_relative_to(out.resolve()) for f in folders):
        raise ResultsError(f"{out}: this holds one of the folders to merge; choose another")
    labels = {label for one in results for label in one.manifest.algorithms}
    if baseline and baseline not in labels:
        raise ResultsError(f'the baseline "{baseline}" is not in the results; {suggestion(baseline, labels)}')
    say_results(merge(results, out or folders[0], say_warning, baseline))
