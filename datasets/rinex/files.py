"""The files of one GNSS recording, sorted by what they are and read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from algorithms import Skipped
from datasets.errors import InputError, quoted
from datasets.files.source import Source
from datasets.rinex.compact import expanded
from datasets.rinex.foreign import conversion_advice
from datasets.rinex.navigation import NAVIGATION_KINDS, ephemerides_of, ionosphere_of, read_navigation
from datasets.rinex.observation import ObservationFile, read_observations
from datasets.rinex.second_reader import read_with_georinex
from datasets.rinex.sp3 import is_sp3, precise_orbits_of, read_sp3
from datasets.rinex.text import identify, is_rinex
from gps.satellites import Navigation

READERS = {"builtin": read_observations, "georinex": read_with_georinex}


@dataclass
class Contents:
    observation_files: list[ObservationFile]
    """In order of time."""
    navigation: Navigation
    orbit_names: str
    """Of the files that the orbits come from, for messages."""
    versions: dict[str, str]
    skipped: list[Skipped] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def observation_names(self) -> str:
        names = [file.header.source.name for file in self.observation_files]
        return ", ".join(names) if len(names) < 3 else f"{names[0]} … {names[-1]}"


def read_files(sources: Sequence[Source], systems: str, reader: str) -> Contents:
    by_kind: dict[str, list[Source]] = {"observation": [], "navigation": [], "SP3": []}
    for source in sorted(sources, key=lambda source: source.name):
        by_kind[_kind(source)].append(source)
    if not by_kind["observation"]:
        raise sources[0].error("this file holds only orbits; give the receiver's observation file too")
    if not (orbit_sources := by_kind["SP3"] or by_kind["navigation"]):
        raise sources[0].error("there is no navigation file; give that of the same day too (.nav, .YYn or _MN.rnx)")
    warnings: list[str] = []
    observed = [_read_observations(source, systems, reader, warnings) for source in by_kind["observation"]]
    broadcast = [read_navigation(source, systems) for source in by_kind["navigation"]]
    precise = [read_sp3(source) for source in by_kind["SP3"]]
    orbits = precise_orbits_of(precise) if precise else None
    return Contents(
        sorted(observed, key=lambda file: file.times_s.min()),
        Navigation(ephemerides_of(broadcast), ionosphere_of(broadcast), orbits),
        ", ".join(source.name for source in orbit_sources),
        {kind: _versions(by_kind[kind]) for kind in ("observation", "navigation") if by_kind[kind]},
        [note for notes in (f.skipped for group in (observed, broadcast, precise) for f in group) for note in notes],
        warnings,
    )


def _kind(source: Source) -> str:
    if is_sp3(source):
        return "SP3"
    if not is_rinex(source) and (advice := conversion_advice(source)):
        raise source.error(advice)
    identity = identify(source)
    if identity.kind == "O":
        return "observation"
    if identity.kind in NAVIGATION_KINDS:
        return "navigation"
    raise source.error(f"the RINEX type is {quoted(identity.kind)}; expected observation or navigation data", 1)


def _read_observations(source: Source, systems: str, reader: str, warnings: list[str]) -> ObservationFile:
    with expanded(source, warnings) as plain:
        file = READERS[reader](plain, systems)
    if not len(file.times_s):
        raise _no_epoch(source, file.skipped)
    return file


def _no_epoch(source: Source, skipped: Sequence[Skipped]) -> InputError:
    faults = [f"; {note.places[0]}: {note.reason}" for note in skipped if note.places and not note.routine]
    return source.error(f"there is no whole epoch after the header{faults[0] if faults else ''}")


def _versions(sources: Sequence[Source]) -> str:
    identities = map(identify, sources)
    return ", ".join(sorted({f"RINEX {one.version:.2f}{' (Hatanaka)' if one.compact else ''}" for one in identities}))
