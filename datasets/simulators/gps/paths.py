"""The way of each simulated signal from its satellite to the receiver."""

from dataclasses import dataclass, replace

import numpy as np

from algorithms import FloatArray, IntArray
from gps.clocks import clock_offset_s, relativity_s
from gps.ephemeris import Ephemerides, choose_records
from gps.frames import azimuth_elevation_rad, geodetic_from_ecef
from gps.glonass import StateVectors, integrated_orbit_ecef
from gps.ionosphere import Klobuchar, Sightlines, ionosphere_m
from gps.orbits import orbit_ecef
from gps.rotation import turned_frame
from gps.systems import EARTH_ROTATION_RADPS, L1_HZ, of_system
from gps.systems import SPEED_OF_LIGHT_MPS as C
from gps.time import WEEK_S
from gps.troposphere import troposphere_m

IONOSPHERE = Klobuchar((1.4e-8, 7.5e-9, -6e-8, -6e-8), (1.1e5, 1.6e4, -2.6e5, -6.6e4))


@dataclass(frozen=True, eq=False)
class Paths:
    """Epochs × satellites."""

    length_m: FloatArray
    """With the satellite's clock and the troposphere."""
    ionosphere_m: FloatArray
    """On L1."""
    azimuth_rad: FloatArray
    elevation_rad: FloatArray


class Sky:
    """The record that each satellite has on the air at each epoch. Its arrays run epoch by epoch."""

    def __init__(
        self, ephemerides: Ephemerides, glonass: StateVectors | None, satellites: IntArray, times_s: FloatArray
    ) -> None:
        self.shape = len(times_s), len(satellites)
        each, at_s = np.tile(satellites, len(times_s)), np.repeat(times_s, len(satellites))
        # GPS seconds in a float are only good to 0.2 µs. Whole weeks off the times leave the orbits as they are.
        self.origin_s = times_s[0] - times_s[0] % WEEK_S
        kepler = self._kepler = ~of_system(each, "R")
        eph = ephemerides.take(choose_records(ephemerides, each[kepler], at_s[kepler]))
        self._eph = replace(eph, toe_s=eph.toe_s - self.origin_s, toc_s=eph.toc_s - self.origin_s)
        self._glonass = glonass and replace(glonass, toe_s=glonass.toe_s - self.origin_s)
        self.second_band_delays_s, self.channels = np.zeros(len(each)), np.full(len(each), np.nan)
        self.second_band_delays_s[kepler] = eph.second_band_delay_s
        if glonass:
            self._records = choose_records(glonass, each[~kepler], at_s[~kepler])
            self.channels[~kepler] = glonass.channels[self._records]

    def states(self, times_s: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Position, velocity, and the clock as the first band shows it. The times count from `origin_s`."""
        (positions_m, velocities_mps), clocks_s = np.empty((2, len(times_s), 3)), np.empty(len(times_s))
        rows, eph = self._kepler, self._eph
        positions_m[rows], velocities_mps[rows] = orbit = orbit_ecef(eph, times_s[rows])
        clocks_s[rows] = clock_offset_s(eph, times_s[rows]) + relativity_s(*orbit) - eph.group_delay_s
        if vectors := self._glonass:
            rows, records = ~rows, self._records
            positions_m[rows], velocities_mps[rows] = integrated_orbit_ecef(vectors, records, times_s[rows])
            clocks_s[rows] = vectors.af0[records] + vectors.af1[records] * (times_s[rows] - vectors.toe_s[records])
        return positions_m, velocities_mps, clocks_s

    def paths(self, start_s: float, elapsed_s: FloatArray, receivers_m: FloatArray) -> Paths:
        """Of the signals that arrive at these true times, one for each epoch."""
        shape = self.shape
        arrivals_s = np.repeat(start_s - self.origin_s + elapsed_s, shape[1])
        ends_m = np.repeat(receivers_m, shape[1], axis=0)
        travel_s = first_guess_s = np.linalg.norm(self.states(arrivals_s)[0] - ends_m, axis=1) / C
        positions_m, velocities_mps, clock_s = self.states(arrivals_s - travel_s)
        for _ in range(2):
            sent_m = positions_m + velocities_mps * (first_guess_s - travel_s)[:, None]
            sent_m = turned_frame(sent_m, EARTH_ROTATION_RADPS * travel_s)
            travel_s = np.linalg.norm(sent_m - ends_m, axis=1) / C
        azimuth_rad, elevation_rad = azimuth_elevation_rad(receivers_m[:, None], sent_m.reshape(*shape, 3))
        latitude_rad, longitude_rad, height_m = (np.repeat(part, shape[1]) for part in geodetic_from_ecef(receivers_m))
        lines = Sightlines(latitude_rad, longitude_rad, azimuth_rad.ravel(), elevation_rad.ravel(), arrivals_s)
        length_m = C * (travel_s - clock_s) + troposphere_m(latitude_rad, height_m, lines.elevation_rad)
        delay_m = ionosphere_m([IONOSPHERE], lines, np.array(L1_HZ))
        return Paths(length_m.reshape(shape), delay_m.reshape(shape), azimuth_rad, elevation_rad)
