from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from benchmarks.commands._inputs import NO_INPUTS, Inputs
from benchmarks.commands._running import DEFAULT_RUNNING, Algorithms, Running
from benchmarks.console.terminal import TYPED


def command(
    fixes: Path,
    what: list[str],
    /,
    *,
    name: str | None = None,
    offline: Annotated[bool, Parameter(show_default=False)] = False,
    survey: Annotated[bool, Parameter(show_default=False)] = False,
    uses: Annotated[list[str] | None, Parameter(metavar="SENSOR")] = None,
    full: Annotated[bool, Parameter(show_default=False)] = False,
    algorithms: Algorithms = None,
    out: Annotated[Path, Parameter(name=("--out", "-o"))] = Path("results"),
    running: Running = DEFAULT_RUNNING,
    inputs: Inputs = NO_INPUTS,
) -> int:
    """Put tracks that another program computed on the leaderboard.

    They are added to the results that are already in the folder.

    Example:

        tofbench score rtklib.pos esbc-day --name my-rtklib
        tofbench score tracks/ ftm --name my-program

    Parameters
    ----------
    fixes
        CSV of time_s,x_m,y_m,z_m, or RTKLIB's .pos file. Or a folder with a DATASET.csv for each data set.
    what
        The data set's name or TOML file, or the files of the recording. With a folder, also a track or several names.
    name
        The track's name in the results; by default the file's.
    offline
        The program used later epochs for its fixes.
    survey
        The program used the data set's training data.
    uses
        Another sensor that the program read, such as odometry. May be repeated.
    full
        Include the heavy scenarios.
    algorithms
        What to run beside it. By default all, unless the folder already has this data set.
    out
        The results folder.
    """
    from benchmarks.studies.outside_tracks import Outsider, score_tracks
    from benchmarks.studies.running import typed_command
    from benchmarks.views.leaderboards import say_results

    study = running.study(what, algorithms, inputs, full=full or None)
    outsider = Outsider(fixes, name or fixes.name or fixes.resolve().name, offline, survey, tuple(uses or ()))
    return say_results(*score_tracks(outsider, study, out, typed_command(TYPED.get()), running.resources()))
