"""What to tell the user about a GNSS recording: facts for `inspect`, warnings, and why nothing can be used."""

from collections.abc import Collection, Iterator

import numpy as np

from algorithms import FloatArray
from datasets.errors import InputError
from datasets.options import Options
from datasets.rinex.epochs import BELOW_MASK, NO_FIX, NO_ORBIT, REASONS, CorrectedRecording
from datasets.rinex.files import Contents
from datasets.rinex.text import SYSTEM_NAMES, bands_in_words
from gps.corrections import CORRECTIONS
from gps.observations import Observations
from gps.precise import covers
from gps.signals import B1C, SECOND_BAND, band_name, bands_of
from gps.systems import SATELLITE_IDS, SYSTEMS, of_system
from gps.time import describe_span

_NOTABLE_SHARE = 0.2
"""A receiver tracks a satellite or two before it has their ephemerides; more than that is worth a warning."""


def details(
    contents: Contents, times_s: FloatArray, observed: Observations, result: CorrectedRecording, options: Options
) -> Iterator[tuple[str, str]]:
    files, navigation = contents.observation_files, contents.navigation
    yield "version", "; ".join(f"{kind} {versions}" for kind, versions in contents.versions.items())
    yield "span", f"{describe_span(times_s)} GPS time"
    if len(times_s) > 1:
        yield "interval", f"{np.median(np.diff(times_s)):.4g} s"
    if any(offset_m := files[0].antenna_offset_m):
        parts = (f"{m:g} m {way}" for m, way in zip(offset_m, ("above", "east of", "north of"), strict=False) if m)
        yield "antenna", f"{', '.join(parts)} the marker; the fixes are of the antenna"
    yield "systems in the file", _in_the_file(contents)
    yield "systems used", ", ".join(SYSTEM_NAMES[system] for system in options.systems)
    for system in options.systems:
        used = dict.fromkeys(name for file in files for name in file.observables.get(system, ()))
        declared = dict.fromkeys(name for file in files for name in file.declared.get(system, ()))
        yield (
            f"{SYSTEM_NAMES[system]} observables",
            f"{' '.join(used) or 'none'} read, of {' '.join(declared) or 'none'}",
        )
        yield from _bands(system, declared, observed, result, options)
        if len(toe_s := navigation.reference_times_s(system)):
            satellites = {s for own in navigation.broadcast for s in own.satellites[of_system(own.satellites, system)]}
            coverage = f"{len(toe_s):,} for {len(satellites)} satellites, {describe_span(toe_s)}"
            yield f"{SYSTEM_NAMES[system]} ephemerides", coverage
    if (precise := navigation.precise) is not None:
        yield "precise orbits", f"{len(precise.satellites)} satellites, {describe_span(precise.times_s)}"
    models = navigation.ionosphere
    yield "ionosphere", f"Klobuchar, with {SYSTEM_NAMES[models[0].system]} coefficients" if models else "no model"
    left_out = {*options.without, *(() if models else ("ionosphere",))}
    yield "corrections", ", ".join(name for name in CORRECTIONS if name not in left_out) or "none"
    yield "elevation mask", f"{options.mask_deg:g}°"


def _in_the_file(contents: Contents) -> str:
    present = {system for file in contents.observation_files for system in file.line_counts}
    return ", ".join(f"{name} ({system})" for system, name in SYSTEM_NAMES.items() if system in present) or "none"


def _bands(
    system: str, declared: Collection[str], observed: Observations, result: CorrectedRecording, options: Options
) -> Iterator[tuple[str, str]]:
    """What became of the measurements of each band."""
    for band in bands_of(system):
        label, number = f"{SYSTEM_NAMES[system]} {band_name(system, band)}", "5" if band == SECOND_BAND else "1"
        rows = of_system(observed.satellites, system) & (observed.bands == band)
        if rows.any():
            used = rows & result.kept
            satellites = len(np.unique(observed.satellites[used]))
            counts = {reason: int((rows & result.left_out(reason)).sum()) for reason in REASONS}
            causes = "".join(f"; {count:,} × {reason}" for reason, count in counts.items() if count)
            yield label, f"{used.sum():,} used, of {satellites} satellite{'s' * (satellites != 1)}{causes}"
        elif band != B1C and number not in options.bands and any(name[1:2] == number for name in declared):
            yield label, "not in --bands; --bands 1,5 uses it"


def warnings(contents: Contents, observed: Observations, result: CorrectedRecording, options: Options) -> Iterator[str]:
    navigation, names, orbits = contents.navigation, contents.observation_names, contents.orbit_names
    if not navigation.ionosphere and "ionosphere" not in options.without:
        yield f"{orbits}: no Klobuchar coefficients; the ionosphere is not corrected, which costs metres"
    if navigation.precise is not None:
        yield from _precise_warnings(contents, observed, result, options)
    if "5" in options.bands and not (observed.bands == SECOND_BAND).any():
        yield f"{names}: there is no L5, E5a or B2a pseudorange"
    for system in options.systems:
        name, rows = SYSTEM_NAMES[system], of_system(observed.satellites, system)
        if not rows.any():
            yield f"{names}: there is no {name} pseudorange on {bands_in_words(options.bands)}"
            continue
        share = result.left_out(NO_ORBIT)[rows].mean()
        if share > _NOTABLE_SHARE and "ephemerides" not in dict(options.defects):
            yield f"{orbits}: no valid ephemeris for {share:.0%} of the {name} measurements of {names}"


def _precise_warnings(
    contents: Contents, observed: Observations, result: CorrectedRecording, options: Options
) -> Iterator[str]:
    navigation, orbits, satellites = contents.navigation, contents.orbit_names, observed.satellites
    assert navigation.precise is not None
    bare = [s for s in options.systems if s != "R" and not len(navigation.reference_times_s(s))]
    if "tgd" not in options.without and any(of_system(satellites[result.kept], system).any() for system in bare):
        yield f"{orbits}: SP3 has no group delays; give the navigation file too, or lose metres"
    covered, lost = covers(navigation.precise, satellites, observed.times_s), result.left_out(NO_ORBIT)
    for file, rows, finding in (
        (orbits, ~covered & result.kept, "no precise orbit or clock for {}; the broadcast ones are used there"),
        (orbits, ~covered & lost, "no precise orbit or clock, and no broadcast one, for {}; left out there"),
        (contents.navigation_names, covered & lost, "no record, and so no group delay or health, for {}; left out"),
    ):
        if rows.any():
            yield f"{file}: {finding.format(', '.join(SATELLITE_IDS[s] for s in np.unique(satellites[rows])))}"


def no_measurements(contents: Contents, systems: str, bands: Collection[str]) -> InputError:
    wanted = " or ".join(SYSTEM_NAMES[system] for system in systems)
    faults = [f" ({note.places[0]}: {note.reason})" for note in contents.skipped if note.places and not note.routine]
    return InputError(
        f"{contents.observation_names}: there is no {wanted} pseudorange on {bands_in_words(bands)}"
        f"{faults[0] if faults else ''}; the systems in the file: {_in_the_file(contents)}"
        f"{_more_systems(contents, systems)}"
    )


def nothing_usable(contents: Contents, observed: Observations, result: CorrectedRecording, systems: str) -> InputError:
    names, orbits = contents.observation_names, contents.orbit_names
    counts = {reason: int(result.left_out(reason).sum()) for reason in REASONS}
    if counts[NO_ORBIT] == len(observed):
        return no_orbits(contents, observed, systems)
    if counts[BELOW_MASK]:
        return InputError(f"{names}: every satellite is below the elevation mask; lower it with --mask")
    causes = "".join(f"; {count:,} × {reason}" for reason, count in counts.items() if count and reason != NO_FIX)
    return InputError(
        f"{names}: no epoch has four usable satellites that agree on a position{causes}; "
        f"check that {orbits} is whole and of the same day{_more_systems(contents, systems)}"
    )


def no_orbits(contents: Contents, observed: Observations, systems: str) -> InputError:
    navigation, orbits = contents.navigation, contents.orbit_names
    broadcast_s = np.concatenate([records.toe_s for records in navigation.broadcast])
    covered_s = broadcast_s if navigation.precise is None else navigation.precise.times_s
    if not len(covered_s):
        wanted = " or ".join(SYSTEM_NAMES[system] for system in systems)
        return InputError(f"{orbits}: there is no readable {wanted} ephemeris; give a navigation file that has them")
    return InputError(
        f"{contents.observation_names} covers {describe_span(observed.times_s)} but {orbits} covers "
        f"{describe_span(covered_s)}; give the navigation file of the same day and hours, with the same satellites"
    )


def _more_systems(contents: Contents, systems: str) -> str:
    present = {system for file in contents.observation_files for system in file.line_counts}
    usable = "".join(system for system in SYSTEMS if system in present)
    return f"; try --systems {usable}" if set(usable) - set(systems) else ""
