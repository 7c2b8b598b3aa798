from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from benchmarks.commands._inputs import NO_INPUTS, Inputs
from benchmarks.commands._running import DEFAULT_RUNNING, Algorithms, Running
from benchmarks.console.terminal import TYPED


def command(
    what: list[str],
    /,
    *,
    algorithms: Algorithms = None,
    out: Annotated[Path, Parameter(name=("--out", "-o"))] = Path("results"),
    seeds: int | None = None,
    seed: int | None = None,
    full: Annotated[bool, Parameter(show_default=False)] = False,
    baseline: str | None = None,
    debug: Annotated[bool, Parameter(show_default=False)] = False,
    running: Running = DEFAULT_RUNNING,
    inputs: Inputs = NO_INPUTS,
) -> int:
    """Run algorithms on data sets, print the leaderboards, and write the report.

    Example:

        tofbench run all
        tofbench run ftm -a ls -a 'ekf-fixed:sigma_m=1|2|4' -a my_filter.py
        tofbench run walk.csv --anchors anchors.csv --truth truth.csv

    Parameters
    ----------
    what
        all, a track, data set names, the files of one recording, or a TOML file of a data set or a study.
    algorithms
        A name, name:key=value,key=value, a plugin file, or a file from `tune`. May be repeated; all by default.
    out
        The results folder.
    seeds
        How many seeds of each simulated data set to run; 1 by default.
    seed
        The first of those seeds; 0 by default.
    full
        Include the heavy scenarios, and the heavy estimators on every data set.
    baseline
        The algorithm that the overall ranking divides by; ls by default.
    debug
        Run in this process, with no cache and no time limit, so that breakpoint() works.
    """
    from benchmarks.studies.running import run_study, typed_command
    from benchmarks.views.leaderboards import say_results

    study = running.study(what, algorithms, inputs, seeds=seeds, seed=seed, full=full or None, baseline=baseline)
    return say_results(run_study(study, out, typed_command(TYPED.get()), running.resources(debug)))
