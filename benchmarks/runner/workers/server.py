"""The process that workers are forked from. It sees no data, and runs no estimator and no plugin.

It learns from each worker which of our modules, numerical libraries and kernels that one had to load, and loads them
too. So later workers start with them, and a run costs little more than a fork. All that it holds slows every fork, so
it loads a module only once two workers have needed it.
"""

import ctypes
import gc
import importlib
import json
import os
import selectors
import signal
import socket
import sys
import traceback
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import Connection
from typing import NoReturn

import psutil

from benchmarks.runner.workers import call, memory
from benchmarks.shadowing import PACKAGES

_LIBRARIES = {"numpy", "scipy", "numba", "llvmlite", "cloudpickle", "pymap3d", "PIL", *sys.stdlib_module_names}
_PLUGIN_FOLDERS = ("algorithms", "datasets.adapters")
"""A module directly in one of these may be a user's."""
_MESSAGE_BYTES = 1 << 17
_PR_SET_PDEATHSIG = 1


class Server:
    def __init__(self, requests: socket.socket) -> None:
        self.requests = requests
        """Each message brings a worker's descriptors: to its caller, for its exit status, and for what it prints."""
        self.lessons, self.teacher = socket.socketpair(type=socket.SOCK_DGRAM)
        self.signals, self.alarm = socket.socketpair()
        self.statuses: dict[int, socket.socket] = {}
        self.needed: set[str] = set()
        self.selector = selectors.PollSelector()
        self.libc = ctypes.CDLL(None)
        self.pid = os.getpid()
        for end in (self.lessons, self.teacher, self.alarm):
            end.setblocking(False)
        for end in (self.requests, self.signals):
            self.selector.register(end, selectors.EVENT_READ)
        signal.set_wakeup_fd(self.alarm.fileno(), warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)

    def serve(self) -> NoReturn:
        with suppress(Exception):  # whatever fails here fails again in a worker, where it is reported
            for module in ("benchmarks.runner.job", "benchmarks.runner.contenders.contender"):
                importlib.import_module(module)
            importlib.import_module("benchmarks.runner.fingerprint").machine()
            importlib.import_module("algorithms.kernels.compiler").prepare_loading()
        gc.freeze()
        while True:
            for key, _ in self.selector.select():
                if key.fileobj is self.requests:
                    self._start_worker()
                elif key.fileobj is self.signals:
                    self._report_exits()
                elif key.data in self.statuses:
                    self._end_worker(key.data)

    def _end_worker(self, pid: int) -> None:
        """A caller that hangs up without a word has given up on it, or has died."""
        self.selector.unregister(self.statuses[pid])
        with suppress(OSError):
            if self.statuses[pid].recv(1):
                return os.kill(pid, signal.SIGKILL)
        _kill(pid)

    def _start_worker(self) -> None:
        message, descriptors, *_ = socket.recv_fds(self.requests, 1, 3)
        if not message:  # the command has ended
            for pid in self.statuses:
                _kill(pid)
            os._exit(0)
        self._learn()
        caller, status, output = descriptors
        if not (pid := os.fork()):
            os.close(status)
            self._work(caller, output)
        os.close(caller)
        os.close(output)
        self.statuses[pid] = socket.socket(fileno=status)
        self.selector.register(self.statuses[pid], selectors.EVENT_READ, pid)

    def _report_exits(self) -> None:
        self.signals.recv(4096)
        for pid in list(self.statuses):
            ended, status = os.waitpid(pid, os.WNOHANG)
            if ended:
                with self.statuses.pop(pid) as end:
                    with suppress(KeyError):
                        self.selector.unregister(end)
                    with suppress(OSError):
                        end.send(str(os.waitstatus_to_exitcode(status)).encode())

    def _work(self, descriptor: int, output: int) -> NoReturn:
        try:
            self.libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            for end in (self.requests, self.lessons, self.signals, self.alarm, *self.statuses.values()):
                end.close()
            os.dup2(output, 2)
            os.set_inheritable(descriptor, False)
            gc.enable()
            caller, known, worker = Connection(descriptor), len(sys.modules), os.getpid()
            reply = call.answer(caller)
            if os.getpid() == worker:  # and not a process that a plugin forked
                self._teach(known)
                _kill_own_programs()
                caller.send(reply)
            os._exit(0)
        except (EOFError, ConnectionError):  # the caller has gone
            pass
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)

    def _teach(self, known: int) -> None:
        with suppress(Exception):
            modules = list(filter(_is_shared, islice(reversed(sys.modules), len(sys.modules) - known)))
            kernels = sorted(sys.modules["algorithms.kernels.compiler"].called)
            if modules or kernels:
                self.teacher.send(json.dumps([modules[::-1], kernels]).encode())

    def _learn(self) -> None:
        with suppress(BlockingIOError):
            while lesson := self.lessons.recv(_MESSAGE_BYTES):
                with memory.inherited(), suppress(Exception):
                    modules, kernels = json.loads(lesson)
                    _load([module for module in modules if module in self.needed], kernels)
                    self.needed.update(modules)
                    gc.collect()
                    gc.freeze()


def _load(modules: list[str], kernels: list[tuple[str, str]]) -> None:
    for module in filter(_is_shared, modules):
        with suppress(Exception):
            importlib.import_module(module)
    for module, name in kernels:
        if _is_shared(module):
            with suppress(Exception):
                getattr(importlib.import_module(module), name).load_saved()
    sys.modules["algorithms.kernels.compiler"].called.clear()


def _is_shared(module: str) -> bool:
    top = module.partition(".")[0]
    return top in _LIBRARIES or (top in PACKAGES and module.rpartition(".")[0] not in _PLUGIN_FOLDERS)


def _kill(pid: int) -> None:
    """With the programs that it has started."""
    with suppress(psutil.Error):
        worker = psutil.Process(pid)
        for process in (worker, *worker.children(recursive=True)):
            with suppress(psutil.Error):
                process.kill()


def _kill_own_programs() -> None:
    """Finding them means reading about every process of the machine, so we first ask whether there are any."""
    with suppress(ChildProcessError, psutil.Error):
        os.waitpid(-1, os.WNOHANG)
        for program in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                program.kill()
