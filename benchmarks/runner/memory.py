"""The peak memory of this process."""

import contextlib
import re
import sys
from pathlib import Path

_STATUS = Path("/proc/self/status")


def reset_peak() -> None:
    """Start a new measurement. Only Linux can; elsewhere the peak covers the life of the process."""
    with contextlib.suppress(OSError):
        _STATUS.with_name("clear_refs").write_text("5")


def peak_megabytes() -> float:
    # On Linux getrusage would also count the parent's memory at the time of the fork.
    with contextlib.suppress(OSError):
        if match := re.search(r"VmHWM:\s*(\d+) kB", _STATUS.read_text()):
            return int(match[1]) * 1024 / 1e6
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
