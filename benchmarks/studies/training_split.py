"""Which data may train a parameter search, and which then tests it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.runner.recordings.subject import Subject
from datasets.loading import opened

OTHER_SEED = 1000
"""Added to a simulation's seed to get training data."""
TRAINING_SHARE = 1 / 3


@dataclass(frozen=True)
class Split:
    training: list[Subject]
    test: list[Subject]
    notes: list[str]


def split(subjects: Sequence[Subject]) -> Split:
    """Recorded and simulated data are not pooled: with any recorded training data, the search sees that alone."""
    parts = [(subject.entry().simulated, _declared_split(subject)) for subject in subjects]
    if not any(part.training for _, part in parts):
        parts = [(subject.entry().simulated, _split_by_time(subject)) for subject in subjects]
    recorded = any(part.training and not simulated for simulated, part in parts)
    used = [part for simulated, part in parts if not (recorded and simulated)]
    test = [subject for _, part in parts for subject in part.test]
    return Split([s for part in used for s in part.training], test, [note for part in used for note in part.notes])


def _declared_split(subject: Subject) -> Split:
    entry = subject.entry()
    if entry.origin == "simulator":
        other = replace(
            subject, seed=subject.seed + OTHER_SEED, name=f"{subject.name} (seed {subject.seed + OTHER_SEED})"
        )
        return Split([other], [subject], [])
    with opened(entry, subject.seed, subject.train, **subject.options) as recording:
        names = [part.files[0].name for part in recording.training]
    start_s = (entry.recording and entry.recording.options.from_s) or 0.0
    if names:
        return Split([replace(subject, name=name, training_part=i) for i, name in enumerate(names)], [subject], [])
    if entry.training_s:
        return _split_at(subject, entry.training_s, start_s)
    return Split([subject], [], []) if entry.training else Split([], [subject], [])


def _split_by_time(subject: Subject) -> Split:
    with opened(subject.entry(), subject.seed, **subject.options) as recording:
        times_s = recording.read(subject.name, subject.seed).times_s
    return _split_at(subject, float(f"{np.ptp(times_s) * TRAINING_SHARE:.3g}"), recording.options.from_s or 0.0)


def _split_at(subject: Subject, seconds: float, start_s: float) -> Split:
    """The seconds count from `start_s`. What --from and --to cut off is in neither part."""
    cut_s = start_s + seconds
    if subject.options.get("from_s", 0.0) >= cut_s:
        return Split([], [subject], [])
    if subject.options.get("to_s", np.inf) <= cut_s:
        return Split([subject], [], [])
    first = replace(subject, name=f"{subject.name} (first {seconds:g} s)", options={**subject.options, "to_s": cut_s})
    rest = replace(subject, name=f"{subject.name} (after {seconds:g} s)", options={**subject.options, "from_s": cut_s})
    note = f"{subject.name} has no training part, so it is split by time: the first {seconds:g} s train"
    return Split([first], [rest], [note])
