"""How runs are carried out. None of it changes their fixes."""

import os
from dataclasses import dataclass, field

from benchmarks.console.progress import Progress
from datasets.errors import InputError

DEFAULT_TIMEOUT_S = 600.0


@dataclass(frozen=True)
class Resources:
    jobs: int | None = None
    reuse: bool = True
    """False runs everything again, whatever the cache holds."""
    cluster: str | None = None
    progress: Progress = field(default_factory=Progress)
    debug: bool = False
    """Run the estimators in this process, one after the other, and neither use the cache nor fill it."""

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"jobs is {self.jobs}; expected at least 1")
        if self.debug and self.cluster:
            raise InputError("--debug runs in this process; leave out --cluster")

    @property
    def workers(self) -> int:
        return self.jobs or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
