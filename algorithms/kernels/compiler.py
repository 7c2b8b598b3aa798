"""The decorator that compiles a function with numba, and keeps the machine code on disk."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache, NullCache
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime.nrt import rtsys

F = TypeVar("F", bound=Callable[..., Any])

called: set[tuple[str, str]] = set()
"""The module and name of each kernel that this process has loaded or compiled for a call from Python."""
_imported: list["Kernel"] = []


def kernel(function: F) -> F:
    """Compile at the first call. Division by zero gives infinity or NaN, as in numpy.

    numba refreshes its cache when the function's own file changes, but not when a kernel that it calls does. So
    the cache folder is named after the files of all the kernels that the function's module imports by name. The
    folder is in the user's cache, which also serves a read-only install.
    """
    config: Any = numba.config
    return function if config.DISABLE_JIT else cast(F, Kernel(function))


def specialised(compiled: F, *examples: Any) -> F:
    """The machine code for arguments like these. It saves the microsecond that numba spends on finding their types.

    Nothing checks the types any more, so this is for arrays that are always alike, as those of epochs are.
    """
    dispatcher: Any = compiled
    return dispatcher.compile(tuple(map(numba.typeof, examples))) if hasattr(dispatcher, "compile") else compiled


def prepare_loading() -> None:
    """What the first kernel of a process would do before it is loaded."""
    rtsys.initialize(cpu_target.target_context)


def imported_kernels() -> list["Kernel"]:
    """The latest first: a kernel is defined after those that it calls, and holds their code."""
    return _imported[::-1]


class Kernel(CPUDispatcher):
    """numba's dispatcher. Of several processes that need a kernel, one compiles it, and the others wait and load it."""

    _depth = 0
    _cache: Any
    overloads: Any

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions={"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True})
        self.source_files: set[str] = {function.__code__.co_filename}
        for value in list(function.__globals__.values()):
            if isinstance(value, Kernel):
                self.source_files |= value.source_files
        _imported.append(self)
        self._source_digest = _digest(tuple(sorted(self.source_files)))

    def __reduce__(self) -> Any:
        return self.py_func.__qualname__  # by name, as a function is pickled

    def compile(self, sig: Any) -> Any:
        if isinstance(sig, tuple) and sig in self.overloads:
            return self.overloads[sig].entry_point
        if not Kernel._depth:
            called.add((self.py_func.__module__, self.py_func.__qualname__))
        Kernel._depth += 1
        try:
            with _locked(self._opened_cache().cache_path, self.py_func.__name__):
                return super().compile(sig)
        finally:
            Kernel._depth -= 1

    def load_saved(self) -> None:
        """Load the machine code that is on disk, for whichever types of arguments. Nothing is compiled."""
        if isinstance(saved := self._opened_cache(), _Cache):
            for signature in saved.signatures(self.targetctx):
                self.compile(signature)

    def _opened_cache(self) -> Any:
        """Opened at the first call, since most commands call few of the kernels that they import."""
        if isinstance(self._cache, NullCache):
            config: Any = numba.config
            chosen = config.CACHE_DIR
            root = Path(chosen) if chosen else platformdirs.user_cache_path("tofbench") / "kernels"
            config.CACHE_DIR = str(root / self._source_digest)
            try:
                with suppress(RuntimeError):  # no folder is writable
                    self._cache = cast(Any, _Cache)(self.py_func)
            finally:
                config.CACHE_DIR = chosen
        return self._cache


class _Cache(FunctionCache):
    _load_overload: Any
    _index_key: Any

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first import its whole compiler, and scipy. Saved code needs only the memory allocator."""
        prepare_loading()
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def signatures(self, target_context: Any) -> list[Any]:
        keys = self._cache_file._load_index()
        return [key[0] for key in keys if key == self._index_key(key[0], target_context.codegen())]


@contextmanager
def _locked(folder: str | None, name: str) -> Iterator[None]:
    """The system frees the lock of a process that dies. Where there are no locks, each process compiles for itself."""
    with ExitStack() as stack:
        if folder and sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.lockf(stack.enter_context(Path(folder, f"{name}.lock").open("w")), fcntl.LOCK_EX)
        yield


@cache
def _digest(files: tuple[str, ...]) -> str:
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in files)).hexdigest()[:16]
