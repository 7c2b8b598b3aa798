"""Calling functions in processes of their own, which can be killed and which do not outlive us."""

import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from multiprocessing.connection import wait as wait_for_handles
from multiprocessing.util import get_temp_dir
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, TypeVar

import pebble

T = TypeVar("T")
R = TypeVar("R")

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_LONGEST_SOCKET_FOLDER = 64
"""A socket's whole path has room for 107 bytes on Linux, and 103 on macOS."""
_starting = threading.Lock()


@dataclass(frozen=True)
class Lost:
    """The process gave no answer."""

    status: Literal["failed", "timeout"]
    reason: str


def map_isolated(
    function: Callable[[T], R], items: Iterable[T], jobs: int, timeout_s: float | None
) -> Iterator[tuple[T, R | Lost]]:
    """Each item with its result, as they finish. An exception of the function is raised here, and stops the rest.

    Every call gets a new process, so that nothing one plugin does to the interpreter reaches the next.
    """
    waiting = iter(items)
    running: dict[Future[R], T] = {}
    name = f"tofbench-{uuid.uuid4().hex}"
    try:
        while True:
            for item in islice(waiting, jobs - len(running)):
                running[_start(function, item, timeout_s, name)] = item
            if not running:
                return
            # The timeout lets Ctrl-C through on Windows.
            for future in wait(running, timeout=1.0, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), _result(future, timeout_s)
    finally:
        # Not by cancelling the futures: pebble prints a traceback if one ends at that moment.
        for process in multiprocessing.active_children():
            if process.name == name:
                process.kill()
        wait(running, timeout=5.0)


def _result(future: Future[R], timeout_s: float | None) -> R | Lost:
    try:
        return future.result()
    except TimeoutError:
        return Lost("timeout", f"stopped after {timeout_s:g} s; --timeout allows more")
    except pebble.ProcessExpired as error:
        code = error.exitcode or 0
        if code >= 0:
            return Lost("failed", f"the interpreter exited with status {code}")
        hint = ", perhaps for lack of memory" if code == -9 else ""
        return Lost("failed", f"the interpreter was ended by signal {-code} ({signal.strsignal(-code)}){hint}")


def _start(function: Callable[[T], R], item: T, timeout_s: float | None, name: str) -> Future[R]:
    settings: dict[str, Any] = {"name": name, "timeout": timeout_s, "context": _context()}
    call: Any = pebble.concurrent.process(**settings)
    with _starting:
        environment = dict(os.environ)
        with _without_main_module(), _with_our_import_path():
            return call(_in_worker)(function, item, environment)


@cache
def _context() -> Any:
    """On Linux, workers are forked from a server that has loaded numba: a tenth of the time of a new interpreter."""
    method = os.environ.get("TOFBENCH_START_METHOD") or ("forkserver" if sys.platform == "linux" else "spawn")
    if method == "forkserver" and not _make_socket_folder():
        method = "spawn"
    context = multiprocessing.get_context(method)
    context.set_forkserver_preload(["benchmarks.runner.preload"])
    return context


def _make_socket_folder() -> bool:
    """The fork server listens in multiprocessing's private folder, which a long TMPDIR leaves no room for."""
    usual = tempfile.gettempdir()
    for folder in (usual, "/tmp", "/var/tmp", "/dev/shm"):
        if len(os.fsencode(folder)) <= _LONGEST_SOCKET_FOLDER and os.access(folder, os.W_OK):
            tempfile.tempdir = folder
            try:
                return len(os.fsencode(Path(get_temp_dir()).parent)) <= _LONGEST_SOCKET_FOLDER
            finally:
                tempfile.tempdir = usual
    return False


@contextmanager
def _without_main_module() -> Iterator[None]:
    """A worker needs nothing from the user's script. Hidden, it is not run again, and needs no `__main__` guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _with_our_import_path() -> Iterator[None]:
    """A new interpreter would look in the current folder first, and take a user's `gps.py` for our package."""
    wanted = {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    before = {name: os.environ[name] for name in wanted if name in os.environ}
    os.environ.update(wanted)
    try:
        yield
    finally:
        for name in wanted:
            del os.environ[name]
        os.environ.update(before)


def limit_threads() -> None:
    """For the libraries that are not loaded yet."""
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"), NUMBA_NUM_THREADS="1")


def _in_worker(function: Callable[[T], R], item: T, environment: dict[str, str]) -> R:
    from threadpoolctl import threadpool_limits

    _die_with_parent()
    os.environ.clear()
    os.environ.update(environment)
    limit_threads()
    os.dup2(2, 1)  # what a plugin prints is not a result
    try:
        with threadpool_limits(1):
            return function(item)
    finally:
        sys.stdout.flush()


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        wait_for_handles([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    if sys.platform == "linux":
        # That thread cannot run while compiled code holds the interpreter lock. SIGIO ends the process regardless.
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, os.getpid())
            fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, fcntl.fcntl(parent.sentinel, fcntl.F_GETFL) | os.O_ASYNC)
