"""tofbench's runner, metrics, tuning and command line. `run` and `score` are those commands as functions."""

from typing import TYPE_CHECKING, Any

from benchmarks.shadowing import check_packages

if TYPE_CHECKING:
    from benchmarks.studies.library import run, score

__all__ = ["run", "score"]


def __getattr__(name: str) -> Any:
    """They need pandas, so they are imported on first use, and `--help` stays quick."""
    if name not in __all__:
        raise AttributeError(f"module 'benchmarks' has no attribute {name!r}")
    check_packages()
    from benchmarks.studies import library

    return getattr(library, name)
