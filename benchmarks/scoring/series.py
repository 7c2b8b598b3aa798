"""The errors of a data set's runs, as series that can be paired."""

import numpy as np
import pandas as pd

from algorithms import BoolArray, FloatArray, IntArray
from benchmarks.scoring.metrics import ranked_errors_m
from reports.folder import Results

_ERRORS = ["east_error_m", "north_error_m"]


class ErrorSeries:
    """Each algorithm's horizontal errors at the scored epochs of all seeds, device by device and in time order."""

    def __init__(self, results: Results, dataset: str) -> None:
        self.results, self.dataset = results, dataset
        names = ["seed", "segment", "target", "epoch", "time_s", "x_m", "y_m", "z_m"]
        truth = results.columns("truth", names, dataset=dataset)
        scored = np.flatnonzero(np.isfinite(truth["x_m"] + truth["y_m"] + truth["z_m"]))
        targets = pd.factorize(truth["target"][scored], sort=True)[0]
        order = scored[np.lexsort((truth["epoch"][scored], targets, truth["seed"][scored]))]
        self._truth = {name: values[order] for name, values in truth.items()}
        self.seeds: IntArray = self._truth["seed"].astype(int)

    def shared_with(self, other: "ErrorSeries") -> BoolArray:
        """Which of its epochs the other has too."""
        return self._keys().isin(other._keys())

    def _keys(self) -> pd.MultiIndex:
        keys = pd.DataFrame({name: self._truth[name] for name in ("seed", "segment", "target", "time_s")})
        return pd.MultiIndex.from_frame(keys.assign(repeat=keys.groupby(list(keys)).cumcount()))

    def of(self, algorithm: str) -> FloatArray:
        """Infinite where there is no fix; NaN for a seed that it did not run on."""
        fixes = self.results.columns("fixes", ["seed", *_ERRORS], dataset=self.dataset, algorithm=algorithm)
        errors_m = np.full(len(self.seeds), np.nan)
        if not len(fixes["seed"]):
            return errors_m
        seeds, starts = np.unique(fixes["seed"], return_index=True)
        ran = np.isin(self.seeds, seeds)
        rows = starts[np.searchsorted(seeds, self.seeds[ran])] + self._truth["epoch"][ran].astype(int)
        errors_m[ran] = ranked_errors_m(np.column_stack([fixes[name][rows] for name in _ERRORS]))
        return errors_m
