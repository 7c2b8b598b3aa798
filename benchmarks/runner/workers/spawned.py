"""A worker that is a new interpreter, where forking is impossible or unsafe."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from types import ModuleType

from benchmarks.runner.workers import call

_starting = threading.Lock()


class SpawnedWorker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=_work, args=(theirs,), daemon=True)
        with _starting, theirs, _without_main_module(), _with_our_import_path():
            self._process.start()
        self.ended = self._process.sentinel
        """Readable once the process has ended."""

    def exit_code(self) -> int:
        self._process.join()
        return self._process.exitcode or 0

    def kill(self) -> None:
        self._process.kill()
        self._process.join(5.0)

    def close(self) -> None:
        self.connection.close()
        self.kill()


def _work(caller: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command, which then stops its workers
    _die_with_parent()
    caller.send(call.answer(caller))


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
    wanted = {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(call.import_path())}
    before = {name: os.environ[name] for name in wanted if name in os.environ}
    os.environ.update(wanted)
    try:
        yield
    finally:
        for name in wanted:
            del os.environ[name]
        os.environ.update(before)


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    if sys.platform == "linux":
        # That thread cannot run while compiled code holds the interpreter lock. SIGIO ends the process regardless.
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, os.getpid())
            fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, fcntl.fcntl(parent.sentinel, fcntl.F_GETFL) | os.O_ASYNC)
