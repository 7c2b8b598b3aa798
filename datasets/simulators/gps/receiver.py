"""A GNSS receiver's measurements, written as the RINEX files that it would leave."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from algorithms import FloatArray, IntArray
from datasets.files.writing import write_table, write_text
from datasets.options import Options
from datasets.recording import Recording
from datasets.simulators.gps.constellations import broadcast
from datasets.simulators.gps.reception import reception
from datasets.simulators.gps.rinex_writer import navigation_text, observation_text
from datasets.simulators.gps.scenarios import Route, Scenario
from gps.clocks import clock_offset_s, relativity_s
from gps.ephemeris import Ephemerides, choose_records
from gps.frames import azimuth_elevation_rad, geodetic_from_ecef
from gps.ionosphere import Klobuchar, Sightlines, ionosphere_m
from gps.observations import LOST_LOCK, Observations
from gps.orbits import orbit_ecef
from gps.rotation import turned_frame
from gps.systems import EARTH_ROTATION_RADPS, NUMBERS_PER_SYSTEM, SATELLITE_IDS, constant, wavelength_m
from gps.systems import SPEED_OF_LIGHT_MPS as C
from gps.time import WEEK_S
from gps.troposphere import troposphere_m

IONOSPHERE = Klobuchar((1.4e-8, 7.5e-9, -6e-8, -6e-8), (1.1e5, 1.6e4, -2.6e5, -6.6e4))
_SYSTEM_DELAYS_M = np.array([0.0, 4.0, -11.0, 0.0])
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


@dataclass(frozen=True, eq=False)
class _Paths:
    """Epochs × satellites."""

    length_m: FloatArray
    """With the satellite's clock and the troposphere."""
    ionosphere_m: FloatArray
    azimuth_rad: FloatArray
    elevation_rad: FloatArray


def write_recording(scenario: Scenario, folder: Path, seed: int) -> Recording:
    """The recording, and one for training from the same place under an earlier sky."""
    earlier = replace(scenario, start_s=scenario.start_s - _TRAINING_EARLIER_S)
    training = write_files(earlier, folder, np.random.default_rng([seed, 1]), "training-")
    return replace(write_files(scenario, folder, np.random.default_rng([seed, 0])), training=(training,))


def write_files(scenario: Scenario, folder: Path, rng: np.random.Generator, prefix: str = "") -> Recording:
    made = simulate(scenario, rng)
    files = (
        write_text(folder / f"{prefix}rover.obs", observation_text(made.times_s, made.observations)),
        write_text(folder / f"{prefix}base.nav", navigation_text(made.ephemerides, IONOSPHERE)),
    )
    axes = dict(zip(("x_m", "y_m", "z_m"), made.truth_m.round(4).T, strict=True))
    truth = write_table(folder / f"{prefix}truth.csv", {"time_s": made.times_s, **axes})
    return Recording(files, Options(truth=truth, motion="drive" if scenario.speed_mps else "static"))


def simulate(scenario: Scenario, rng: np.random.Generator) -> Simulation:
    elapsed_s = np.arange(scenario.epochs, dtype=np.float64) * scenario.interval_s
    times_s, route = scenario.start_s + elapsed_s, Route(scenario, rng)
    ephemerides = broadcast(times_s[0], times_s[-1], rng)
    satellites = _in_view(ephemerides, scenario.systems, times_s, route.at(elapsed_s[:1])[0])
    ephemerides = ephemerides.take(np.isin(ephemerides.satellites, satellites))
    records = choose_records(ephemerides, np.tile(satellites, len(times_s)), np.repeat(times_s, len(satellites)))
    on_air = ephemerides.take(records)
    clock_s, drift = _receiver_clock(scenario, rng)

    def paths(after_s: float) -> _Paths:
        at_s = elapsed_s - clock_s + after_s
        return _paths(on_air, scenario.start_s, at_s, route.at(at_s))

    now, before, after = paths(0.0), paths(-_DOPPLER_SPAN_S / 2), paths(_DOPPLER_SPAN_S / 2)
    # Doppler is differenced from the path, so that it checks the analytic velocities instead of repeating them.
    rate_mps = (after.length_m - before.length_m) / _DOPPLER_SPAN_S + C * drift[:, None]
    range_m = now.length_m + C * clock_s[:, None] + _SYSTEM_DELAYS_M[satellites // NUMBERS_PER_SYSTEM]
    errors = reception(scenario, now.azimuth_rad, now.elevation_rad, rng)
    delay_m = now.ionosphere_m * errors.ionosphere_factor
    cycles = np.cumsum(errors.slips * rng.integers(-50, 50, range_m.shape), axis=0)
    wavelengths_m = wavelength_m(satellites)
    epochs, columns = heard = np.nonzero(errors.heard & (now.elevation_rad > _HORIZON_RAD))
    observations = Observations(
        epochs=epochs,
        times_s=times_s[epochs],
        satellites=satellites[columns],
        pseudoranges_m=(range_m + delay_m + errors.code_m)[heard],
        carrier_cycles=((range_m - delay_m + errors.carrier_m) / wavelengths_m + cycles)[heard],
        doppler_hz=(-(rate_mps + errors.rate_mps) / wavelengths_m)[heard],
        cn0_dbhz=errors.cn0_dbhz[heard].round(),
        lock_flags=LOST_LOCK * errors.slips[heard],
        signals=np.zeros(len(epochs), np.int64),
    )
    return Simulation(times_s, route.at(elapsed_s - clock_s), observations, ephemerides)


def _in_view(ephemerides: Ephemerides, systems: str, times_s: FloatArray, receiver_m: FloatArray) -> IntArray:
    """The satellites that rise above the horizon at some time."""
    wanted = [satellite for satellite in np.unique(ephemerides.satellites) if SATELLITE_IDS[satellite][0] in systems]
    samples_s = np.linspace(times_s[0], times_s[-1], 2 + int(np.ptp(times_s) // 900))
    satellites, at_s = np.tile(wanted, len(samples_s)), np.repeat(samples_s, len(wanted))
    positions_m, _ = orbit_ecef(ephemerides.take(choose_records(ephemerides, satellites, at_s)), at_s)
    return np.unique(satellites[azimuth_elevation_rad(receiver_m, positions_m)[1] > _HORIZON_RAD])


def _receiver_clock(scenario: Scenario, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """The offset in seconds and the drift, which wanders like a temperature-compensated crystal's."""
    wander = np.cumsum(rng.normal(0.0, 2e-10 * np.sqrt(scenario.interval_s), scenario.epochs))
    drift = scenario.clock_drift + (0.0 if scenario.ideal else 1.0) * wander
    offset_s = rng.uniform(-4e-4, 4e-4) + (np.cumsum(drift) - drift / 2) * scenario.interval_s
    return (offset_s + 5e-4) % 1e-3 - 5e-4, drift


def _paths(eph: Ephemerides, start_s: float, elapsed_s: FloatArray, receivers_m: FloatArray) -> _Paths:
    """The signals that arrive at these true times. `eph` has a record for each epoch and satellite."""
    shape = len(elapsed_s), len(eph) // len(elapsed_s)
    # GPS seconds in a float are only good to 0.2 µs. Whole weeks off the times leave the orbits as they are.
    origin_s = start_s - start_s % WEEK_S
    eph = replace(eph, toe_s=eph.toe_s - origin_s, toc_s=eph.toc_s - origin_s)
    arrivals_s = np.repeat(start_s - origin_s + elapsed_s, shape[1])
    at_arrival_m, velocities_mps = orbit_ecef(eph, arrivals_s)
    ends_m = np.repeat(receivers_m, shape[1], axis=0)
    travel_s = np.linalg.norm(at_arrival_m - ends_m, axis=1) / C
    positions_m, _ = orbit_ecef(eph, arrivals_s - travel_s)
    first_guess_s = travel_s
    for _ in range(2):
        sent_m = positions_m + velocities_mps * (first_guess_s - travel_s)[:, None]
        sent_m = turned_frame(sent_m, EARTH_ROTATION_RADPS * travel_s)
        travel_s = np.linalg.norm(sent_m - ends_m, axis=1) / C
    clock_s = clock_offset_s(eph, arrivals_s - travel_s) + relativity_s(at_arrival_m, velocities_mps)
    azimuth_rad, elevation_rad = azimuth_elevation_rad(receivers_m[:, None], sent_m.reshape(*shape, 3))
    latitude_rad, longitude_rad, height_m = (np.repeat(part, shape[1]) for part in geodetic_from_ecef(receivers_m))
    lines = Sightlines(latitude_rad, longitude_rad, azimuth_rad.ravel(), elevation_rad.ravel(), arrivals_s)
    length_m = C * (travel_s - clock_s + eph.group_delay_s) + troposphere_m(latitude_rad, height_m, lines.elevation_rad)
    delay_m = ionosphere_m([IONOSPHERE], lines, constant(eph.satellites, "carrier_hz"))
    return _Paths(length_m.reshape(shape), delay_m.reshape(shape), azimuth_rad, elevation_rad)
