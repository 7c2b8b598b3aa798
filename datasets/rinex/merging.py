"""The measurements of one receiver's files as one series in order of time."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from algorithms import FloatArray
from datasets.errors import quoted
from datasets.files.skipped import Tally
from datasets.rinex.observation import ObservationFile
from gps.ephemeris import nearest_records
from gps.glonass import StateVectors
from gps.observations import LINKS, Observations
from gps.systems import SATELLITE_IDS, of_system
from gps.time import as_datetime, describe_span

_STRONG_DBHZ = (20.0, 62.0)
"""Where the stronger signals of any receiver lie. Other scales run from 1 to 9, or up to hundreds."""
_HIGHEST_DBHZ = 70.0


def merged(files: Sequence[ObservationFile], tally: Tally, warnings: list[str]) -> tuple[FloatArray, Observations]:
    """The times of the epochs, and the measurements. Of two for one signal and time, the first is kept."""
    for earlier, later in pairwise(files):
        _check_one_receiver(earlier, later)
    times_s, counts = np.unique(np.concatenate([file.times_s for file in files]), return_counts=True)
    repeated_s = times_s[counts > 1]
    tally.add("epoch", "a repeat of an earlier one", map(str, map(as_datetime, repeated_s)), int((counts - 1).sum()))
    observed = Observations.joined([_in_dbhz(file, warnings) for file in files])
    epochs = np.searchsorted(times_s, observed.times_s)
    _, kept, copies = np.unique(epochs * LINKS + observed.links, True, return_counts=True)
    twice = kept[(copies > 1) & (counts[epochs[kept]] == 1)]
    places = (f"{as_datetime(observed.times_s[row])} {SATELLITE_IDS[observed.satellites[row]]}" for row in twice)
    tally.add("measurement", "its satellite is already in the epoch", places, len(twice))
    return times_s, replace(observed, epochs=epochs).take(kept)


def _check_one_receiver(earlier: ObservationFile, later: ObservationFile) -> None:
    """Files may overlap where they say the same, or hold different satellites."""
    first, second = earlier.observations, later.observations
    shared = (second.times_s < earlier.times_s.max()) & np.isin(second.links, first.links)
    if shared.any() and np.isin(second.pseudoranges_m[shared], first.pseudoranges_m).mean() < 0.5:
        raise later.source.error(
            f"this file and {earlier.source.name} have different measurements for "
            f"{describe_span(second.times_s[shared])}; give the observation files of one receiver"
        )


def _in_dbhz(file: ObservationFile, warnings: list[str]) -> Observations:
    """Without the signal strengths that are not C/N0."""
    strengths, unit = file.observations.cn0_dbhz, file.strength_unit
    usable = (strengths > 0) & (strengths <= _HIGHEST_DBHZ)
    if np.isfinite(strengths).any():
        strong = np.percentile(strengths[np.isfinite(strengths)], 90)
        declared = "".join(filter(str.isalpha, unit.upper())) in ("", "DBHZ")
        if not declared or not _STRONG_DBHZ[0] <= strong <= _STRONG_DBHZ[1]:
            found = f"strong signals have about {strong:.0f}" if declared else f"its unit is {quoted(unit)}"
            warnings.append(f"{file.source.name}: the signal strength is not in dB-Hz ({found}); it is not used")
            usable[:] = False
    return replace(file.observations, cn0_dbhz=np.where(usable, strengths, np.nan))


def with_channels(observed: Observations, vectors: StateVectors | None) -> Observations:
    """GLONASS's channels, from the navigation records where the receiver's file has none.

    Without its channel a satellite has no wavelength, and so no Doppler and no carrier.
    """
    rows = np.flatnonzero(of_system(observed.satellites, "R") & np.isnan(observed.channels))
    if not len(rows):
        return observed
    channels, known = observed.channels.copy(), np.ones(len(observed))
    if vectors is not None:
        records = nearest_records(vectors, observed.satellites[rows], observed.times_s[rows])
        channels[rows] = np.where(records >= 0, vectors.channels[records], np.nan)
    known[rows[np.isnan(channels[rows])]] = np.nan
    return replace(
        observed,
        channels=channels,
        doppler_hz=known * observed.doppler_hz,
        carrier_cycles=known * observed.carrier_cycles,
    )
