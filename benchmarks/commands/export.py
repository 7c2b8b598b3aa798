from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from benchmarks.commands._inputs import NO_INPUTS, Inputs
from benchmarks.console.terminal import say, say_note, say_warning, warnings_of


def command(
    what: list[str],
    /,
    *,
    out: Annotated[Path, Parameter(name=("--out", "-o"))],
    full: Annotated[bool, Parameter(show_default=False)] = False,
    train: list[str] | None = None,
    inputs: Inputs = NO_INPUTS,
) -> None:
    """Write data sets as plain CSV for a program in another language, without the test truth.

    Example:

        tofbench export ftm -o exported

    Parameters
    ----------
    what
        all, a track, data set names, or the files of one recording.
    out
        The folder to write in. Each data set gets a folder there, with a README of its columns.
    full
        Include the heavy scenarios.
    train
        A recording with truth, in place of the data set's own training part. May be repeated.
    """
    from benchmarks.studies.definition import Study, absence_note
    from benchmarks.studies.exporting import export

    study = Study.of(tuple(what), options=inputs.given(), train=tuple(train or ()), full=full or None)
    subjects, absent = study.subjects()
    for subject in (subject for subject in subjects if subject.seed == study.seed):
        folder, traces = export(subject, out)
        for warning in dict.fromkeys(text for trace in traces for text in warnings_of(trace)):
            if not subject.is_as_catalogued():
                say_warning(warning)
        parts = f", and {sum(len(part.epochs) for part in traces[1:]):,} for training" if traces[1:] else ""
        say(f"{folder}: {len(traces[0].epochs):,} epochs{parts}")
    if absent:
        say_note(absence_note(absent))
