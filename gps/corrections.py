"""From raw measurements to ranges: Fakhreddine et al., eq. 7, with the signs of IS-GPS-200 and the troposphere."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from gps.arrays import BoolArray, FloatArray, IntArray
from gps.clocks import relativity_drift, relativity_s
from gps.coarse_fix import CoarseSolution, coarse_solution, held
from gps.frames import direction_rad, enu_rotation, geodetic_from_ecef
from gps.ionosphere import Sightlines, ionosphere_m
from gps.observations import Observations
from gps.rotation import travel_angle_rad, turned_frame
from gps.satellites import Navigation, States, band_delays_s, states_at_transmission
from gps.signals import signal_ids
from gps.systems import SPEED_OF_LIGHT_MPS
from gps.troposphere import troposphere_m

CORRECTIONS = ("clock", "relativity", "tgd", "ionosphere", "troposphere", "rotation")


@dataclass(frozen=True, eq=False)
class Corrected:
    """One element per measurement."""

    has_orbit: BoolArray
    healthy: BoolArray
    elevations_rad: FloatArray
    """NaN without an orbit, and before the first coarse fix."""
    satellites_m: FloatArray
    velocities_mps: FloatArray
    ranges_m: FloatArray
    range_rates_mps: FloatArray
    carrier_m: FloatArray
    faults_m: FloatArray | float = 0.0
    """About the error of a range that the coarse fix had to leave out."""


class Corrector:
    """Corrects a recording piece by piece. It remembers only its last coarse fix, so it never looks ahead."""

    def __init__(self, navigation: Navigation, without: Collection[str] = ()) -> None:
        self._navigation = navigation
        self._on = {name: float(name not in without) for name in CORRECTIONS}
        self._last_fix_m = np.full(3, np.nan)

    def correct(self, observed: Observations) -> Corrected:
        """The next piece: at least one measurement, and whole epochs only."""
        c, on = SPEED_OF_LIGHT_MPS, self._on
        stamps_s = observed.times_s - observed.pseudoranges_m / c
        states = states_at_transmission(self._navigation, observed.satellites, stamps_s)
        has_orbit = np.isfinite(states.positions_m[:, 0])
        epochs = np.unique(observed.epochs, return_inverse=True)[1]
        coarse = _coarse_solution(epochs, observed, states)
        fixes_m = held(coarse.fixes_m, self._last_fix_m)
        self._last_fix_m = fixes_m[-1]

        angles_rad = on["rotation"] * travel_angle_rad(fixes_m[epochs], states.positions_m)
        satellites_m, velocities_mps = turned_frame(np.stack([states.positions_m, states.velocities_mps]), angles_rad)
        offsets_enu_m = np.einsum("nij,nj->ni", enu_rotation(fixes_m)[epochs], satellites_m - fixes_m[epochs])
        latitude_rad, longitude_rad, height_m = (part[epochs] for part in geodetic_from_ecef(fixes_m))
        lines = Sightlines(latitude_rad, longitude_rad, *direction_rad(offsets_enu_m), observed.times_s)

        band_s = band_delays_s(self._navigation, observed.satellites, observed.bands, stamps_s)
        clock_s = (
            on["clock"] * states.clocks_s
            + on["relativity"] * relativity_s(states.positions_m, states.velocities_mps)
            - on["tgd"] * (states.group_delays_s + band_s)
        )
        drift = on["clock"] * states.drifts + on["relativity"] * relativity_drift(satellites_m, velocities_mps)
        shared_m = c * clock_s - on["troposphere"] * troposphere_m(latitude_rad, height_m, lines.elevation_rad)
        carrier_hz = observed.carriers_hz
        delay_m = on["ionosphere"] * ionosphere_m(self._navigation.ionosphere, lines, carrier_hz)
        wavelengths_m = c / carrier_hz
        return Corrected(
            has_orbit=has_orbit,
            healthy=states.healthy,
            elevations_rad=lines.elevation_rad,
            satellites_m=satellites_m,
            velocities_mps=velocities_mps,
            ranges_m=observed.pseudoranges_m + shared_m - delay_m,
            range_rates_mps=c * drift - wavelengths_m * observed.doppler_hz,
            # The ionosphere advances the carrier by as much as it delays the code.
            carrier_m=wavelengths_m * observed.carrier_cycles + shared_m + delay_m,
            faults_m=coarse.faults_m,
        )


def misfits_m(navigation: Navigation, observed: Observations) -> FloatArray:
    """By how much each epoch's pseudoranges miss their best position: infinite without one, NaN if they are too few."""
    stamps_s = observed.times_s - observed.pseudoranges_m / SPEED_OF_LIGHT_MPS
    states = states_at_transmission(navigation, observed.satellites, stamps_s)
    return _coarse_solution(np.unique(observed.epochs, return_inverse=True)[1], observed, states).misfits_m


def _coarse_solution(epochs: IntArray, observed: Observations, states: States) -> CoarseSolution:
    # A second signal of a satellite adds nothing to the geometry.
    repeated = np.append(False, (np.diff(observed.satellites) == 0) & (np.diff(epochs) == 0))
    rows = np.isfinite(states.positions_m[:, 0]) & states.healthy & ~repeated
    ranges_m = observed.pseudoranges_m + SPEED_OF_LIGHT_MPS * states.clocks_s
    clocks = np.unique(signal_ids(observed.satellites[rows], observed.bands[rows]), return_inverse=True)[1]
    solution = coarse_solution(epochs[rows], states.positions_m[rows], ranges_m[rows], int(epochs[-1]) + 1, clocks)
    faults_m = np.zeros(len(rows))
    faults_m[rows] = solution.faults_m
    return solution._replace(faults_m=faults_m)
