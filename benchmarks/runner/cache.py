"""Where parsed recordings and finished runs are kept between commands."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

UNUSED_DAYS = 30


@contextmanager
def cache_folder(temporary: bool = False) -> Iterator[Path]:
    """`$TOFBENCH_CACHE`, else a folder in the user's cache, else (if that is read-only) one for this command."""
    folder = Path(os.environ.get("TOFBENCH_CACHE") or platformdirs.user_cache_path("tofbench") / "runs").absolute()
    if not temporary:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
    if not temporary and folder.is_dir() and os.access(folder, os.W_OK):
        yield folder
        _forget_unused(folder)
    else:
        with tempfile.TemporaryDirectory(prefix="tofbench-") as scratch:
            yield Path(scratch)


def mark_used(path: Path) -> None:
    with suppress(OSError):
        os.utime(path)


def _forget_unused(folder: Path) -> None:
    limit = time.time() - UNUSED_DAYS * 86_400
    for kind in ("recording", "epochs", "run"):
        for path in folder.glob(f"{kind}-{'[0-9a-f]' * 32}.*"):
            with suppress(OSError):
                if path.stat().st_mtime < limit:
                    path.unlink()
