from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from benchmarks.commands._inputs import NO_INPUTS, Inputs
from benchmarks.console.terminal import say, say_error, say_note, say_warning, warnings_of

RUN_FAILED = 1


def command(
    files: list[str],
    /,
    *,
    algorithm: Annotated[str, Parameter(name=("--algorithm", "-a"))],
    out: Annotated[Path, Parameter(name=("--out", "-o"))],
    train: Annotated[tuple[str, ...], Parameter(consume_multiple=False, show_default=False)] = (),
    seed: int = 0,
    inputs: Inputs = NO_INPUTS,
) -> int:
    """Compute the track of one recording. It needs no truth.

    Example:

        tofbench locate rover.obs base.nav -a ekf-dll -o track.csv

    Parameters
    ----------
    files
        The files of one recording, or the name of a data set.
    algorithm
        A name, name:key=value,key=value, or a plugin file.
    out
        The track to write: .csv or .tum, and for GPS or anchors in degrees also .geojson or .kml.
    train
        A recording with truth for the algorithm to learn from. It can be given more than once.
    seed
        The source of the algorithm's randomness, and of a simulated data set's.
    """
    import numpy as np

    from algorithms import AlgorithmError, Unsupported
    from benchmarks.console.outputs import check_output_file
    from benchmarks.runner.execution import execute
    from benchmarks.runner.failures import reason_for
    from benchmarks.runner.recordings.raw_files import handed_over, raw_archive
    from benchmarks.runner.recordings.read_ahead import reading_ahead
    from benchmarks.runner.spec import parse_one, split
    from datasets.files.notes import assumptions
    from datasets.loading import opened, resolve
    from datasets.positions.writers import check_track_format, write_track

    entry = resolve(files)
    with opened(entry, seed, train, **inputs.given()) as recording, reading_ahead(recording, entry.name, seed) as read:
        learns = (spec := parse_one(algorithm)).learns()
        check_output_file(out, [*files, *train, *recording.inputs, spec.file, split(algorithm)[0], algorithm])
        trace = read()
        training = recording.read_training(seed, trace) if learns or train else []
        raw_files = raw_archive(recording, trace) if spec.reads_raw_files else None
    check_track_format(out, trace)
    for assumption in assumptions(trace):
        say_note(f"note: {assumption}")
    for warning in dict.fromkeys(warning for part in (trace, *training) for warning in warnings_of(part)):
        say_warning(warning)
    if train and not learns:
        say_warning(f"{spec.name} learns nothing, so --train has no effect; try {spec.name}:survey=true")
    try:
        with handed_over(estimator := spec.create(), raw_files):
            outcome = execute(estimator, trace, training)
    except Unsupported as error:
        raise AlgorithmError(f"{spec.label} cannot run on {trace.name}: {error}") from None
    except (Exception, SystemExit) as error:
        say_error(f"{spec.label} failed on {trace.name}: {reason_for(error)}")
        return RUN_FAILED
    fixes = int(np.isfinite(outcome.positions_m[:, 0]).sum())
    if not fixes:
        say_error(f"{spec.label} found no fix in {trace.name}; `tofbench inspect` shows what the recording holds")
        return RUN_FAILED
    write_track(out, trace, outcome.positions_m, outcome.covariances_m2)
    say(f"{out}: {fixes:,} fixes for {len(trace.epochs):,} epochs, by {spec.label}")
    return 0
