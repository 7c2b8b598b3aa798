"""The command line: finds the commands, and turns a user's mistake into one line and an exit status."""

import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence

import cyclopts

from algorithms import AlgorithmError
from benchmarks import commands
from benchmarks.console.terminal import TYPED, say_error, say_note
from datasets.errors import InputError
from reports.results.errors import ResultsError

BAD_INPUT = 2
INTERRUPTED = 130


def build_app(only: str = "") -> cyclopts.App:
    """With all commands, unless `only` names one."""
    app = cyclopts.App(
        name="tofbench",
        help="Benchmark time-of-flight positioning algorithms on GPS, Wi-Fi echo, FTM, CToA and UWB recordings.\n\n"
        "Example:\n\n    tofbench run all",
        help_format="markdown",
        version=_version,
        default_parameter=cyclopts.Parameter(negative=()),
    )
    names = [found.name for found in pkgutil.iter_modules(commands.__path__) if not found.name.startswith("_")]
    for name in [only] if only in names else names:
        module = importlib.import_module(f"{commands.__name__}.{name}")
        if hasattr(module, "command"):
            app.command(module.command, name=name)
    return app


def _version() -> str:
    from importlib.metadata import version

    return version("tofbench")


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    TYPED.set(tuple(arguments))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console that lacks a character must not end the command
            stream.reconfigure(errors="replace")
    try:
        status = build_app(*arguments[:1])(
            arguments, exit_on_error=False, print_error=False, result_action="return_value"
        )
        sys.stdout.flush()
        return int(status or 0)
    except cyclopts.CycloptsError as error:
        say_error(" ".join(str(error).split()))
    except (InputError, AlgorithmError, ResultsError) as error:
        say_error(str(error))
    except BrokenPipeError:
        # The reader has what it wanted. Without this, Python fails again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        say_error(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        say_note("interrupted; finished runs are kept, and the same command goes on from there")
        return INTERRUPTED
    return BAD_INPUT
