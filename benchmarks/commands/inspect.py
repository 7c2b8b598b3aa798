from typing import Annotated

from cyclopts import Parameter

from benchmarks.commands._inputs import NO_INPUTS, Inputs
from benchmarks.console.terminal import say, say_table, say_warning

_SHOWN_PLACES = 10


def command(
    files: list[str], /, *, every: Annotated[bool, Parameter(name="--all")] = False, inputs: Inputs = NO_INPUTS
) -> None:
    """Show what a recording holds, and what was skipped.

    Example:

        tofbench inspect rover.obs base.nav --systems GEC

    Parameters
    ----------
    files
        The files of one recording, or the name of a data set.
    every
        List up to 1,000 skipped places for each reason, instead of 10.
    """
    import datasets
    from benchmarks.views.recording import facts

    trace = datasets.load(files, inspecting=True, **inputs.given())
    say_table(trace.name, ("Fact", "Value"), facts(trace))
    say("Skipped:" if trace.skipped else "Nothing was skipped.")
    for note in trace.skipped:
        say(f"  {note.file}: {note.count:,} × {note.unit}: {note.reason}")
        shown = note.places if every else note.places[:_SHOWN_PLACES]
        for place in shown:
            say(f"    {place}")
        if len(shown) < len(note.places):
            say("    … (--all lists more)")
    for warning in trace.warnings:
        say_warning(warning)
