"""The files of one GNSS recording, sorted by what they are and read."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from algorithms import Skipped
from datasets.errors import InputError, quoted
from datasets.files.source import Source
from datasets.positions.earth.gnsslogger import is_gnsslogger
from datasets.rinex.compact import expanded
from datasets.rinex.foreign import conversion_advice
from datasets.rinex.gnsslogger import read_gnsslogger
from datasets.rinex.navigation import (
    NAVIGATION_KINDS,
    R,
    ephemerides_of,
    ionosphere_of,
    read_navigation,
    state_vectors_of,
)
from datasets.rinex.observation import ObservationFile, read_observations
from datasets.rinex.second_reader import read_with_georinex
from datasets.rinex.sp3 import is_sp3, precise_orbits_of, read_sp3
from datasets.rinex.text import identify, is_rinex
from gps.conflicts import contradicted
from gps.ephemeris import choose_records
from gps.satellites import Navigation
from gps.systems import SATELLITE_IDS
from gps.time import as_datetime, describe_span

READERS = {"builtin": read_observations, "georinex": read_with_georinex}


@dataclass
class Contents:
    observation_files: list[ObservationFile]
    """In order of time."""
    navigation: Navigation
    observation_names: str
    navigation_names: str
    orbit_names: str
    """Of the files that the orbits come from, for messages."""
    versions: dict[str, str]
    skipped: list[Skipped] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_files(sources: Sequence[Source], systems: str, bands: Collection[str], reader: str) -> Contents:
    by_kind: dict[str, list[Source]] = {"observation": [], "navigation": [], "SP3": []}
    for source in sorted(sources, key=lambda source: source.name):
        by_kind[_kind(source)].append(source)
    if not by_kind["observation"]:
        raise sources[0].error("this file holds only orbits; give the receiver's observation file too")
    warnings: list[str] = []
    observed = [_read_observations(source, systems, bands, reader, warnings) for source in by_kind["observation"]]
    observed.sort(key=lambda file: file.times_s.min())
    if not (by_kind["SP3"] or by_kind["navigation"]):
        raise sources[0].error(_navigation_advice(observed))
    broadcast = [read_navigation(source, systems) for source in by_kind["navigation"]]
    precise = [read_sp3(source) for source in by_kind["SP3"]]
    names = {kind: _listed(by_kind[kind]) for kind in by_kind}
    vectors = state_vectors_of(broadcast)
    navigation = Navigation(
        _without_conflicts(ephemerides_of(broadcast), observed, names["navigation"], warnings),
        ionosphere_of(broadcast),
        precise_orbits_of(precise) if precise else None,
        vectors and _without_conflicts(vectors, observed, names["navigation"], warnings),
        {link: delay_s for file in broadcast for link, delay_s in file.signal_delays_s.items()},
    )
    versions = {
        "observation": {f.version for f in observed},
        "navigation": {identify(s).title for s in by_kind["navigation"]},
    }
    return Contents(
        observed,
        navigation,
        _listed([file.source for file in observed]),
        names["navigation"],
        names["SP3"] or names["navigation"],
        {kind: ", ".join(sorted(titles)) for kind, titles in versions.items() if titles},
        [note for notes in (f.skipped for group in (observed, broadcast, precise) for f in group) for note in notes],
        warnings,
    )


def _listed(sources: Sequence[Source]) -> str:
    names = [source.name for source in sources]
    return ", ".join(names) if len(names) < 3 else f"{names[0]} … {names[-1]}"


def _navigation_advice(observed: Sequence[ObservationFile]) -> str:
    first, last = as_datetime(observed[0].times_s.min()), as_datetime(max(file.times_s.max() for file in observed))
    days = f"{first:%Y-%m-%d}" + f" to {last:%Y-%m-%d}" * (first.date() != last.date())
    return (
        f"there is no navigation file; give that of {days} too (.nav, .YYn or _MN.rnx). The IGS publishes one a day, "
        f"such as https://igs.bkg.bund.de/root_ftp/IGS/BRDC/{first:%Y/%j}/BRDC00WRD_R_{first:%Y%j}0000_01D_MN.rnx.gz, "
        f"and after a login at https://cddis.nasa.gov/archive/gnss/data/daily/{first:%Y}/brdc/"
    )


def _without_conflicts(records: R, observed: Sequence[ObservationFile], names: str, warnings: list[str]) -> R:
    """Only a record that would have been used is worth a warning."""
    wrong = contradicted(records)
    if not wrong.any():
        return records
    used = np.concatenate(
        [choose_records(records, f.observations.satellites, f.observations.times_s) for f in observed]
    )
    if len(missed := np.intersect1d(np.flatnonzero(wrong), used)):
        satellites = ", ".join(SATELLITE_IDS[satellite] for satellite in np.unique(records.satellites[missed]))
        warnings.append(
            f"{names}: the ephemerides of {satellites} conflict with each other; "
            f"left out {len(missed):,} for {describe_span(records.toe_s[missed])}"
        )
    return records.take(~wrong)


def _kind(source: Source) -> str:
    if is_sp3(source):
        return "SP3"
    if is_gnsslogger(source):
        return "observation"
    if not is_rinex(source) and (advice := conversion_advice(source)):
        raise source.error(advice)
    identity = identify(source)
    if identity.kind == "O":
        return "observation"
    if identity.kind in NAVIGATION_KINDS:
        return "navigation"
    raise source.error(f"the RINEX type is {quoted(identity.kind)}; expected observation or navigation data", 1)


def _read_observations(
    source: Source, systems: str, bands: Collection[str], reader: str, warnings: list[str]
) -> ObservationFile:
    if not is_gnsslogger(source):
        with expanded(source, warnings) as plain:
            file = READERS[reader](plain, systems, bands)
    elif reader == "builtin":
        file = read_gnsslogger(source, systems, bands)
    else:
        raise source.error(f"{reader} does not read GnssLogger files; leave out --reader")
    if not len(file.times_s):
        raise _no_epoch(source, file.skipped)
    return file


def _no_epoch(source: Source, skipped: Sequence[Skipped]) -> InputError:
    faults = [f"; {note.places[0]}: {note.reason}" for note in skipped if note.places and not note.routine]
    causes = faults or [f"; {note.count:,} × {note.reason}" for note in skipped]
    return source.error(f"there is no whole epoch after the header{causes[0] if causes else ''}")
