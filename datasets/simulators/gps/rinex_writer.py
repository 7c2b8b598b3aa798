"""Writing RINEX 3.04."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from algorithms import FloatArray
from gps.ephemeris import Ephemerides
from gps.glonass import StateVectors
from gps.ionosphere import Klobuchar
from gps.observations import Observations
from gps.systems import SATELLITE_IDS, SYSTEMS, of_system
from gps.time import WEEK_S, as_datetime, utc_from_gps_s

_CODES = dict.fromkeys("GECJR", ("1C", "5Q", "1L")) | {"C": ("2I", "5P", "1P")}
"""By band. A system that lacks one has blanks there."""
_TYPES = "SYS / # / OBS TYPES"
_GALILEO_INAV = 517
_BEIDOU_FIRST_WEEK = 1356


def _header(kind: str, lines: list[tuple[str, str]]) -> list[str]:
    labelled = [
        (f"{3.04:9.2f}{'':11}{kind:20}M", "RINEX VERSION / TYPE"),
        ("tofbench", "PGM / RUN BY / DATE"),
        ("Simulated data", "COMMENT"),
        *lines,
        ("", "END OF HEADER"),
    ]
    return [f"{content:60}{label}" for content, label in labelled]


def observation_text(times_s: FloatArray, observed: Observations) -> str:
    start = as_datetime(times_s[0])
    first = "".join(f"{part:6}" for part in start.timetuple()[:5]) + f"{start.second + start.microsecond / 1e6:13.7f}"
    bands = np.unique(observed.bands).tolist()
    types = [
        (f"{system}{4 * len(bands):5}" + "".join(f" {kind}{codes[band]}" for band in bands for kind in "CLDS"), _TYPES)
        for system, codes in _CODES.items()
        if system != "R" or of_system(observed.satellites, "R").any()
    ]
    about = [("SIMULATION", "MARKER NAME"), (f"{0:14.4f}" * 3, "APPROX POSITION XYZ")]
    ending = [("DBHZ", "SIGNAL STRENGTH UNIT"), (f"{first}     GPS", "TIME OF FIRST OBS")]
    lines = _header("OBSERVATION DATA", [*about, *types, *ending])
    columns = (observed.pseudoranges_m, observed.carrier_cycles, observed.doppler_hz, observed.cn0_dbhz)
    keys, rows = np.unique(observed.epochs * len(SATELLITE_IDS) + observed.satellites, return_inverse=True)
    fields = np.full((len(keys), len(bands)), " " * 64, dtype=object)
    fields[rows, np.searchsorted(bands, observed.bands)] = [
        f"{code:14.3f}  {carrier:14.3f}{flag or ' '} {doppler:14.3f}  {cn0:14.3f}  "
        for flag, code, carrier, doppler, cn0 in zip(
            *(c.tolist() for c in (observed.lock_flags, *columns)), strict=True
        )
    ]
    epochs, satellites = np.divmod(keys, len(SATELLITE_IDS))
    records = [SATELLITE_IDS[s] + "".join(own).rstrip() for s, own in zip(satellites.tolist(), fields, strict=True)]
    edges = np.searchsorted(epochs, np.arange(len(times_s) + 1)).tolist()
    for moment, (begin, end) in zip(map(as_datetime, times_s), pairwise(edges), strict=True):
        lines += [f"> {moment:%Y %m %d %H %M %S.%f}0  0{end - begin:3}", *records[begin:end]]
    return "\n".join(lines).replace("nan", "   ") + "\n"


def navigation_text(ephemerides: Ephemerides, model: Klobuchar, glonass: StateVectors | None = None) -> str:
    coefficients = [
        (f"{name} " + "".join(f"{value:12.4E}" for value in values), "IONOSPHERIC CORR")
        for name, values in (("GPSA", model.alpha), ("GPSB", model.beta))
    ]
    records = [line for index in range(len(ephemerides)) for line in _record(ephemerides, index)]
    if glonass:
        records += [line for index in range(len(glonass)) for line in _glonass_record(glonass, index)]
    return "\n".join([*_header("N: GNSS NAV DATA", coefficients), *records]) + "\n"


def _record(ephemerides: Ephemerides, index: int) -> Iterator[str]:
    value = {name: column[index] for name, column in vars(ephemerides).items()}
    name = SATELLITE_IDS[value["satellites"]]
    system, behind_s = name[0], SYSTEMS[name[0]].behind_gps_s
    week, toe_s = divmod(value["toe_s"] - behind_s, WEEK_S)
    issue, delay_s = 1 + toe_s // 7200, value["group_delay_s"]
    rows = (
        ("af0", "af1", "af2"),
        (issue, "crs", "delta_n", "m0"),
        ("cuc", "e", "cus", "sqrt_a"),
        (toe_s, "cic", "omega0", "cis"),
        ("i0", "crc", "omega", "omega_dot"),
        ("i_dot", _GALILEO_INAV * (system == "E"), week - _BEIDOU_FIRST_WEEK * (system == "C"), 0),
        (2, not value["healthy"], delay_s, delay_s if system in "EC" else issue),
        (value["sent_s"] - behind_s - week * WEEK_S, 4 * (system == "G")),
    )
    for number, row in enumerate(rows):
        start = "    " if number else f"{name} {as_datetime(value['toc_s'] - behind_s):%Y %m %d %H %M %S}"
        yield start + "".join(f"{value[cell] if isinstance(cell, str) else cell:19.12E}" for cell in row)


def _glonass_record(vectors: StateVectors, index: int) -> Iterator[str]:
    utc_s = float(utc_from_gps_s(vectors.toe_s[index]))
    start = f"{SATELLITE_IDS[vectors.satellites[index]]} {as_datetime(utc_s):%Y %m %d %H %M %S}"
    frame_s = (utc_s - SYSTEMS["R"].lead_s) % WEEK_S
    yield start + "".join(f"{value:19.12E}" for value in (vectors.af0[index], vectors.af1[index], frame_s))
    motion_km = (
        np.array([vectors.positions_m[index], vectors.velocities_mps[index], vectors.lunisolar_mps2[index]]) / 1e3
    )
    for axis_km, last in zip(motion_km.T, (not vectors.healthy[index], vectors.channels[index], 0), strict=True):
        yield "    " + "".join(f"{value:19.12E}" for value in (*axis_km, last))
