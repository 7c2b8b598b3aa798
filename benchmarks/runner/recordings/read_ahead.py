"""Reading a large recording on another core, while this process loads the estimator and its kernels."""

import os
import pickle
import select
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from functools import partial

from algorithms import Trace
from datasets.packing import pack, unpack
from datasets.recording import Recording

LARGE_BYTES = 2_000_000
_PACKED = ("scene", "epochs", "truth_m", "segment_ids", "floor_plan")


@contextmanager
def reading_ahead(recording: Recording, name: str, seed: int) -> Iterator[Callable[[], Trace]]:
    """Yields a function that returns the trace. If the other process fails, it reads here, and so raises the error."""
    read = partial(recording.read, name, seed)
    is_large = sum(file.stat().st_size for file in recording.files if file.is_file()) >= LARGE_BYTES
    if not is_large or sys.platform != "linux" or threading.active_count() > 1 or len(os.sched_getaffinity(0)) < 2:
        yield read
        return
    ours, theirs = os.pipe()
    if not (pid := os.fork()):
        try:
            os.close(ours)
            signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that its temporary files are removed
            _send(read(), theirs)
        finally:
            os._exit(0)
    os.close(theirs)
    try:
        with os.fdopen(ours, "rb") as pipe:

            def received() -> Trace:
                _load_kernels_until_readable(ours)
                try:
                    archive, others = pickle.load(pipe)
                except (EOFError, pickle.UnpicklingError):
                    return read()
                return replace(unpack(archive, archive.facts["scene"]["sensors"]), **others)

            yield received
    finally:
        os.kill(pid, signal.SIGTERM)
        os.waitpid(pid, 0)


def _load_kernels_until_readable(descriptor: int) -> None:
    if compiler := sys.modules.get("algorithms.kernels.compiler"):
        for kernel in compiler.imported_kernels():
            if select.select([descriptor], [], [], 0)[0]:
                return
            with suppress(Exception):  # its first call meets the same fault, and reports it
                kernel.load_saved()


def _send(trace: Trace, descriptor: int) -> None:
    others = {field.name: getattr(trace, field.name) for field in fields(trace) if field.name not in _PACKED}
    with os.fdopen(descriptor, "wb") as pipe:
        pickle.dump((pack(trace, with_truth=True), others), pipe, pickle.HIGHEST_PROTOCOL)
