"""Printing. Results go to standard output; progress and warnings to standard error. Text is never markup."""

import sys
from collections.abc import Collection, Iterable, Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

    from algorithms import Trace

TYPED: ContextVar[tuple[str, ...]] = ContextVar("typed", default=())
"""The words of the command that is running, which a report quotes."""
_PIPE_WIDTH = 1000
"""Wide enough that no row is folded when a program reads the output."""


def printable(text: str) -> str:
    """Without the control characters by which a name from a file could drive the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)


def say(text: str = "") -> None:
    print(printable(text))


def say_note(text: str) -> None:
    print(printable(text), file=sys.stderr)


def say_warning(text: str) -> None:
    say_note(f"warning: {text}")


def say_error(text: str) -> None:
    say_note(f"error: {text}")


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=_PIPE_WIDTH if piped else None)


def say_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], *, numeric: Collection[str] = ()
) -> None:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, justify="right" if heading in numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    out = console()
    with out.capture() as captured:
        if title:
            out.print(printable(title), style="bold")
        out.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), end="\n\n")


def warnings_of(trace: "Trace") -> list[str]:
    """What a user should hear about a recording that was read."""
    skipped = [
        f"{note.file}: skipped {note.count:,} {note.unit}{'s' if note.count != 1 else ''} "
        f"({note.reason}{'; first at ' + note.places[0] if note.places else ''}); `tofbench inspect` lists them"
        for note in trace.skipped
        if not note.routine
    ]
    return [*trace.warnings, *skipped]
