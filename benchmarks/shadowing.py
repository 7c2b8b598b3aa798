"""Other distributions also use the names `datasets` and `gps`. This says so, before an import fails obscurely."""

import os
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
PACKAGES = ("algorithms", "benchmarks", "datasets", "gps", "reports", "wifi")


class ShadowedError(ImportError):
    """One of our packages is hidden, or was overwritten, by another of the same name."""


def check_packages() -> None:
    for name in PACKAGES:
        module = sys.modules.get(name)
        spec = module.__spec__ if module else find_spec(name)
        found = Path(spec.origin).resolve() if spec and spec.origin else None
        if found is None or not found.is_file():
            raise ShadowedError(f'the package "{name}" of tofbench is missing; install tofbench again')
        # pip lets two distributions write into one folder, so the place alone does not tell.
        if found != PROJECT / name / "__init__.py" or b"tofbench" not in found.read_bytes()[:300]:
            raise ShadowedError(
                f'another package named "{name}" is in the way, at {found}; give tofbench a virtual environment of '
                "its own, and keep that package out of the current folder and of PYTHONPATH"
            )


def own_sources(*names: str, suffixes: tuple[str, ...] = (".py",)) -> Iterator[str]:
    """These files of tofbench, and the sources in these folders. As text, since paths would take most of the time."""
    for path in (PROJECT / name for name in names):
        if path.is_file():
            yield str(path)
        for folder, inner, files in os.walk(path):
            inner[:] = [name for name in inner if name != "__pycache__"]
            yield from (f"{folder}{os.sep}{name}" for name in files if name.endswith(suffixes))
