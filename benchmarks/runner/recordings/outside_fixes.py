"""Tracks that we did not compute, at a recording's epochs: another program's, or those that came with the data."""

from dataclasses import replace

import numpy as np

from algorithms import FloatArray, Trace
from benchmarks.runner.execution import Outcome
from benchmarks.runner.job import Result
from datasets.catalog.entry import Entry
from datasets.errors import InputError
from datasets.loading import read_references
from datasets.positions.reader import Positions
from datasets.positions.truth import SAME_TIME_S, matching_groups, no_overlap


def fixes_at_epochs(trace: Trace, track: Positions) -> FloatArray:
    """Each epoch takes the track's last row since the epoch before. Nothing is interpolated or looked up ahead."""
    if track.times_s is None:
        raise InputError(f"{track.file}: there are no times; expected the columns time_s,x_m,y_m,z_m")
    times_s, positions_m = trace.times_s, np.full((len(trace.epochs), 3), np.nan)
    for epochs, rows in matching_groups(trace, track):
        epochs = epochs[np.argsort(times_s[epochs], kind="stable")]
        rows = rows[np.argsort(track.times_s[rows], kind="stable")]
        at_s = times_s[epochs]
        # A program may tag its fix a little after the epoch: RTKLIB takes off the receiver's clock error.
        ends_s = at_s + np.minimum(np.diff(at_s, append=np.inf) / 2, SAME_TIME_S)
        last = np.searchsorted(track.times_s[rows], ends_s, side="right") - 1
        first_span_s = at_s[1] - at_s[0] if len(at_s) > 1 else 2 * SAME_TIME_S
        starts_s = np.minimum(np.concatenate([[at_s[0] - first_span_s / 2], ends_s[:-1]]), np.nextafter(at_s, -np.inf))
        found = (last >= 0) & (track.times_s[rows][last] > starts_s)
        positions_m[epochs[found]] = track.positions_m[rows[last[found]]]
    if np.isnan(positions_m[:, 0]).all():
        raise no_overlap(trace, track)
    positions_m[np.isnan(positions_m[:, 2]), 2] = trace.scene.held_height_m or 0.0
    positions_m[np.isnan(positions_m).any(axis=1)] = np.nan
    return positions_m


def result_of(positions_m: FloatArray, note: str = "") -> Result:
    """It has neither covariances nor times."""
    count = len(positions_m)
    return Result("ok", note, Outcome(positions_m, np.full((count, 3, 3), np.nan), np.full(count, np.nan)))


def reference_fixes(entry: Entry, trace: Trace) -> list[FloatArray | str]:
    """For each of the data set's reference tracks, its fixes, or why it has none here."""
    found: list[FloatArray | str] = []
    for reference in entry.references:
        ((_, track),) = read_references(replace(entry, references=(reference,)), trace)
        try:
            found.append(fixes_at_epochs(trace, track))
        except InputError as error:  # as when --from and --to leave none of it
            found.append(str(error))
    return found
