"""Stepping one estimator through one trace, with the clock on its calls alone."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter, perf_counter_ns
from typing import Any

import numpy as np

from algorithms import Estimator, Fix, FloatArray, Trace, Unsupported
from algorithms.core.raw_files import ReadsRawFiles

PLACE = "tofbench: "
"""The start of the note on an estimator's exception that says where in the recording it arose."""


class ContractError(Exception):
    """An estimator returned something that the interface does not allow."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A row per epoch, NaN where there is no fix or no covariance."""

    positions_m: FloatArray
    covariances_m2: FloatArray
    step_us: FloatArray
    fit_s: float = 0.0
    start_s: float = 0.0
    finish_s: float = 0.0
    non_finite: int = 0
    """Fixes that held NaN or infinity. They count as missing."""


def execute(estimator: Estimator, trace: Trace, training: Sequence[Trace] = ()) -> Outcome:
    """Fit, then start afresh on each segment. An offline estimator's fixes are those of `finish`."""
    trace = as_seen_by(estimator, trace)
    fit_s, start_s, finish_s = fit(estimator, training), 0.0, 0.0
    count = len(trace.epochs)
    positions_m, covariances_m2 = np.full((count, 3), np.nan), np.full((count, 3, 3), np.nan)
    step_ns: list[int] = []
    answered = first = 0
    with _older_objects_frozen():
        for segment in trace.segments:
            rows = slice(first, first := first + len(segment.epochs))
            # A plugin's own start need not call the base class's.
            estimator.scene = segment.scene
            with _noting("in start, before", trace, rows.start):
                began = perf_counter()
                estimator.start(segment.scene)
                start_s += perf_counter() - began
            found = _step_through(estimator, trace, rows, positions_m, covariances_m2, step_ns)
            if estimator.is_offline():
                with _noting("in finish, after", trace, rows.stop - 1):
                    began = perf_counter()
                    revised = estimator.finish()
                    finish_s += perf_counter() - began
                    found = _keep_revised(revised, positions_m[rows], covariances_m2[rows])
            answered += found
    missing = ~np.isfinite(positions_m).all(axis=1)
    positions_m[missing] = covariances_m2[missing] = np.nan
    non_finite = answered - int((~missing).sum())
    step_us = np.array(step_ns) / 1e3
    if isinstance(estimator, ReadsRawFiles):
        step_us, start_s = step_us + start_s * 1e6 / count, 0.0
    return Outcome(positions_m, covariances_m2, step_us, fit_s, start_s, finish_s, non_finite)


def as_seen_by(estimator: Estimator | type[Estimator], trace: Trace, what: str = "the recording") -> Trace:
    """With the sensors that the estimator lists, and no others."""
    if trace.scene.track not in estimator.tracks:
        raise Unsupported(f"{estimator.name} works on {', '.join(estimator.tracks)}, not on {trace.scene.track}")
    if lacking := [sensor for sensor in estimator.uses if sensor not in trace.scene.sensors]:
        raise Unsupported(f"{what} has no {' and no '.join(lacking)}")
    return trace.using(estimator.uses)


def fit(estimator: Estimator, training: Sequence[Trace]) -> float:
    """The seconds that it takes."""
    if not training:
        return 0.0
    parts = [as_seen_by(estimator, part, "the training data") for part in training]
    began = perf_counter()
    try:
        estimator.fit(parts)
    except BaseException as error:
        error.add_note(f"{PLACE}in fit")
        raise
    return perf_counter() - began


@contextmanager
def _noting(where: str, trace: Trace, index: int) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        _note(error, where, trace, index)
        raise


def _note(error: BaseException, where: str, trace: Trace, index: int) -> None:
    if trace.epochs:
        error.add_note(f"{PLACE}{where} epoch {index} (time_s {round(trace.epochs[index].time_s, 6)})")


@contextmanager
def _older_objects_frozen() -> Iterator[None]:
    """Keep the garbage collector from walking the whole recording during somebody's timed step."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def _step_through(
    estimator: Estimator,
    trace: Trace,
    rows: slice,
    positions_m: FloatArray,
    covariances_m2: FloatArray,
    step_ns: list[int],
) -> int:
    answered, step, index = 0, estimator.step, rows.start
    try:
        for index, epoch in enumerate(trace.epochs[rows], rows.start):
            began = perf_counter_ns()
            fix = step(epoch)
            step_ns.append(perf_counter_ns() - began)
            if fix is not None:
                # Copied at once: an estimator that revised an array it had returned would see the future.
                _keep(fix, index, positions_m, covariances_m2, "step")
                answered += 1
    except BaseException as error:
        _note(error, "at", trace, index)
        raise
    return answered


def _keep_revised(revised: Any, positions_m: FloatArray, covariances_m2: FloatArray) -> int:
    fixes = list(revised) if hasattr(revised, "__iter__") else []
    if len(fixes) != len(positions_m):
        raise ContractError(
            f"finish returned {len(fixes)} fixes for {len(positions_m)} epochs; give one, or None, for each"
        )
    positions_m[:] = covariances_m2[:] = np.nan
    for index, fix in enumerate(fixes):
        if fix is not None:
            _keep(fix, index, positions_m, covariances_m2, "finish")
    return sum(fix is not None for fix in fixes)


def _keep(fix: object, index: int, positions_m: FloatArray, covariances_m2: FloatArray, method: str) -> None:
    if not isinstance(fix, Fix):
        raise ContractError(f"{method} returned {type(fix).__name__}; return Fix(position_m=…) or None")
    try:
        if len(fix.position_m) != 3:
            raise ValueError
        positions_m[index] = fix.position_m
        if fix.covariance_m2 is not None:
            if np.asarray(fix.covariance_m2).shape != (3, 3):
                raise ValueError
            covariances_m2[index] = fix.covariance_m2
    except (TypeError, ValueError):
        shapes = [np.asarray(value, dtype=object).shape for value in (fix.position_m, fix.covariance_m2)]
        raise ContractError(
            f"{method} returned a Fix with a position of shape {shapes[0]} and a covariance of shape {shapes[1]}; "
            "they need to be numbers of shape (3,), and (3, 3) or None"
        ) from None
