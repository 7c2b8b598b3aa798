"""One call in a worker: what is sent there, and what comes back."""

import os
import pickle
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import Any, Literal

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
Reply = tuple[Literal["value", "error", "renew"], Any]

_caller: Connection | None = None


@dataclass(frozen=True)
class Call:
    folder: str
    import_path: list[str]
    environment: dict[str, str]
    pickled: bytes = b""
    """The function and its argument. They are read only once the rest is in place."""

    @classmethod
    def within(cls, folder: str) -> "Call":
        return cls(folder, import_path(), dict(os.environ) | ONE_THREAD)

    def of(self, function: Callable[[Any], Any], item: Any) -> "Call":
        return replace(self, pickled=pickle.dumps((function, item)))


def import_path() -> list[str]:
    return [os.path.abspath(folder) for folder in sys.path]  # noqa: PTH100


def answer(caller: Connection) -> Reply:
    """Receive the call, and make it."""
    global _caller
    _caller, call = caller, caller.recv()
    renew_timeout()
    for name in os.environ.keys() - call.environment.keys():
        del os.environ[name]
    os.environ.update(call.environment.items() - os.environ.items())
    sys.path[:] = call.import_path
    os.dup2(2, 1)  # what a plugin prints is not a result
    try:
        os.chdir(call.folder)
        function, item = pickle.loads(call.pickled)
        return "value", function(item)
    except Exception as error:
        error.add_note(f"In the worker:\n{''.join(traceback.format_tb(error.__traceback__))}")
        return "error", error
    finally:
        for stream in (sys.__stdout__, sys.__stderr__):
            if stream and not stream.closed:
                stream.flush()


def renew_timeout() -> None:
    """The time limit counts from now. A call that goes through a recording several times has it for each."""
    if _caller:
        _caller.send(("renew", None))
