"""tofbench's runner, metrics, tuning and command line. `benchmarks.run` is the `run` command as a function."""

from typing import TYPE_CHECKING, Any

from benchmarks.shadowing import check_packages

if TYPE_CHECKING:
    from benchmarks.studies.running import run

__all__ = ["run"]


def __getattr__(name: str) -> Any:
    """`run` needs pandas, so it is imported on first use, and `--help` stays quick."""
    if name != "run":
        raise AttributeError(f"module 'benchmarks' has no attribute {name!r}")
    check_packages()
    from benchmarks.studies.running import run

    return run
