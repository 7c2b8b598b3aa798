"""Calling functions in processes of their own, which can be killed and which do not outlive us."""

import math
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from multiprocessing.connection import wait
from pathlib import Path
from time import monotonic
from typing import Any, Literal, TypeVar

from benchmarks.runner.workers import forked
from benchmarks.runner.workers.call import Call
from benchmarks.runner.workers.spawned import SpawnedWorker

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Lost:
    """The process gave no answer."""

    status: Literal["failed", "timeout"]
    reason: str


def get_ready() -> None:
    """Let the workers' server load its libraries while the caller does something else."""
    if _forks():
        forked.start_server()


def _forks() -> bool:
    return sys.platform == "linux" and os.environ.get("TOFBENCH_START_METHOD") != "spawn"


def map_isolated(
    function: Callable[[T], R], items: Iterable[T], jobs: int, timeout_s: float | None, folder: Path | None = None
) -> Iterator[tuple[T, R | Lost]]:
    """Each item with its result, as they finish. An exception of the function is raised here, and stops the rest.

    An item is taken only once a process is free. Every call gets a new process, so that nothing one plugin
    does to the interpreter reaches the next.
    """
    if not items:
        return
    get_ready()
    waiting, call = iter(items), Call.within(str(folder or Path.cwd()))
    running: dict[_Task, T] = {}
    try:
        while True:
            for item in islice(waiting, jobs - len(running)):
                running[_Task(call.of(function, item), timeout_s)] = item
            if not running:
                return
            handles = [handle for task in running for handle in (task.worker.connection, task.worker.ended)]
            # The limit of a second lets Ctrl-C through on Windows.
            ready = wait(handles, min(1.0, *(task.deadline - monotonic() for task in running)))
            for task in list(running):
                if answers := task.answers(has_ended=task.worker.ended in ready):
                    task.worker.close()
                    yield running.pop(task), answers[0]
    finally:
        for task in running:
            task.worker.kill()
            task.worker.close()


def map_here(
    function: Callable[[T], R], items: Iterable[T], jobs: int, timeout_s: float | None
) -> Iterator[tuple[T, R | Lost]]:
    """In place of `map_isolated` for debugging: one call after the other in this process, however long each takes."""
    return ((item, function(item)) for item in items)


class _Task:
    def __init__(self, call: Call, timeout_s: float | None) -> None:
        self.worker: Any = forked.ForkedWorker() if _forks() else SpawnedWorker()
        self.timeout_s, self.deadline = timeout_s or math.inf, math.inf  # the worker says when it begins
        with suppress(ConnectionError):  # it has died already, and its exit code says how
            self.worker.connection.send(call)

    def answers(self, has_ended: bool) -> list[Any]:
        """The one answer, if there is one by now."""
        try:
            while self.worker.connection.poll():
                kind, content = self.worker.connection.recv()
                if kind != "renew":
                    break
                self.deadline = monotonic() + self.timeout_s
            else:
                kind = None
        except (EOFError, OSError):
            kind, has_ended = None, has_ended or bool(wait([self.worker.ended], 0.1))
        if kind == "error":
            raise content
        if kind == "value":
            return [content]
        if has_ended:
            return [_ended(self.worker.exit_code())]
        if monotonic() < self.deadline:
            return []
        self.worker.kill()
        return [Lost("timeout", f"stopped after {self.timeout_s:g} s; --timeout allows more")]


def _ended(code: int) -> Lost:
    if code >= 0:
        return Lost("failed", f"the interpreter exited with status {code}")
    hint = ", perhaps for lack of memory" if code == -9 else ""
    return Lost("failed", f"the interpreter was ended by signal {-code} ({signal.strsignal(-code)}){hint}")
