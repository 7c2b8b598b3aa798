"""An estimator's exception, as its author needs it."""

import sys
import traceback
from pathlib import Path

from algorithms.core.plugins import describe_exception
from benchmarks.runner.execution import PLACE, ContractError
from benchmarks.shadowing import PROJECT

_HARNESS = tuple(str(PROJECT / folder / "_")[:-1] for folder in ("benchmarks", "algorithms/core"))
_LIBRARIES = (sys.prefix, sys.base_prefix, "<frozen")
_MOST_FRAMES = 12


def reason_for(error: BaseException) -> str:
    """One line: what went wrong, on which line, and at which epoch."""
    places = [note.removeprefix(PLACE) for note in getattr(error, "__notes__", ()) if str(note).startswith(PLACE)]
    return ", ".join([str(error) if isinstance(error, ContractError) else describe_exception(error), *places[-1:]])


def own_frames(error: BaseException) -> str:
    """The estimator's frames with their source lines, outermost first. Ours and the libraries' are left out."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(_HARNESS)]
    # An installed plugin stands among the libraries.
    home = next((Path(f.filename).parent for f in frames if not f.filename.endswith("contextlib.py")), None)
    own = [f for f in frames if not f.filename.startswith(_LIBRARIES) or Path(f.filename).parent == home]
    text = "".join(traceback.StackSummary.from_list(own[-_MOST_FRAMES:]).format()).rstrip()
    if (cause := error.__cause__) and cause.__cause__ is not error:
        text += f"\n  caused by {describe_exception(cause)}"
    return text
