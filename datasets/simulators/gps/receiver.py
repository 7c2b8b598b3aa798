"""A GNSS receiver's measurements, written as the RINEX files that it would leave."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from algorithms import BoolArray, FloatArray, IntArray
from datasets.files.writing import write_table, write_text
from datasets.options import Options
from datasets.recording import Recording
from datasets.simulators.gps.constellations import broadcast, glonass_broadcast
from datasets.simulators.gps.paths import IONOSPHERE, Paths, Sky
from datasets.simulators.gps.reception import on_second_band, reception
from datasets.simulators.gps.rinex_writer import navigation_text, observation_text
from datasets.simulators.gps.scenarios import Route, Scenario
from gps.ephemeris import Ephemerides
from gps.frames import azimuth_elevation_rad
from gps.glonass import StateVectors
from gps.observations import LOST_LOCK, Observations
from gps.signals import FIRST_BAND, SECOND_BAND, carrier_hz
from gps.systems import (
    L1_HZ,
    NUMBERS_PER_SYSTEM,
    SATELLITE_IDS,
    of_system,
)
from gps.systems import SPEED_OF_LIGHT_MPS as C

_SYSTEM_DELAYS_M = np.array([0.0, 4.0, -11.0, 0.0, 23.0])
"""The receiver delays each system's signals differently. QZSS sends the same signal as GPS."""
_HORIZON_RAD = np.radians(5.0)
_DOPPLER_SPAN_S = 0.25
_TRAINING_EARLIER_S = 3_000.0


@dataclass(frozen=True, eq=False)
class Simulation:
    times_s: FloatArray
    truth_m: FloatArray
    observations: Observations
    ephemerides: Ephemerides
    glonass: StateVectors | None = None


def write_recording(scenario: Scenario, folder: Path, seed: int) -> Recording:
    """The recording, and one for training from the same place under an earlier sky."""
    earlier = replace(scenario, start_s=scenario.start_s - _TRAINING_EARLIER_S)
    training = write_files(earlier, folder, np.random.default_rng([seed, 1]), "training-")
    return replace(write_files(scenario, folder, np.random.default_rng([seed, 0])), training=(training,))


def write_files(scenario: Scenario, folder: Path, rng: np.random.Generator, prefix: str = "") -> Recording:
    made = simulate(scenario, rng)
    files = (
        write_text(folder / f"{prefix}rover.obs", observation_text(made.times_s, made.observations)),
        write_text(folder / f"{prefix}base.nav", navigation_text(made.ephemerides, IONOSPHERE, made.glonass)),
    )
    axes = dict(zip(("x_m", "y_m", "z_m"), made.truth_m.round(4).T, strict=True))
    truth = write_table(folder / f"{prefix}truth.csv", {"time_s": made.times_s, **axes})
    return Recording(files, Options(truth=truth, motion="drive" if scenario.speed_mps else "static"))


def simulate(scenario: Scenario, rng: np.random.Generator) -> Simulation:
    elapsed_s = np.arange(scenario.epochs, dtype=np.float64) * scenario.interval_s
    times_s, route = scenario.start_s + elapsed_s, Route(scenario, rng)
    ephemerides = broadcast(times_s[0], times_s[-1], rng)
    glonass = glonass_broadcast(times_s[0], times_s[-1], rng) if "R" in scenario.systems else None
    satellites = _in_view(ephemerides, glonass, scenario.systems, times_s, route.at(elapsed_s[:1])[0])
    ephemerides = ephemerides.take(np.isin(ephemerides.satellites, satellites))
    sky = Sky(ephemerides, glonass, satellites, times_s)
    clock_s, drift = _receiver_clock(scenario, rng)

    def paths(after_s: float) -> Paths:
        at_s = elapsed_s - clock_s + after_s
        return sky.paths(scenario.start_s, at_s, route.at(at_s))

    now, before, after = paths(0.0), paths(-_DOPPLER_SPAN_S / 2), paths(_DOPPLER_SPAN_S / 2)
    # Doppler is differenced from the path, so that it checks the analytic velocities instead of repeating them.
    rate_mps = (after.length_m - before.length_m) / _DOPPLER_SPAN_S + C * drift[:, None]
    first_band_m = now.length_m + C * clock_s[:, None] + _SYSTEM_DELAYS_M[satellites // NUMBERS_PER_SYSTEM]
    errors = reception(scenario, now.azimuth_rad, now.elevation_rad, rng)
    channels, parts = sky.channels.reshape(sky.shape), []
    for band in scenario.bands:
        range_m = first_band_m
        if band == SECOND_BAND:
            range_m = range_m + scenario.band_delay_m + C * sky.second_band_delays_s.reshape(sky.shape)
            errors = on_second_band(scenario, errors, rng)
        carriers_hz = carrier_hz(satellites, np.full(len(satellites), band), channels)
        delay_m = now.ionosphere_m * (L1_HZ / carriers_hz) ** 2 * errors.ionosphere_factor
        cycles = np.cumsum(errors.slips * rng.integers(-50, 50, range_m.shape), axis=0)
        wavelengths_m = C / carriers_hz
        epochs, columns = heard = np.nonzero(
            errors.heard & (now.elevation_rad > _HORIZON_RAD) & _sends(satellites, band)
        )
        part = Observations(
            epochs=epochs,
            times_s=times_s[epochs],
            satellites=satellites[columns],
            pseudoranges_m=(range_m + delay_m + errors.code_m)[heard],
            carrier_cycles=((range_m - delay_m + errors.carrier_m) / wavelengths_m + cycles)[heard],
            doppler_hz=(-(rate_mps + errors.rate_mps) / wavelengths_m)[heard],
            cn0_dbhz=errors.cn0_dbhz[heard].round(),
            lock_flags=LOST_LOCK * errors.slips[heard],
            signals=np.zeros(len(epochs), np.int64),
            bands=np.full(len(epochs), band),
            channels=channels[heard],
        )
        parts.append(part)
    observed = Observations.joined(parts)
    observed = observed.take(np.lexsort((observed.links, observed.epochs)))
    return Simulation(times_s, route.at(elapsed_s - clock_s), observed, ephemerides, glonass)


def _sends(satellites: IntArray, band: int) -> BoolArray:
    numbers = satellites % NUMBERS_PER_SYSTEM
    newer_beidou = of_system(satellites, "C") & (numbers >= 19)
    if band == SECOND_BAND:
        others = of_system(satellites, "E") | of_system(satellites, "J")
        return newer_beidou | others | (of_system(satellites, "G") & (numbers % 2 == 0))
    return newer_beidou | (band == FIRST_BAND)


def _in_view(
    ephemerides: Ephemerides, glonass: StateVectors | None, systems: str, times_s: FloatArray, receiver_m: FloatArray
) -> IntArray:
    """The satellites that rise above the horizon at some time."""
    known = np.union1d(ephemerides.satellites, (glonass or ephemerides).satellites)
    wanted = np.array([satellite for satellite in known if SATELLITE_IDS[satellite][0] in systems])
    samples_s = np.linspace(times_s[0], times_s[-1], 2 + int(np.ptp(times_s) // 900))
    sky = Sky(ephemerides, glonass, wanted, samples_s)
    positions_m = sky.states(np.repeat(samples_s - sky.origin_s, len(wanted)))[0]
    return wanted[(azimuth_elevation_rad(receiver_m, positions_m)[1] > _HORIZON_RAD).reshape(sky.shape).any(axis=0)]


def _receiver_clock(scenario: Scenario, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """The offset in seconds and the drift, which wanders like a temperature-compensated crystal's."""
    wander = np.cumsum(rng.normal(0.0, 2e-10 * np.sqrt(scenario.interval_s), scenario.epochs))
    drift = scenario.clock_drift + (0.0 if scenario.ideal else 1.0) * wander
    offset_s = rng.uniform(-4e-4, 4e-4) + (np.cumsum(drift) - drift / 2) * scenario.interval_s
    return (offset_s + 5e-4) % 1e-3 - 5e-4, drift
