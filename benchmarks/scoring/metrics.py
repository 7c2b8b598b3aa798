"""The figures of one run."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms import BoolArray, FloatArray
from benchmarks.runner.execution import Outcome
from benchmarks.scoring.statistics import quantile_of_sorted
from gps.frames import enu_rotation

CHI_SQUARE_95 = -2.0 * np.log(0.05)
"""The 95% point of the χ² distribution with two degrees of freedom."""


class Scorer:
    """Scores runs against the truth table of one recording."""

    def __init__(self, truth: Mapping[str, NDArray[Any]], frame: str, floors_m: Sequence[float] = ()) -> None:
        self.truth, self.frame, self.floors_m = truth, frame, floors_m
        self.truth_m = np.column_stack([truth["x_m"], truth["y_m"], truth["z_m"]])
        self.scored = np.isfinite(self.truth_m).all(axis=1)

    @cached_property
    def _rotations(self) -> FloatArray:
        """From the Earth's frame to east, north and up, at each epoch."""
        return enu_rotation(self.truth_m)

    @cached_property
    def _segments(self) -> list[NDArray[np.intp]]:
        names = self.truth["segment"]
        return np.split(np.arange(len(names)), np.flatnonzero(names[1:] != names[:-1]) + 1)

    @cached_property
    def _duration_s(self) -> float:
        return sum(np.ptp(self.truth["time_s"][segment]) for segment in self._segments)

    def errors_m(self, positions_m: FloatArray) -> FloatArray:
        """East, north and up; NaN without a fix or without truth."""
        errors_m = positions_m - self.truth_m
        if self.frame == "ecef":
            return np.einsum("nij,nj->ni", self._rotations, errors_m)
        return np.where(self.scored[:, None], errors_m, np.nan)

    def score(self, outcome: Outcome) -> dict[str, float]:
        """Those of the summary's columns that apply to this run."""
        fixed = np.isfinite(outcome.positions_m[:, 0])
        figures = {"availability": float(fixed[self.scored].mean() if self.scored.any() else fixed.mean())}
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            errors_m = self.errors_m(outcome.positions_m)
            if self.scored.any():
                figures["ranked_median_m"] = quantile_of_sorted(np.sort(ranked_errors_m(errors_m[self.scored])), 0.5)
            if (used := fixed & self.scored).any():
                figures |= horizontal_figures(np.hypot(*errors_m[used, :2].T))
                figures |= self._spatial(errors_m[used], outcome.positions_m[used], self.truth_m[used])
                figures |= self._consistency(errors_m[used], outcome.covariances_m2[used], used)
                figures |= self._against_bound(errors_m[used], self.truth["bound_m"][used])
        return figures | self._timing(outcome, fixed)

    def _spatial(self, errors_m: FloatArray, positions_m: FloatArray, truth_m: FloatArray) -> dict[str, float]:
        figures = _spread("xyz", np.linalg.norm(errors_m, axis=1)) | _spread("v", np.abs(errors_m[:, 2]))
        for axis, values_m in zip(("east", "north", "up"), errors_m.T, strict=True):
            figures[f"{axis}_bias_m"] = float(values_m.mean())
        if len(self.floors_m) > 1:
            storeys = [np.searchsorted(sorted(self.floors_m)[1:], where_m[:, 2]) for where_m in (positions_m, truth_m)]
            figures["right_floor"] = float(np.mean(storeys[0] == storeys[1]))
        return figures

    def _consistency(self, errors_m: FloatArray, covariances_m2: FloatArray, used: BoolArray) -> dict[str, float]:
        """Horizontal. A covariance that is not positive holds nothing in its ellipse."""
        given = ~np.isnan(covariances_m2[:, :2, :2]).all(axis=(1, 2))
        if not given.any():
            return {}
        P = covariances_m2[given]
        if self.frame == "ecef":
            rotations = self._rotations[used][given]
            P = rotations @ P @ rotations.transpose(0, 2, 1)
        east, north = errors_m[given, :2].T
        determinant = P[:, 0, 0] * P[:, 1, 1] - P[:, 0, 1] ** 2
        nees = (P[:, 1, 1] * east**2 - 2 * P[:, 0, 1] * east * north + P[:, 0, 0] * north**2) / determinant
        nees = np.where((determinant > 0) & (P[:, 0, 0] > 0) & np.isfinite(nees), nees, np.inf)
        log_scores = np.where(np.isfinite(nees), (nees + np.log(determinant)) / 2 + np.log(2 * np.pi), np.inf)
        return {
            "nees": float(nees.mean()),
            "ellipse_coverage": float(np.mean(nees <= CHI_SQUARE_95)),
            "log_score": float(log_scores.mean()),
        }

    def _against_bound(self, errors_m: FloatArray, bound_m: FloatArray) -> dict[str, float]:
        """Epoch by epoch, or a few with a poor geometry would decide it."""
        if not (known := np.isfinite(bound_m)).any():
            return {}
        return {"error_to_bound": float(np.sqrt(np.mean((np.hypot(*errors_m[known, :2].T) / bound_m[known]) ** 2)))}

    def _timing(self, outcome: Outcome, fixed: NDArray[np.bool_]) -> dict[str, float]:
        times_s = self.truth["time_s"]
        waits_s = [times_s[s[fixed[s]][0]] - times_s[s[0]] if fixed[s].any() else np.inf for s in self._segments]
        figures = {"first_fix_s": float(np.median(waits_s))}
        if np.isnan(outcome.step_us).any():  # another program's track
            return figures
        total_s = outcome.step_us.sum() / 1e6 + outcome.start_s + outcome.finish_s
        steps_us = np.sort(outcome.step_us)
        return figures | {
            "step_median_us": quantile_of_sorted(steps_us, 0.5),
            "step_p99_us": quantile_of_sorted(steps_us, 0.99),
            "epoch_mean_us": total_s / len(times_s) * 1e6,
            "real_time_factor": float(self._duration_s / total_s),
            "fit_s": outcome.fit_s,
        }


def ranked_errors_m(errors_m: FloatArray) -> FloatArray:
    """Horizontal errors at epochs with truth, in which a missing fix is infinite."""
    horizontal_m = np.hypot(errors_m[:, 0], errors_m[:, 1])
    return np.where(np.isnan(horizontal_m), np.inf, horizontal_m)


def horizontal_figures(errors_m: FloatArray) -> dict[str, float]:
    return _spread("h", errors_m)


def _spread(prefix: str, errors_m: FloatArray) -> dict[str, float]:
    with np.errstate(over="ignore", invalid="ignore"):
        ordered_m = np.sort(errors_m)
        median_m, p95_m = quantile_of_sorted(ordered_m, 0.5), quantile_of_sorted(ordered_m, 0.95)
        rmse_m = float(np.sqrt(np.mean(errors_m**2)))
    return {f"{prefix}_median_m": median_m, f"{prefix}_p95_m": p95_m, f"{prefix}_rmse_m": rmse_m}
