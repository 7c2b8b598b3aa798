"""A worker that is forked from the server, as its caller sees it."""

import atexit
import os
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from benchmarks.runner.workers.call import ONE_THREAD, import_path
from benchmarks.shadowing import PACKAGES, own_sources

# Ctrl-C is for the command, which then stops its workers.
_SERVE = """import gc, signal, socket, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
gc.disable()
from benchmarks.runner.workers.server import Server
Server(socket.socket(fileno=int(sys.argv[1]))).serve()"""


class _Server:
    def __init__(self, sources: int) -> None:
        self.sources = sources
        self.requests, theirs = socket.socketpair()
        # With -P, a user's `gps.py` in the current folder is not taken for our package.
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SERVE, str(theirs.fileno())],
                env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(import_path())},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
            )
        atexit.register(self.stop)

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        self.requests.close()


_server: _Server | None = None
_lock = threading.RLock()


def start_server() -> None:
    """Without waiting for it. In a Python session it serves study after study, until our own source is edited."""
    global _server
    sources = _source_times()
    with _lock:
        if _server and _server.sources != sources:
            _server.stop()
        if not _server or _server.process.poll() is not None:
            _server = _Server(sources)


def _source_times() -> int:
    return hash(tuple(os.lstat(file).st_mtime_ns for file in own_sources(*PACKAGES)))


class ForkedWorker:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        self.ended, status = socket.socketpair()
        """Readable once the process has ended."""
        with _lock, theirs, status:
            if not _server or _server.process.poll() is not None:
                start_server()
            assert _server
            with suppress(ConnectionError):  # it has just died: the worker then counts as killed
                socket.send_fds(_server.requests, [b"+"], [theirs.fileno(), status.fileno(), 2])
        self.connection = Connection(ours.detach())

    def exit_code(self) -> int:
        """Waits for the end. A worker dies with its server."""
        with suppress(ConnectionError, ValueError):
            return int(self.ended.recv(16))
        return -9

    def kill(self) -> None:
        self.ended.settimeout(5.0)
        with suppress(OSError):
            self.ended.shutdown(socket.SHUT_WR)
            self.exit_code()

    def close(self) -> None:
        with suppress(OSError):
            self.ended.send(b".")  # it has answered or ended, so the server need not look for its programs
        self.connection.close()
        self.ended.close()
