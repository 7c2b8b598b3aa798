"""What to tell the user about a GNSS recording: facts for `inspect`, warnings, and why nothing can be used."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from algorithms import FloatArray
from datasets.errors import InputError
from datasets.options import Options
from datasets.rinex.epochs import BELOW_MASK, NO_FIX, NO_ORBIT, CorrectedRecording
from datasets.rinex.files import Contents
from datasets.rinex.text import SYSTEM_NAMES
from gps.corrections import CORRECTIONS
from gps.observations import Observations
from gps.systems import SYSTEMS, of_system
from gps.time import describe_span

_NOTABLE_SHARE = 0.2
"""A receiver tracks a satellite or two before it has their ephemerides; more than that is worth a warning."""


def details(contents: Contents, times_s: FloatArray, systems: str, options: Options) -> Iterator[tuple[str, str]]:
    files, navigation = contents.observation_files, contents.navigation
    yield "version", "; ".join(f"{kind} {versions}" for kind, versions in contents.versions.items())
    yield "span", f"{describe_span(times_s)} GPS time"
    if len(times_s) > 1:
        yield "interval", f"{np.median(np.diff(times_s)):.4g} s"
    yield "systems in the file", _in_the_file(contents)
    yield "systems used", ", ".join(SYSTEM_NAMES[system] for system in systems)
    for system in systems:
        used = dict.fromkeys(name for file in files for name in file.observables.get(system, ()))
        declared = dict.fromkeys(name for file in files for name in file.header.types(system))
        yield f"{SYSTEM_NAMES[system]} observables", f"{' '.join(used)} read, of {' '.join(declared)}"
        own = navigation.ephemerides.take(of_system(navigation.ephemerides.satellites, system))
        if len(own):
            coverage = f"{len(own):,} for {len(set(own.satellites))} satellites, {describe_span(own.toe_s)}"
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


def warnings(
    contents: Contents, observed: Observations, result: CorrectedRecording, systems: str, options: Options
) -> Iterator[str]:
    navigation, names = contents.navigation, contents.observation_names
    if not navigation.ionosphere and "ionosphere" not in options.without:
        yield f"{contents.orbit_names}: no Klobuchar coefficients; the ionosphere is not corrected, which costs metres"
    if navigation.precise is not None and not len(navigation.ephemerides) and "tgd" not in options.without:
        yield f"{contents.orbit_names}: SP3 has no group delays; give the navigation file too, or lose metres"
    without_orbit = Counter(name[0] for name in result.left_out[NO_ORBIT].elements())
    for system in systems:
        name, count = SYSTEM_NAMES[system], int(of_system(observed.satellites, system).sum())
        if not count:
            yield f"{names}: there is no {name} pseudorange on the first frequency"
        elif without_orbit[system] > _NOTABLE_SHARE * count:
            share = without_orbit[system] / count
            yield f"{contents.orbit_names}: no valid ephemeris for {share:.0%} of the {name} measurements of {names}"


def no_measurements(contents: Contents, systems: str) -> InputError:
    wanted = " or ".join(SYSTEM_NAMES[system] for system in systems)
    faults = [f" ({note.places[0]}: {note.reason})" for note in contents.skipped if note.places and not note.routine]
    return InputError(
        f"{contents.observation_names}: there is no {wanted} pseudorange on the first frequency"
        f"{faults[0] if faults else ''}; the systems in the file: {_in_the_file(contents)}"
        f"{_more_systems(contents, systems)}"
    )


def nothing_usable(contents: Contents, observed: Observations, result: CorrectedRecording, systems: str) -> InputError:
    navigation, names, orbits = contents.navigation, contents.observation_names, contents.orbit_names
    counts = {reason: satellites.total() for reason, satellites in result.left_out.items()}
    covered_s = navigation.ephemerides.toe_s if navigation.precise is None else navigation.precise.times_s
    if not len(covered_s):
        wanted = " or ".join(SYSTEM_NAMES[system] for system in systems)
        return InputError(f"{orbits}: there is no readable {wanted} ephemeris; give a navigation file that has them")
    if counts[NO_ORBIT] == len(observed):
        return InputError(
            f"{names} covers {describe_span(observed.times_s)} but {orbits} covers {describe_span(covered_s)}; "
            "give the navigation file of the same day and hours, with the same satellites"
        )
    if counts[BELOW_MASK]:
        return InputError(f"{names}: every satellite is below the elevation mask; lower it with --mask")
    causes = "".join(f"; {count:,} × {reason}" for reason, count in counts.items() if count and reason != NO_FIX)
    return InputError(
        f"{names}: no epoch has four usable satellites that agree on a position{causes}; "
        f"check that {orbits} is whole and of the same day{_more_systems(contents, systems)}"
    )


def _more_systems(contents: Contents, systems: str) -> str:
    present = {system for file in contents.observation_files for system in file.line_counts}
    usable = "".join(system for system in SYSTEMS if system in present)
    return f"; try --systems {usable}" if set(usable) - set(systems) else ""
