from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from benchmarks.commands._inputs import NO_INPUTS, Inputs
from benchmarks.commands._running import DEFAULT_RUNNING, Running
from benchmarks.console.terminal import TYPED, say


def command(
    algorithm: str,
    what: list[str],
    /,
    *,
    out: Annotated[Path | None, Parameter(name=("--out", "-o"))] = None,
    trials: int = 40,
    seed: int = 0,
    report: Path | None = None,
    running: Running = DEFAULT_RUNNING,
    inputs: Inputs = NO_INPUTS,
) -> int:
    """Search parameters on training data, then score default against tuned on test data.

    Example:

        tofbench tune ekf-fixed ftm -o tuned.json
        tofbench run ftm -a tuned.json

    Parameters
    ----------
    algorithm
        A name or plugin file. Values given as name:key=value stay fixed.
    what
        A track, a data set, or the files of a recording.
    out
        Where to save the parameters; NAME.tuned.json by default.
    trials
        The budget. Give every algorithm of a comparison the same.
    seed
        The same seed gives the same search.
    report
        A results folder to keep the test runs in.
    """
    import shlex
    import tempfile

    from benchmarks.studies.running import typed_command
    from benchmarks.studies.tuning import tune
    from benchmarks.views.leaderboards import say_tuning

    study = running.study(what, [algorithm], inputs)
    with tempfile.TemporaryDirectory(prefix="tofbench-") as scratch:
        folder = report or Path(scratch, "results")
        tuned = tune(study, out, folder, typed_command(TYPED.get()), running.resources(), trials, seed)
        status = say_tuning(tuned)
    say(f"Saved in {tuned.file}; use it as -a {shlex.quote(str(tuned.file))}")
    return status
