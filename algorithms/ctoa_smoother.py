"""Our best offline estimator for a listening client."""

import numpy as np

from algorithms import BeaconEpoch, Fix, FloatArray, IntArray, Scene, parameter
from algorithms.ctoa.client_bank import ClientBank, Heard
from algorithms.ctoa.kernels.client import MEMORY_S, ROW
from algorithms.ctoa.kernels.clocks import Records
from algorithms.ctoa.kernels.smoother import PASS, backward, forward
from algorithms.ctoa_robust import FOUND_SIGMA_M, STALE_S, CtoaRobust

LEAST_WEIGHT = 0.02
"""A model that never has this probability is not smoothed."""
ROUGHNESS_ROWS = 10
"""The sigma of the window over which a station's scatter is averaged, in its own rows."""
INFLATION = 3.0
"""As for the filter, but more: smoothing averages the noise away, and leaves the errors that last."""


class CtoaSmoother(CtoaRobust):
    """The filters of ctoa-robust, smoothed over the whole recording, with the outliers judged again in hindsight."""

    name = "ctoa-smoother"

    passes: int = parameter(3, "Rounds of smoothing, reweighting and linearising", limits=(1, 100))

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._heard: list[Heard] = []
        self._epochs: list[tuple[float, int]] = []
        """Each epoch's time, and the number of pseudoranges up to it."""

    def step(self, epoch: BeaconEpoch) -> Fix | None:
        fix = super().step(epoch)
        self._epochs.append((epoch.time_s, len(self._heard)))
        return fix

    def finish(self) -> list[Fix | None]:
        if self._bank is None or not self._heard:
            return [None] * len(self._epochs)
        positions_m, covariances_m2 = self._smoothed(self._bank)
        return [
            None if row < 0 else Fix(positions_m[row].copy(), INFLATION * covariances_m2[row])
            for row in _rows_of_epochs(*np.transpose(self._epochs)).tolist()
        ]

    def _take(self, heard: Heard) -> None:
        self._heard.append(heard)
        super()._take(heard)

    def _smoothed(self, causal: ClientBank) -> tuple[FloatArray, FloatArray]:
        """The mixture of the models' smoothed tracks, at each pseudorange."""
        rows = np.frombuffer(bytearray().join(heard.row.tobytes() for heard in self._heard), ROW)
        # The rows before the first fix borrow its position, and favour no model.
        first_m = next(heard.position_m for heard in self._heard if heard.position_m is not None)
        track_m = np.array([first_m if heard.position_m is None else heard.position_m for heard in self._heard])
        no_fits = np.zeros(len(causal.models))
        weights = _model_weights(
            rows, np.array([no_fits if heard.fits is None else heard.fits for heard in self._heard])
        )

        if self.scene.start_m is None or self._searched:
            bank = ClientBank(self.scene, self, first_m, FOUND_SIGMA_M)
        else:
            bank = ClientBank(self.scene, self, self.scene.start_m, self.start_sigma_m)
        bank.models["mean_R"] = causal.models["mean_R"]
        shift_m, moment_m2 = np.zeros((len(rows), 3)), np.zeros((len(rows), 3, 3))
        for model in np.flatnonzero(weights.any(axis=0)):
            smoothed, weight = self._smooth(bank, int(model), rows, track_m), weights[:, model, None]
            apart_m = smoothed["position_m"] - track_m
            shift_m += weight * apart_m
            moment_m2 += weight[:, None] * (smoothed["covariance_m2"] + _outer(apart_m))
        return track_m + shift_m, moment_m2 - _outer(shift_m)

    def _smooth(self, bank: ClientBank, model: int, rows: Records, track_m: FloatArray) -> Records:
        passes, kept = np.zeros(len(rows), PASS), np.empty((len(rows), 5, bank.xs.shape[1]))
        passes["position_m"], passes["roughness"] = track_m, 1.0
        stations = np.array([heard.pseudorange.station for heard in self._heard])
        for _ in range(self.passes):
            models = bank.models[model : model + 1].copy()
            forward(bank.xs[model].copy(), bank.Ps[model].copy(), models, rows, passes, kept)
            backward(models, rows, passes, kept)
            passes["position_m"] = passes["position_m"].clip(*bank.box_m)
            passes["roughness"] = _roughness(stations, passes["scatter"])
        # Student-t noise tells less than the Gaussians that stand in for it: this is the ratio of their information.
        passes["covariance_m2"] *= (self.dof + 3.0) / (self.dof + 1.0)
        return passes


def _outer(vectors: FloatArray) -> FloatArray:
    return vectors[:, :, None] * vectors[:, None, :]


def _roughness(stations: IntArray, scatter: FloatArray) -> FloatArray:
    """A station's scatter around each row, over that of all rows. Where rows scatter, their multipath is large too."""
    reach = 4 * ROUGHNESS_ROWS
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / ROUGHNESS_ROWS) ** 2)
    local = np.empty(len(scatter))
    for station in np.unique(stations):
        own = stations == station
        local[own] = np.convolve(np.pad(scatter[own], reach, "symmetric"), window / window.sum(), "valid")
    return local / scatter.mean()


def _model_weights(rows: Records, fits: FloatArray) -> FloatArray:
    """Each model's probability at each row, from its fit to the minute around that row."""
    times_s = np.maximum.accumulate(np.cumsum(rows["dt_s"]))
    totals = np.vstack([np.zeros(fits.shape[1]), np.cumsum(fits, axis=0)])
    first, last = (np.searchsorted(times_s, times_s + side * MEMORY_S / 2) for side in (-1, 1))
    scores = totals[last] - totals[first]
    weights: FloatArray = np.exp(scores - scores.max(axis=1, keepdims=True))
    weights[:, (weights / weights.sum(axis=1, keepdims=True)).max(axis=0) < LEAST_WEIGHT] = 0.0
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def _rows_of_epochs(times_s: FloatArray, counts: FloatArray) -> IntArray:
    """The latest pseudorange at each epoch, or before any the first; −1 where that one is too far off in time."""
    rows = np.maximum(counts.astype(np.int64) - 1, 0)
    heard_s = times_s[np.searchsorted(counts, rows + 1)]
    return np.where(np.abs(times_s - heard_s) <= STALE_S, rows, -1)
