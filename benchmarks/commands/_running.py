"""The options of the commands that run estimators."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Group, Parameter

from benchmarks.commands._inputs import Inputs
from benchmarks.console.progress import Progress
from benchmarks.runner.resources import Resources

if TYPE_CHECKING:
    from benchmarks.studies.definition import Study

Algorithms = Annotated[list[str] | None, Parameter(name=("--algorithm", "-a"), metavar="ALGO")]


@Parameter(name="*", group=Group("Running", sort_key=0))
@dataclass(frozen=True, kw_only=True)
class Running:
    jobs: Annotated[int | None, Parameter(name=("--jobs", "-j"))] = None
    """Worker processes; one for each core by default."""
    timeout_s: Annotated[float | None, Parameter(name="--timeout")] = None
    """Seconds after which a run is stopped; 600 by default."""
    train: list[str] | None = None
    """A recording with truth for `fit`, in place of the data set's own. May be repeated.

    A log shares the other options, but `--truth` only if the two logs do not overlap in time."""
    no_cache: Annotated[bool, Parameter(show_default=False)] = False
    """Run again even if the result is saved."""
    cluster: Annotated[str | None, Parameter(metavar="ADDRESS")] = None
    """Send the runs to this Dask scheduler."""

    def study(self, what: list[str], algorithms: list[str] | None, inputs: Inputs, **settings: Any) -> "Study":
        from benchmarks.studies.definition import Study

        given = {"algorithms": tuple(algorithms or ()), "options": inputs.given(), "train": tuple(self.train or ())}
        return Study.of(tuple(what), timeout_s=self.timeout_s, **given, **settings)

    def resources(self, debug: bool = False) -> Resources:
        return Resources(self.jobs, not self.no_cache, self.cluster, Progress(shown=True), debug)


DEFAULT_RUNNING = Running()
