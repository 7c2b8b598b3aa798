"""The causal filter: each epoch is predicted, then updated by Doppler, carrier and code in turn."""

import math
from dataclasses import dataclass

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.core.epochs import PseudorangeEpoch
from algorithms.core.estimator import Fix
from algorithms.core.scene import Scene
from algorithms.gnss.belief import Belief, Evidence, Record, Rows
from algorithms.gnss.channels import Channels
from algorithms.gnss.code_clock import CodeClock
from algorithms.gnss.ellipses import Misfit, widened
from algorithms.gnss.jumps import follow_jump
from algorithms.gnss.measurements import (
    BIAS_SCALE,
    CARRIER,
    CODE,
    DISPERSION,
    DOPPLER,
    difference_carriers,
    linearise,
    nominal_variances,
)
from algorithms.gnss.mixture import REFLECTED, innovations
from algorithms.gnss.model import (
    CLOCK,
    DRIFT,
    OFFSET,
    TICK,
    VELOCITY,
    Transition,
    blank_transition,
    fill_errors,
    fill_motion,
    prior_sigmas,
)
from algorithms.gnss.noise import ReceiverNoise
from algorithms.gnss.recovery import SNAPSHOT, FirstFix, Watchdog
from algorithms.gnss.reflections import Reflections, code_mixture, rate_mixture
from algorithms.gnss.standstill import Standstill
from algorithms.kernels.range_model import clock_slots

DOPPLER_REPEATS, FIRST_REPEATS = 4.0, 20.0
"""Factors on the variance of Doppler at 1 Hz, whose errors last for seconds, and on that of the first pseudoranges."""
MOVING_REPEATS, STANDING_REPEATS = 1.5, 4.5
"""Factors on the persistence of code errors: the residuals hide the part that the position has absorbed."""
LOST_M = 5000.0
"""A prediction less certain than this is no place to linearise."""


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
        self._on_road = "doppler" in scene.measurements  # the code alone could not overrule a road on a steep climb
        self._signals, self._offsets = len(scene.clock_signals), OFFSET + clock_slots(scene)
        self._first_bias = OFFSET + self._signals
        self._channels = Channels(8 + 12 * self._signals)
        self._sigmas = prior_sigmas(self._signals, self._channels.count, self._static, settings.bias_m)
        self.belief = Belief(len(self._sigmas))
        self._noise = ReceiverNoise()
        self._standstill = Standstill(len(self._sigmas))
        self._first_fix = FirstFix(scene)
        self._watchdog = Watchdog()
        self._reflections, self._code_mixture = Reflections(self._channels.count), code_mixture(settings.skew)
        self._code_clock, self._misfit = CodeClock(), Misfit()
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
        if self._inflation_m2:  # not in the record: a smoother has no need to leap
            belief.P[SNAPSHOT, SNAPSHOT] += self._inflation_m2
            self._inflation_m2 = 0.0
        self._update(epoch, slots, dt)
        return Record(transition, belief.rows, belief.evidence, self._misfit.size_m)

    def fix(self) -> Fix:
        return widened(self.belief.x[:3], self.belief.P[:3, :3], self._misfit.size_m)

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
        self._watchdog, self._inflation_m2 = Watchdog(), 0.0

    def _move(self, transition: Transition, dt: float) -> None:
        F, Q, decay, added, _ = transition
        noise, q = self._noise, self._settings.acceleration_mps2**2
        fill_motion(
            F, Q, dt, self._up(), self._speed_mps(), self._on_road, q, noise.drift.variance, noise.tick.variance
        )
        fill_errors(decay, added, dt, self._sigmas, self._signals, self._settings.bias_memory_s)
        added[CLOCK] = self._code_clock.noise_m2(dt)

    def _speed_mps(self) -> float:
        """The root of its expected square."""
        velocity = slice(VELOCITY, VELOCITY + 3)
        x, variances = self.belief.x[velocity], self.belief.P.diagonal()[velocity]
        return math.sqrt(max(x @ x + variances.sum(), 0.0))

    def _up(self) -> FloatArray:
        position_m = self.belief.x[:3]
        return position_m / math.hypot(*position_m.tolist())

    def _update(self, epoch: PseudorangeEpoch, slots: IntArray, dt: float) -> None:
        belief, noise, speed_mps = self.belief, self._noise, self._speed_mps()
        H, z, R, reflected = self._measure(epoch, slots, dt)
        known, signals = np.isfinite(z), epoch.signal_indices[: len(slots)]
        doppler, carrier, code = (Rows(H[kind][rows], z[kind][rows], R[kind][rows]) for kind, rows in enumerate(known))

        def absorb(kind: int, evidence: Evidence) -> FloatArray:
            verdicts = belief.absorb(evidence)
            noise.signals.learn(kind, signals[known[kind]], verdicts)
            return verdicts

        drift = belief.x[DRIFT], belief.P[DRIFT, DRIFT]
        if len(doppler.z):
            follow_jump(belief, DRIFT, innovations(belief.x, doppler.H, doppler.z), doppler.R)
            repeats = DOPPLER_REPEATS / min(dt or 1.0, 1.0)
            absorb(DOPPLER, Evidence(doppler, reflected[known[DOPPLER]], rate_mixture(speed_mps), repeats))
        if len(carrier.z):
            follow_jump(belief, TICK, innovations(belief.x, carrier.H, carrier.z), carrier.R)
            tick = belief.x[TICK], belief.P[TICK, TICK]
            absorb(CARRIER, Evidence(carrier, reflected[known[CARRIER]], rate_mixture(speed_mps * dt), 1.0))
            if len(carrier.z) >= len(SNAPSHOT):
                noise.tick.learn_from_update(*tick, belief.x[TICK], belief.P[TICK, TICK])

        slots = slots[known[CODE]]
        before_m = self._channels.residuals_m[slots]
        self._channels.residuals_m[:] = np.nan
        if not len(slots):
            return
        repeats = self._repeats(dt, max(len(doppler.z), len(carrier.z)))
        ranges = Evidence(code, reflected[known[CODE]], self._code_mixture, repeats)
        if dt:
            self._code_clock.follow(belief, ranges, before_m)
        self._reflections.learn(slots, absorb(CODE, ranges)[:, REFLECTED], dt)
        self._review(ranges._replace(repeats=1.0), slots, before_m, dt)
        if dt:
            noise.drift.learn_from_update(*drift, belief.x[DRIFT], belief.P[DRIFT, DRIFT])
            if not self._static and (held := self._standstill.hold(belief, dt)):
                belief.update(held)

    def _measure(
        self, epoch: PseudorangeEpoch, slots: IntArray, dt: float
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """H, z (NaN if absent) and a direct signal's R, by kind and satellite; and each chance of a reflection."""
        x, up, count = self.belief.x, self._up(), len(slots)
        H, z = np.zeros((3, count, len(x))), np.empty((3, count))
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
        R = self._noise.signals.variances.take(epoch.signal_indices[:count], axis=1)
        strengths_dbhz, sines = nominal_variances(H[CODE], up, epoch.cn0_dbhz, dt, R)
        R[:CODE] *= self._channels.distrust(slots)
        return H, z, R, self._reflections.expect(slots, strengths_dbhz, sines, dt)

    def _repeats(self, dt: float, rates: int) -> float:
        """Pseudoranges are averaged only where something else carries the position from epoch to epoch."""
        if not self._standing and rates < len(SNAPSHOT):
            return 1.0
        if not dt:
            return FIRST_REPEATS
        if self._standing:
            return STANDING_REPEATS * self._noise.persistence[True].epochs(dt)
        return MOVING_REPEATS * self._noise.persistence[False].epochs(dt)

    def _review(self, ranges: Evidence, slots: IntArray, before_m: FloatArray, dt: float) -> None:
        """Learn from the residuals of the pseudoranges."""
        H, z, R = ranges.rows
        residuals_m = innovations(self.belief.x, H, z)
        self._channels.remember(slots, residuals_m, R, dt)
        self._noise.persistence[self._standing].learn(residuals_m, before_m, R)
        self._misfit.learn(residuals_m, dt)
        self._inflation_m2 = self._watchdog.inflation_m2(self.belief, ranges, residuals_m, dt)
