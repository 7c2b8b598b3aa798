"""The peak memory of this process."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

_STATUS = Path("/proc/self/status")
_inherited_mb = 0.0


@contextlib.contextmanager
def inherited() -> Iterator[None]:
    """What the server loads in this block does not count in its workers, or a run's peak would depend on its turn."""
    global _inherited_mb
    before_mb = _status_mb("RssAnon") or 0.0
    yield
    _inherited_mb += (_status_mb("RssAnon") or 0.0) - before_mb


def _status_mb(name: str) -> float | None:
    with contextlib.suppress(OSError):
        if found := _STATUS.read_bytes().partition(f"{name}:".encode())[2]:
            return int(found.split()[0]) * 1024 / 1e6
    return None


def reset_peak() -> None:
    """Start a new measurement. Only Linux can; elsewhere the peak covers the life of the process."""
    with contextlib.suppress(OSError):
        _STATUS.with_name("clear_refs").write_text("5")


def peak_megabytes() -> float:
    # On Linux getrusage would also count the parent's memory at the time of the fork.
    if peak_mb := _status_mb("VmHWM"):
        return peak_mb - _inherited_mb
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
