"""Cross-validation: a training recording in parts, each of which is tested after `fit` has seen the others."""

from dataclasses import replace

import numpy as np

from algorithms import Trace

FOLDS = 4


def split_fold(trace: Trace, fold: int) -> tuple[Trace, list[Trace]]:
    """The part to test, and the rest. Segments are dealt out in turn; too few of them are cut into blocks of time."""
    known = np.isfinite(trace.truth_m).all(axis=1)
    names = np.array(trace.segment_ids or [""] * len(trace.epochs))
    segments = np.cumsum(np.append(0, names[1:] != names[:-1]))
    if len(with_truth := np.unique(segments[known])) >= FOLDS:
        tested = np.isin(segments, with_truth[fold::FOLDS])
        pieces = [~tested]
    else:
        blocks = (np.cumsum(known) - 1).clip(0) * FOLDS // max(known.sum(), 1)
        tested = blocks == fold
        pieces = [blocks < fold, blocks > fold]
    # The start that the scene gives is that of the first epoch only.
    later = replace(trace, scene=replace(trace.scene, start_m=None))
    first, *rest = ((trace if rows[0] else later).select(np.flatnonzero(rows)) for rows in (tested, *pieces))
    return first, [part for part in rest if part.epochs]
