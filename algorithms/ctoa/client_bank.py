"""The bank of filters that follows a client through its pseudoranges, and the parameters that span it."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from algorithms.core import Estimator, FloatArray, Scene, parameter, tracks_of
from algorithms.core.parameters import NOT_NEGATIVE, POSITIVE
from algorithms.ctoa.kernels.client import BIASES, EXCESS, MODEL, OFFSET, ROW, VELOCITY, step_bank
from algorithms.ctoa.kernels.clocks import CLIENT_STRIKES, Records
from algorithms.ctoa.synchroniser import Pseudorange
from algorithms.kernels.range_model import HELD_VARIANCE_M2

PACES = {"static": (0.0,), "walk": (0.1, 0.3, 1.0), "drive": (0.3, 1.5, 6.0)}
"""The models' speeds, in units of `speed_mps`."""
SURROUNDINGS = ((0.25, 2.0), (1.0, 2.0), (2.5, 2.0), (1.0, 1000.0))
"""The models' multipath, in units of the parameters; and their client's clock noise over the stations', as variances.
They stand for an open hall, an office, heavy walls, and an office with a poor crystal in the client."""
SLOTS = 10
"""The biases of so many stations are kept: those heard last."""
FIRST_R_M2 = 1.0
STIR_MPS = 0.1
"""Multipath changes around a client that stands still, as if it moved this fast."""
HEIGHT_SIGMA_M = 0.5
CLIMB_SHARE = 0.2
"""Among stations on several levels, the random walk in height per √s, over the speed."""


class BankEstimator(Estimator):
    """The defaults are explained in docs/ctoa-robust.md."""

    tracks = tracks_of("beacon")
    compiled = True

    speed_mps: float = parameter(1.0, "Speed per axis of the briskest walk", search=(0.3, 3.0), limits=POSITIVE)
    turn_s: float = parameter(6.0, "How long a velocity lasts", search=(1.0, 20.0), limits=POSITIVE)
    fading_bias_m: float = parameter(0.75, "A station's multipath error", search=(0.2, 2.0), limits=NOT_NEGATIVE)
    fade_m: float = parameter(0.5, "The distance over which that error lasts", search=(0.2, 2.0), limits=POSITIVE)
    fixed_bias_m: float = parameter(0.3, "A station's lasting error", search=(0.05, 1.5), limits=NOT_NEGATIVE)
    excess: float = parameter(0.03, "Share by which paths are too long", search=(0.0, 0.1), limits=(0.0, 1.0))
    dof: float = parameter(5.0, "Degrees of freedom of the Student-t noise", search=(2.0, 30.0), limits=(1.0, 100.0))
    start_sigma_m: float = parameter(1.0, "Horizontal σ of a given start position", limits=POSITIVE)


@dataclass(slots=True, eq=False)
class Heard:
    """A pseudorange, and what the bank made of it."""

    pseudorange: Pseudorange
    row: Records
    position_m: FloatArray | None = None
    fits: FloatArray | None = None


class RowMaker:
    """Lays out pseudoranges for the kernels. A station that is not in hand takes the slot that has idled longest."""

    def __init__(self, scene: Scene) -> None:
        self._stations_m = scene.anchors_m.tolist()
        self._slots: dict[int, int] = {}
        self._last_s: float | None = None

    def heard(self, pseudorange: Pseudorange, drift_q: float) -> Heard:
        time_s, station, range_m, variance_m2 = pseudorange
        dt_s, self._last_s = 0.0 if self._last_s is None else time_s - self._last_s, time_s
        is_new = station not in self._slots
        if is_new and len(self._slots) < SLOTS:
            slot = len(self._slots)
        else:
            slot = self._slots.pop(next(iter(self._slots)) if is_new else station)
        self._slots[station] = slot
        row = (dt_s, self._stations_m[station], range_m, variance_m2, drift_q, slot, is_new)
        return Heard(pseudorange, np.array([row], ROW))


class ClientBank:
    """A filter for each pace in each kind of surroundings, all starting from this position."""

    def __init__(self, scene: Scene, settings: BankEstimator, position_m: FloatArray, sigma_m: float) -> None:
        paces, surroundings = zip(*product(PACES[scene.assumed_motion], SURROUNDINGS), strict=True)
        speeds_mps = settings.speed_mps * np.array(paces)
        multipath, clock_ratios = np.transpose(surroundings)
        self.models = np.zeros(len(paces), MODEL)
        for name, value in {
            "speed_mps": speeds_mps,
            "turn_s": settings.turn_s,
            "vertical_q": (CLIMB_SHARE * speeds_mps) ** 2 * (scene.held_height_m is None),
            "fading_bias_m": settings.fading_bias_m * multipath,
            "fade_s": settings.fade_m / np.maximum(speeds_mps, STIR_MPS),
            "fixed_bias_m": settings.fixed_bias_m * multipath,
            "dof": settings.dof,
            "clock_ratio": clock_ratios,
            "R": FIRST_R_M2,
            "strikes": CLIENT_STRIKES + 1,  # so that the first row starts the clock
        }.items():
            self.models[name] = value

        size = BIASES + 2 * min(len(scene.anchor_ids), SLOTS)
        self.xs, sigmas = np.zeros((2, len(paces), size))
        self.xs[:, :3], sigmas[:, :3] = position_m, sigma_m
        if scene.height_m is not None:
            self.xs[:, 2], sigmas[:, 2] = scene.height_m, HELD_VARIANCE_M2**0.5
        elif scene.held_height_m is not None:
            sigmas[:, 2] = HEIGHT_SIGMA_M
        sigmas[:, VELOCITY:OFFSET] = speeds_mps[:, None]
        self.xs[:, EXCESS] = sigmas[:, EXCESS] = settings.excess * multipath
        sigmas[:, BIASES::2] = self.models["fading_bias_m"][:, None]
        sigmas[:, BIASES + 1 :: 2] = self.models["fixed_bias_m"][:, None]
        self.Ps = sigmas[:, :, None] ** 2 * np.eye(size)

        self.box_m = np.array([[-np.inf] * 3, [np.inf] * 3])
        self.box_m[:, :2] = scene.limits_m[:, :2]
        self.position_m, self.covariance_m2 = self.xs[0, :3].copy(), self.Ps[0, :3, :3].copy()

    def take(self, heard: Heard) -> None:
        self.position_m, self.covariance_m2, fits = step_bank(self.xs, self.Ps, self.models, heard.row, self.box_m)
        heard.position_m, heard.fits = self.position_m, fits

    def draw_towards(self, middle_m: FloatArray, variance_m2: float) -> None:
        """Update every model with a vague measurement of the horizontal position."""
        for axis in range(2):
            PH = self.Ps[:, axis].copy()
            S = PH[:, axis, None] + variance_m2
            self.xs += PH / S * (middle_m[axis] - self.xs[:, axis, None])
            self.Ps -= PH[:, :, None] * PH[:, None, :] / S[:, None]
