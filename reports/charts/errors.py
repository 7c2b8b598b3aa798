"""The figures of one data set's errors and tracks."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import pandas as pd
import pymap3d

from reports.charts.model import Axis, Chart, Heat, Image, Series, Values, log_axis
from reports.charts.palette import MUTED, TRUTH, Selection
from reports.folder import floor_plan_file
from reports.tables.cells import full_name
from reports.text.escaping import slug

MOST_ALGORITHMS = 20
MOST_TARGETS = 3
CDF_POINTS, TIME_BINS, TRACK_POINTS = 200, 400, 1200
_SMALLEST_M = 1e-3
_FIX_COLUMNS = ["seed", "x_m", "y_m", "z_m", "east_error_m", "north_error_m", "up_error_m"]


class ErrorCharts:
    """Distributions cover all seeds; tracks and time series show the first."""

    def __init__(self, selection: Selection, dataset: str) -> None:
        results = selection.results
        self.results, self.dataset, self.styles = results, dataset, selection.styles
        self.info = results.manifest.datasets[dataset]
        self.featured, self._few = selection.featured(dataset), selection.few(dataset)
        rows = results.rows("leaderboard", dataset=dataset, status="ok")
        drawn = {*self.featured, *selection.among(rows, MOST_ALGORITHMS)}
        self.names = {row["algorithm"]: full_name(row) for row in rows if row["algorithm"] in drawn}
        self.labels = list(self.names)
        self.fixes = {a: results.columns("fixes", _FIX_COLUMNS, dataset=dataset, algorithm=a) for a in self.labels}
        all_truth = results.columns("truth", ["seed", "x_m"], dataset=dataset)
        self.seed = int(all_truth["seed"].min())
        seeds, starts = np.unique(all_truth["seed"], return_index=True)
        parts = np.split(np.isfinite(all_truth["x_m"]), np.sort(starts)[1:])
        self._scored = dict(zip(seeds[np.argsort(starts)].tolist(), parts, strict=True))
        self.truth = results.columns("truth", dataset=dataset, seed=self.seed)

    def charts(self) -> Iterator[Chart]:
        scored = np.isfinite(self.truth["x_m"]).any()
        if scored and self.labels:
            yield self._cdf("cdf", "Horizontal error", ["east_error_m", "north_error_m"])
            if len(self.info.floors_m) > 1:
                yield self._cdf("vertical-cdf", "Vertical error", ["up_error_m"])
        targets = sorted(dict.fromkeys(self.truth["target"]), key=lambda name: name.startswith("-"))
        for target in targets[:MOST_TARGETS]:
            rows = np.flatnonzero(self.truth["target"] == target)
            suffix = f"-{slug(target)}" if len(targets) > 1 else ""
            which = f": target {target}, one of {len(targets):,}" if len(targets) > 1 else ""
            yield self._track(f"track{suffix}", f"Track{which}", rows)
            if scored and self.labels:
                yield self._over_time(f"time{suffix}", f"Error over time{which}", rows)
        yield from self._posteriors()

    def _first_seed(self, label: str, *columns: str) -> Values:
        fixes = self.fixes[label]
        own = fixes["seed"] == self.seed
        if not own.any():
            return np.full((len(self.truth["x_m"]), len(columns)), np.nan)
        return np.column_stack([fixes[name][own] for name in columns])

    def _cdf(self, key: str, title: str, columns: list[str]) -> Chart:
        series = []
        ends_m: list[float] = []
        for label, fixes in self.fixes.items():
            with np.errstate(over="ignore"):
                errors_m = np.sqrt(sum(fixes[name] ** 2 for name in columns))
            scored = np.concatenate([self._scored[seed] for seed in pd.unique(fixes["seed"]).tolist()])
            errors_m = np.sort(errors_m[scored & np.isfinite(errors_m)]).clip(_SMALLEST_M)
            if not len(errors_m):
                continue
            picks = np.unique(np.linspace(0, len(errors_m) - 1, CDF_POINTS).round().astype(int))
            percent = 100 * (picks + 1) / scored.sum()
            series.append(
                Series(self.names[label], errors_m[picks], percent, self.styles[label], shown=label in self.featured)
            )
            ends_m += np.percentile(errors_m, [2, 99.5]).tolist() if label in self.featured else []
        caption = "Further left is better. A curve that ends below 100% lacks fixes."
        x_axis = log_axis(f"{title} (m)", ends_m, 1.1)
        return Chart(
            key, f"{title} distribution", caption, x_axis, Axis("Epochs within it (%)", limits=(0, 101)), tuple(series)
        )

    def _over_time(self, key: str, title: str, rows: Values) -> Chart:
        known = np.flatnonzero(np.isfinite(self.truth["x_m"][rows]))
        rows = rows[known[0] : known[-1] + 1] if len(known) else rows
        segments, times_s = self.truth["segment"][rows], self.truth["time_s"][rows]
        # Segments have clocks of their own, so they are laid end to end.
        steps_s = np.where(segments[1:] == segments[:-1], np.diff(times_s), 0.0)
        elapsed_s = np.concatenate([[0.0], np.cumsum(steps_s)])
        unit, seconds = (
            ("h", 3600.0) if elapsed_s[-1] > 10_800 else ("min", 60.0) if elapsed_s[-1] > 600 else ("s", 1.0)
        )
        width = -(-len(rows) // TIME_BINS)
        series = []
        for label in self.labels:
            errors_m = np.hypot(*self._first_seed(label, "east_error_m", "north_error_m")[rows].T).clip(_SMALLEST_M)
            x, y = elapsed_s[::width] / seconds, _bin_medians(errors_m, width)
            series.append(Series(self.names[label], x, y, self.styles[label], shown=label in self._few))
        caption = f"Each point is the median of {width} epochs." if width > 1 else "Each point is one epoch."
        shown_m = np.concatenate([one.y for one in series if one.shown])
        return Chart(
            key, title, caption, Axis(f"Time ({unit})"), log_axis("Horizontal error (m)", shown_m), tuple(series)
        )

    @cached_property
    def _origin_deg(self) -> tuple[float, float, float]:
        candidates = [_stack(self.truth), *(self._first_seed(label, "x_m", "y_m", "z_m") for label in self.labels)]
        first_m = next((known[0] for c in candidates if len(known := c[np.isfinite(c[:, 0])])), np.array([6.4e6, 0, 0]))
        return pymap3d.ecef2geodetic(*first_m)

    def _plane(self, positions_m: Values) -> Values:
        if self.info.frame != "ecef":
            return positions_m[:, :2]
        return np.column_stack(pymap3d.ecef2enu(*positions_m.T, *self._origin_deg)[:2])

    def _track(self, key: str, title: str, rows: Values) -> Chart:
        truth_m = self._plane(_stack(self.truth)[rows])
        if len(known := np.flatnonzero(np.isfinite(truth_m[:, 0]))):
            rows, truth_m = rows[known], truth_m[known]
        stride = -(-len(rows) // TRACK_POINTS)
        rows, truth_m = rows[::stride], truth_m[::stride]
        series = []
        for label in reversed(self.labels):
            fixes_m = self._plane(self._first_seed(label, "x_m", "y_m", "z_m")[rows])
            series.append(
                Series(self.names[label], fixes_m[:, 0], fixes_m[:, 1], self.styles[label], "cloud", label in self._few)
            )
        points_m = [np.column_stack([one.x, one.y]) for one in series if one.shown]
        series += self._truth_series(truth_m, self.truth["segment"][rows]) + self._anchor_series()
        caption = f"One fix in {stride} is drawn." if stride > 1 else "Every fix is drawn."
        must_show_m = [np.column_stack([one.x, one.y]) for one in series[len(self.labels) :]]
        x_axis, y_axis = self._map_axes(points_m, must_show_m)
        return Chart(
            key, title, f"{caption} The farthest may lie outside.", x_axis, y_axis, tuple(series), "map", self._plan()
        )

    def _truth_series(self, truth_m: Values, segments: Values) -> list[Series]:
        if not np.isfinite(truth_m).any():
            return []
        places_m = np.unique(truth_m, axis=0)
        if len(places_m) <= len(set(segments)):
            return [Series("truth", places_m[:, 0], places_m[:, 1], TRUTH, "markers")]
        broken_m = np.insert(truth_m, np.flatnonzero(segments[1:] != segments[:-1]) + 1, np.nan, axis=0)
        return [Series("truth", broken_m[:, 0], broken_m[:, 1], TRUTH)]

    def _anchor_series(self) -> list[Series]:
        anchors = self.results.columns("anchors", dataset=self.dataset, seed=self.seed)
        if not len(anchors.get("anchor", ())):
            return []
        return [Series("anchors", anchors["x_m"], anchors["y_m"], MUTED, "anchors", labels=tuple(anchors["anchor"]))]

    def _map_axes(self, mostly_m: list[Values], wholly_m: list[Values]) -> tuple[Axis, Axis]:
        corners_m = [np.nanpercentile(p, [3, 97], axis=0) for p in mostly_m if np.isfinite(p).all(axis=1).any()]
        points_m = np.concatenate([*corners_m, *wholly_m] or [np.zeros((1, 2))])
        low_m, high_m = np.nanmin(points_m, axis=0), np.nanmax(points_m, axis=0)
        margin_m = 0.06 * max(float((high_m - low_m).max()), 1.0)
        names = ("East (m)", "North (m)") if self.info.frame == "ecef" else ("x (m)", "y (m)")
        x_axis, y_axis = (Axis(names[i], limits=(low_m[i] - margin_m, high_m[i] + margin_m)) for i in (0, 1))
        return x_axis, y_axis

    def _plan(self) -> Image | None:
        png = self.results.floor_plan(self.dataset)
        return Image(png, floor_plan_file(self.dataset), tuple(self.info.floor_plan_extent_m or ())) if png else None

    def _posteriors(self) -> Iterator[Chart]:
        """Of the best estimator that kept a table "posterior" with the columns x_m, y_m and probability."""
        for label in self.labels:
            kept = self.results.columns("diagnostics", ["table"], dataset=self.dataset, algorithm=label)["table"]
            if "posterior" not in kept:
                continue
            cells = self.results.diagnostics(self.dataset, label, self.seed).get("posterior")
            if cells is None or not {"x_m", "y_m", "probability"} <= set(cells):
                continue
            (x_m, columns), (y_m, rows) = (np.unique(cells[name], return_inverse=True) for name in ("x_m", "y_m"))
            if len(x_m) * len(y_m) > 200_000 or not cells["probability"].max() > 0:
                continue
            decades = np.full((len(y_m), len(x_m)), -6.0)
            decades[rows, columns] = np.log10((cells["probability"] / cells["probability"].max()).clip(1e-6))
            last_m = _stack(self.truth)[-1:]
            series = (Series("truth", last_m[:, 0], last_m[:, 1], TRUTH, "markers"), *self._anchor_series())
            axes = Axis("x (m)", limits=(x_m[0], x_m[-1])), Axis("y (m)", limits=(y_m[0], y_m[-1]))
            heat = Heat(x_m, y_m, decades, "log10 of p / peak")
            yield Chart("posterior", f"Posterior of {label}", "After the last epoch.", *axes, series, "map", heat=heat)
            return


def _stack(columns: Mapping[str, Values]) -> Values:
    return np.column_stack([columns["x_m"], columns["y_m"], columns["z_m"]])


def _bin_medians(values: Values, width: int) -> Values:
    """Of each run of `width` values, without NaN; NaN where there is nothing else."""
    bins = np.sort(np.pad(values, (0, -len(values) % width), constant_values=np.nan).reshape(-1, width), axis=1)
    return bins[np.arange(len(bins)), (~np.isnan(bins)).sum(axis=1) // 2]
