"""The decorator that compiles a function with numba, and keeps the machine code on disk."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile at the first call. Division by zero gives infinity or NaN, as in numpy.

    numba refreshes its cache when the function's own file changes, but not when a kernel that it calls does. So
    the cache folder is named after the files of all the kernels that the function's module imports by name. The
    folder is in the user's cache, which also serves a read-only install.
    """
    files = {function.__code__.co_filename}
    for value in list(function.__globals__.values()):
        if isinstance(value, numba.core.dispatcher.Dispatcher):
            files |= getattr(value, "source_files", set())
    config: Any = numba.config
    chosen = config.CACHE_DIR
    root = Path(chosen) if chosen else platformdirs.user_cache_path("tofbench") / "kernels"
    config.CACHE_DIR = str(root / _digest(tuple(sorted(files))))
    try:
        compiled: Any = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # no folder is writable
        compiled = numba.njit(error_model="numpy")(function)
    finally:
        config.CACHE_DIR = chosen
    compiled.source_files = files
    return cast(F, compiled)


def specialised(compiled: F, *examples: Any) -> F:
    """The machine code for arguments like these. It saves the microsecond that numba spends on finding their types.

    Nothing checks the types any more, so this is for arrays that are always alike, as those of epochs are.
    """
    dispatcher: Any = compiled
    return dispatcher.compile(tuple(map(numba.typeof, examples))) if hasattr(dispatcher, "compile") else compiled


@cache
def _digest(files: tuple[str, ...]) -> str:
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in files)).hexdigest()[:16]
