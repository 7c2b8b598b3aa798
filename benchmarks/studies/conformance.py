"""The tests behind `check`: whether an estimator keeps the contract, and how to mend it if not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np

from algorithms import BeaconEpoch, Estimator, FloatArray, Trace, Unsupported
from algorithms.core.plugins import describe_exception
from benchmarks.runner.execution import ContractError, Outcome, as_seen_by, execute, fit
from benchmarks.runner.spec import Spec
from datasets import catalog
from datasets.catalog.public import is_present
from datasets.loading import opened
from datasets.packing import pack

EPOCHS = 90
TRAINING_EPOCHS = 200
GAP_S = 600.0
OUTLIER_M, OUTLIER_S = 500.0, 2e-6


@dataclass(frozen=True)
class Verdict:
    rule: str
    status: Literal["ok", "note", "failed", "skipped"]
    advice: str = ""


class _Breach(Exception):
    """What was seen, and how to fix it."""


def check_track(request: tuple[Spec, str]) -> list[Verdict]:
    """On the track's first simulated data set that the estimator supports; if it needs sensors, on a recording."""
    spec, track = request
    reason = "there is no simulated data set"
    cls = spec.estimator_class()
    for entry in sorted(catalog.entries().values(), key=lambda entry: entry.origin != "simulator"):
        is_at_hand = entry.origin == "simulator" or (cls.uses and entry.source and is_present(entry.source))
        if entry.track == track and is_at_hand and not entry.heavy:
            try:
                trace, *training = traces_of(entry.name, spec.learns())
                suite = _Suite(spec, as_seen_by(cls, trace, "the data at hand"), training)
                return [suite.verdict(rule, test) for rule, test in suite.rules().items()]
            except Unsupported as error:
                reason = str(error)
    return [Verdict("all", "skipped", reason)]


def traces_of(name: str, with_training: bool) -> list[Trace]:
    with opened(catalog.entries()[name]) as recording:
        return [recording.read(name, checked=False), *(recording.read_training(checked=False) if with_training else ())]


class _Suite:
    def __init__(self, spec: Spec, trace: Trace, training: Sequence[Trace]) -> None:
        self.spec = spec
        self.whole = replace(trace, segment_ids=())
        count = len(trace.epochs)
        self.trace = self.whole.select(range(min(EPOCHS, count)))
        self.late = self.whole.select(range(max(count - EPOCHS // 3, 0), count))
        self.training = [
            part.select(range(0, len(part.epochs), -(-len(part.epochs) // TRAINING_EPOCHS))) for part in training
        ]

    def rules(self) -> dict[str, Callable[[], str | None]]:
        """A test raises what breaks its rule, and returns what is only worth a note."""
        return {
            "valid output": self.valid_output,
            "same seed, same fixes": self.repeatable,
            "start resets everything": self.resets,
            "inputs and earlier fixes unchanged": self.changes_nothing,
            "empty epochs": lambda: self.survives(self._cut(0), "return None or predict when an epoch has no rows"),
            "too few anchors": lambda: self.survives(self._cut(1, 2), "return None or predict when it cannot solve"),
            "gaps": lambda: self.survives(self._with_gap(), "take the time step from epoch.time_s, however long"),
            "outliers": lambda: self.survives(self._with_outliers(), "guard divisions, roots and weights that vanish"),
        }

    def verdict(self, rule: str, test: Callable[[], str | None]) -> Verdict:
        try:
            note = test()
        except Unsupported:
            raise
        except (_Breach, ContractError) as error:
            return Verdict(rule, "failed", str(error))
        except (Exception, SystemExit) as error:
            return Verdict(rule, "failed", _explained(error, "it has to run on an ordinary recording"))
        return Verdict(rule, "note", note) if note else Verdict(rule, "ok")

    def _fitted(self) -> Estimator:
        estimator = self.spec.create()
        fit(estimator, self.training)
        return estimator

    def valid_output(self) -> None:
        outcome = execute(self._fitted(), self.trace)
        _require_finite(outcome, "return None when there is no answer")
        if np.isnan(outcome.positions_m).all():
            raise _Breach(f"no fix in {len(self.trace.epochs)} ordinary epochs; return Fix(position_m=…) from step")

    def repeatable(self) -> None:
        if not _same(execute(self._fitted(), self.trace), execute(self._fitted(), self.trace)):
            raise _Breach(
                "two new estimators gave different fixes; make one np.random.default_rng(scene.seed) in start, "
                "and keep no state on the class or the module"
            )

    def resets(self) -> None:
        used = self._fitted()
        execute(used, self.late)
        if not _same(execute(used, self.trace), execute(self._fitted(), self.trace)):
            raise _Breach("a second start gave other fixes than a new estimator; set all state anew in start")

    def changes_nothing(self) -> None:
        traces = [self.trace, *self.training]
        before = [pack(trace, with_truth=True).digest() for trace in traces]
        estimator = self._fitted()
        estimator.scene = self.trace.scene
        estimator.start(self.trace.scene)
        steps = (estimator.step(epoch) for epoch in self.trace.epochs)
        kept = [(fix.position_m, np.array(fix.position_m)) for fix in steps if hasattr(fix, "position_m") and fix]
        if before != [pack(trace, with_truth=True).digest() for trace in traces]:
            raise _Breach("it changed an epoch or the scene; work on a copy, as in epoch.ranges_m.copy()")
        if not all(np.array_equal(now, then, equal_nan=True) for now, then in kept):
            raise _Breach("a later step changed a fix that was already returned; return a copy of the state")

    def survives(self, epochs: Sequence[Any], advice: str) -> str | None:
        trace = Trace(scene=self.trace.scene, epochs=tuple(epochs))
        try:
            with np.errstate(all="ignore"):
                outcome = execute(self._fitted(), trace)
        except (Unsupported, ContractError):
            raise
        except Exception as error:
            raise _Breach(_explained(error, advice)) from None
        empty = sum(not len(e.arrivals_s if isinstance(e, BeaconEpoch) else e.ranges_m) for e in epochs)
        if 0 < outcome.non_finite <= empty and np.isfinite(outcome.positions_m[-1]).all():
            return f"it answers them with NaN, which counts as no fix; better {advice}"
        _require_finite(outcome, advice)
        return None

    def _cut(self, *rows: int) -> list[Any]:
        """Epochs with this few rows: at the very start, and in a stretch later on."""
        return [
            _first_rows(epoch, rows[index % len(rows)]) if index < 4 or 40 <= index < 50 else epoch
            for index, epoch in enumerate(self.trace.epochs)
        ]

    def _with_gap(self) -> list[Any]:
        # A beacon's stamps follow the clocks, so its gap has to be the recording's own.
        shift_s = 0.0 if isinstance(self.late.epochs[0], BeaconEpoch) else GAP_S
        early = [
            epoch for epoch in self.trace.epochs[: EPOCHS // 3] if epoch.time_s < self.late.epochs[0].time_s + shift_s
        ]
        return [*early, *(replace(epoch, time_s=epoch.time_s + shift_s) for epoch in self.late.epochs)]

    def _with_outliers(self) -> list[Any]:
        name, size = (
            ("arrivals_s", OUTLIER_S) if isinstance(self.trace.epochs[0], BeaconEpoch) else ("ranges_m", OUTLIER_M)
        )
        epochs = list(self.trace.epochs)
        for index in range(10, len(epochs), 7):
            values = getattr(epochs[index], name).copy()
            values[-1:] += size if index % 2 else -size
            epochs[index] = replace(epochs[index], **{name: values})
        return epochs


def _first_rows(epoch: Any, count: int) -> Any:
    values = {field.name: getattr(epoch, field.name) for field in fields(epoch) if field.init}
    return replace(
        epoch, **{name: value[:count] for name, value in values.items() if isinstance(value, tuple | np.ndarray)}
    )


def _same(first: Outcome, second: Outcome) -> bool:
    return np.array_equal(first.positions_m, second.positions_m, equal_nan=True)


def _require_finite(outcome: Outcome, advice: str) -> None:
    if outcome.non_finite:
        raise _Breach(f"{outcome.non_finite} fixes hold NaN or infinity; {advice}")
    given = outcome.covariances_m2[~np.isnan(outcome.covariances_m2).all(axis=(1, 2))]
    if not all(map(_is_covariance, given)):
        raise _Breach("a covariance is not finite, symmetric and positive; use Joseph's form, or give None")


def _is_covariance(P: FloatArray) -> bool:
    rounding = 1e-6 * np.abs(P).max()
    return bool(np.isfinite(P).all() and np.abs(P - P.T).max() <= rounding and np.linalg.eigvalsh(P)[0] >= -rounding)


def _explained(error: BaseException, advice: str) -> str:
    if "read-only" in str(error) or type(error).__name__ == "FrozenInstanceError":
        advice = "epochs and the scene cannot be changed; work on a copy, as in epoch.ranges_m.copy()"
    return f"{describe_exception(error)}; {advice}"
