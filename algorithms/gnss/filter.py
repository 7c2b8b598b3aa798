"""The causal filter: each epoch is predicted, then updated by Doppler, carrier and code in turn."""

import math
from dataclasses import dataclass

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.core.epochs import PseudorangeEpoch
from algorithms.core.scene import Scene
from algorithms.gnss.belief import Belief, Record, Rows
from algorithms.gnss.channels import Channels
from algorithms.gnss.jumps import follow_jump
from algorithms.gnss.measurements import (
    BIAS_SCALE,
    CARRIER,
    CODE,
    DISPERSION,
    DOPPLER,
    VARIANCE_SCALE,
    difference_carriers,
    linearise,
    nominal_variances,
)
from algorithms.gnss.mixture import innovations, weigh
from algorithms.gnss.model import (
    CLOCK,
    DRIFT,
    OFFSET,
    TICK,
    Transition,
    blank_transition,
    fill_errors,
    fill_motion,
    prior_sigmas,
)
from algorithms.gnss.noise import ReceiverNoise
from algorithms.gnss.recovery import SNAPSHOT, FirstFix, Watchdog
from algorithms.gnss.standstill import Standstill
from algorithms.kernels.range_model import clock_slots

VERTICAL_SHARE = 0.12
"""Of the horizontal acceleration."""
DOPPLER_REPEATS, FIRST_REPEATS = 4.0, 5.0
"""Factors on the variance of Doppler, whose errors last for seconds, and on that of the first pseudoranges."""
LOST_M = 5000.0
"""A prediction less certain than this is no place to linearise."""
UNSEEN_M = 10.0
"""The error of a pseudorange that has no earlier residual to compare with."""


@dataclass(frozen=True)
class Settings:
    acceleration_mps2: float
    bias_m: float
    bias_memory_s: float
    skew: float


class RobustFilter:
    def __init__(self, scene: Scene, settings: Settings) -> None:
        self._settings = settings
        self._static = scene.motion == "static"
        self._signals, self._offsets = len(scene.clock_signals), OFFSET + clock_slots(scene)
        self._first_bias = OFFSET + self._signals
        self._channels = Channels(8 + 12 * self._signals)
        self._sigmas = prior_sigmas(self._signals, self._channels.count, self._static, settings.bias_m)
        self.belief = Belief(len(self._sigmas))
        self._noise = ReceiverNoise()
        self._standstill = Standstill(len(self._sigmas))
        self._first_fix = FirstFix(scene)
        self._watchdog = Watchdog(settings.skew)
        self._inflation_m2 = 0.0
        self._time_s = math.nan

    def step(self, epoch: PseudorangeEpoch) -> Record | None:
        """Bring `belief` up to this epoch. None before the first fix."""
        belief, transition = self.belief, blank_transition(len(self._sigmas))
        dt = max(epoch.time_s - self._time_s, 0.0)
        if self._is_lost(dt) and self._first_fix.solve(epoch, transition.shift):
            self._restart(transition)
            dt = 0.0
        elif math.isnan(self._time_s):
            return None
        else:
            self._move(transition, dt)
        self._time_s = epoch.time_s
        slots, new = self._channels.assign(tuple(zip(epoch.anchor_ids, epoch.signal_indices.tolist(), strict=True)))
        for slot in new:
            state, signal = self._first_bias + slot, epoch.signal_indices[slots.tolist().index(slot)]
            self._sigmas[state] = self._settings.bias_m * BIAS_SCALE[signal]
            transition.decay[state], transition.added[state] = 0.0, self._sigmas[state] ** 2
        belief.predict(transition)
        return self._update(epoch, slots, dt)

    @property
    def _standing(self) -> bool:
        return self._static or self._standstill.standing

    def _is_lost(self, dt: float) -> bool:
        variances = self.belief.P.diagonal()[:6].tolist()
        spread_m2 = sum(variances[:3]) + sum(variances[3:]) * dt**2 + self._settings.acceleration_mps2**2 * dt**3 / 3
        return self._watchdog.lost or not spread_m2 < LOST_M**2

    def _restart(self, transition: Transition) -> None:
        """Only the receiver's noise is kept."""
        transition.added[:] = self._sigmas**2
        self.belief.x[:], self.belief.P[:] = 0.0, 0.0
        self._channels.forget()
        self._watchdog, self._inflation_m2 = Watchdog(self._settings.skew), 0.0

    def _move(self, transition: Transition, dt: float) -> None:
        F, Q, decay, added, _ = transition
        noise, q = self._noise, self._settings.acceleration_mps2**2
        fill_motion(F, Q, dt, self._up(), q, q * VERTICAL_SHARE**2, noise.drift.variance, noise.tick.variance)
        fill_errors(decay, added, dt, self._sigmas, self._signals, self._settings.bias_memory_s)
        added[CLOCK] = noise.code_clock_m2(dt)
        if self._inflation_m2:
            added[SNAPSHOT] += self._inflation_m2
            self._inflation_m2 = 0.0

    def _up(self) -> FloatArray:
        position_m = self.belief.x[:3]
        return position_m / math.hypot(*position_m.tolist())

    def _update(self, epoch: PseudorangeEpoch, slots: IntArray, dt: float) -> Record:
        belief, noise = self.belief, self._noise
        H, z, nominal = self._measure(epoch, slots, dt)
        R, known = nominal * self._channels.distrust(slots), np.isfinite(z)
        doppler, carrier, code = (Rows(H[kind][rows], z[kind][rows], R[kind][rows]) for kind, rows in enumerate(known))

        drift = belief.x[DRIFT], belief.P[DRIFT, DRIFT]
        if len(doppler.z):
            follow_jump(belief, DRIFT, innovations(belief.x, doppler.H, doppler.z), doppler.R)
            self._absorb(DOPPLER, doppler, DOPPLER_REPEATS)
        if len(carrier.z):
            follow_jump(belief, TICK, innovations(belief.x, carrier.H, carrier.z), carrier.R)
            tick = belief.x[TICK], belief.P[TICK, TICK]
            self._absorb(CARRIER, carrier, 1.0)
            if len(carrier.z) >= len(SNAPSHOT):
                noise.tick.learn_from_update(*tick, belief.x[TICK], belief.P[TICK, TICK])

        slots = slots[known[CODE]]
        before_m = self._channels.residuals_m[slots]
        self._channels.residuals_m[:] = np.nan
        if not len(slots):
            return Record(belief.transition, belief.rows, None, 1.0)
        repeats = self._repeats(dt, max(len(doppler.z), len(carrier.z)))
        if dt:
            self._follow_code_clock(code, before_m, dt)
        self._absorb(CODE, code, repeats)
        self._review(code._replace(R=nominal[CODE][known[CODE]]), slots, before_m, dt)
        if dt:
            noise.drift.learn_from_update(*drift, belief.x[DRIFT], belief.P[DRIFT, DRIFT])
            if not self._static and (held := self._standstill.hold(belief, dt)):
                belief.update(held)
                belief.rows[-2:] = belief.rows[-1], belief.rows[-2]  # a record ends with the pseudoranges
        return Record(belief.transition, belief.rows, code, repeats)

    def _measure(
        self, epoch: PseudorangeEpoch, slots: IntArray, dt: float
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """H, z and the variances of direct signals, by kind and satellite. An absent measurement's z is NaN."""
        x, up, count = self.belief.x, self._up(), len(slots)
        H, z, R = np.zeros((3, count, len(x))), np.empty((3, count)), np.empty((3, count))
        satellites_m, velocities_mps = epoch.anchors_m, epoch.anchor_velocities_mps
        linearise(
            x,
            up,
            satellites_m,
            velocities_mps,
            epoch.ranges_m,
            epoch.range_rates_mps,
            DISPERSION[epoch.signal_indices],
            self._offsets[epoch.signal_indices],
            self._first_bias + slots,
            H,
            z,
        )
        last = self._channels.carriers
        difference_carriers(x, satellites_m, epoch.carrier_m, epoch.slips, slots, last, H[CARRIER], z[CARRIER])
        scales = np.array([level.variance for level in self._noise.signals])
        nominal_variances(H[CODE], up, epoch.cn0_dbhz, dt, scales, R)
        R *= VARIANCE_SCALE[:, epoch.signal_indices]
        return H, z, R

    def _absorb(self, kind: int, rows: Rows, repeats: float) -> None:
        R, slope = weigh(self.belief.x, self.belief.P, *rows, self._settings.skew if kind == CODE else 0.0)
        self._noise.signals[kind].learn(slope)
        self.belief.update(Rows(rows.H, rows.z, R * repeats))

    def _repeats(self, dt: float, rates: int) -> float:
        """Pseudoranges are averaged only where something else carries the position from epoch to epoch."""
        if not dt:
            return FIRST_REPEATS
        standing = self._standing
        return self._noise.persistence[standing].epochs(dt) if standing or rates >= len(SNAPSHOT) else 1.0

    def _follow_code_clock(self, code: Rows, before_m: FloatArray, dt: float) -> None:
        """Reflections last, so the change of the residuals shows a jump better than the residuals do."""
        errors_m, seen = innovations(self.belief.x, code.H, code.z), np.isfinite(before_m)
        if np.count_nonzero(seen) >= 3:
            errors_m, R = (errors_m - before_m)[seen], code.R[seen] / self._noise.persistence[False].epochs(dt)
        else:
            R = code.R + UNSEEN_M**2
        self._noise.learn_code_jump(follow_jump(self.belief, CLOCK, errors_m, R))

    def _review(self, code: Rows, slots: IntArray, before_m: FloatArray, dt: float) -> None:
        """Learn from the residuals of the pseudoranges."""
        residuals_m = innovations(self.belief.x, code.H, code.z)
        self._channels.remember(slots, residuals_m, code.R, dt)
        self._noise.persistence[self._standing].learn(residuals_m, before_m, code.R)
        self._inflation_m2 = self._watchdog.inflation_m2(self.belief, code, residuals_m)
