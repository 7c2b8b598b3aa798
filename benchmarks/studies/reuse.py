"""A results folder that already holds these very runs is left as it is, and is not scored and drawn again."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from benchmarks.runner.engine import Run
from benchmarks.runner.fingerprint import digest, digest_of_files
from benchmarks.shadowing import own_sources
from reports.folder import Results
from reports.results.errors import ResultsError
from reports.results.manifest import Command

_MAKERS = ("reports", "benchmarks/scoring", "benchmarks/studies")
_SOURCES = (".py", ".html", ".css", ".js")


def results_of_runs(out: Path, runs: Sequence[Run], command: Command, baseline: str | None) -> Results:
    key = digest(vars(command), baseline, _code(), [_identity(run) for run in runs])
    if all(run.cached or run.failure for run in runs):
        with suppress(ResultsError, OSError):
            earlier = Results(out)
            if earlier.manifest.seal == earlier.manifest.seal_for(out, key):
                return earlier.moved_to(out)
    from benchmarks.studies.assembly import assembling, new_manifest

    with assembling(out, new_manifest(commands=[command], baseline=baseline), key) as assembly:
        assembly.add_runs(runs)
    return assembly.results


def _identity(run: Run) -> list[object]:
    """Both files are named after all that their content depends on."""
    failure = run.failure and (run.failure.status, run.failure.reason)
    return [run.prepared.path.name, run.job.output.name, run.contender.spec.label, run.survey, failure]


def _code() -> str:
    return digest_of_files(own_sources(*_MAKERS, suffixes=_SOURCES))
