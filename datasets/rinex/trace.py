"""From the files of one GNSS recording to its trace."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms import SIGNALS, SYSTEMS, Scene, Trace
from algorithms.core.errors import suggestion
from datasets.errors import InputError, quoted
from datasets.files.skipped import Tally
from datasets.files.source import Source
from datasets.options import Options
from datasets.rinex import summary
from datasets.rinex.epochs import REASONS, corrected_epochs
from datasets.rinex.files import READERS, read_files
from datasets.rinex.merging import merged, with_channels
from datasets.rinex.misfit import misfit_warning
from datasets.rinex.text import SYSTEM_NAMES
from gps.corrections import CORRECTIONS, Corrector
from gps.observations import Observations
from gps.precise import covers
from gps.signals import signal_ids
from gps.systems import LETTERS, SATELLITE_IDS, SATELLITES, of_system


def read_trace(sources: Sequence[Source], options: Options) -> Trace:
    _check(options)
    options = replace(options, systems=_systems(options.systems), bands=_bands(options.bands))
    contents = read_files(sources, options.systems, options.bands, options.reader)
    navigation, names = contents.navigation, contents.observation_names
    tally = Tally(names)
    times_s, observed = merged(contents.observation_files, tally, contents.warnings)
    if not len(observed):
        raise summary.no_measurements(contents, options.systems, options.bands)
    observed = _without_dropped(with_channels(observed, navigation.glonass), options.drop_anchors, tally, names)
    if navigation.precise is not None and not covers(navigation.precise, observed.satellites, observed.times_s).any():
        raise summary.no_orbits(contents, observed, options.systems)
    result = corrected_epochs(times_s, observed, Corrector(navigation, options.without), np.radians(options.mask_deg))
    if not result.kept.any():
        raise summary.nothing_usable(contents, observed, result, options.systems)
    for reason in REASONS:
        satellites, counts = np.unique(observed.satellites[result.left_out(reason)], return_counts=True)
        places = sorted(f"{SATELLITE_IDS[s]}: {count:,}" for s, count in zip(satellites, counts, strict=True))
        tally.add("measurement", reason, places, counts.sum(), routine=True)
    warnings = [*contents.warnings, *summary.warnings(contents, observed, result, options)]
    if "misfit" not in dict(options.defects) and (misfit := misfit_warning(navigation, observed, result)):
        warnings.append(f"{names}: {misfit}")
    return Trace(
        scene=_scene(observed.take(result.kept)),
        epochs=tuple(result.epochs),
        details=tuple(summary.details(contents, times_s, observed, result, options)),
        skipped=(*contents.skipped, *tally.notes),
        warnings=tuple(warnings),
    )


def _scene(used: Observations) -> Scene:
    optional = {"cn0": used.cn0_dbhz, "doppler": used.doppler_hz, "carrier": used.carrier_cycles}
    signals = set(np.unique(signal_ids(used.satellites, used.bands)).tolist())
    return Scene(
        track="gps",
        systems="".join(system for system in LETTERS if of_system(used.satellites, system).any()),
        signals=tuple(signal for signal in SIGNALS if signal in signals),
        measurements=frozenset(name for name, values in optional.items() if np.isfinite(values).any()),
    )


def _check(options: Options) -> None:
    for name in options.without:
        if name not in CORRECTIONS:
            raise InputError(f"no correction is named {quoted(name)}; {suggestion(name, CORRECTIONS)}")
    if not -90 <= options.mask_deg < 90:
        raise InputError(f"mask is {options.mask_deg:g}; expected an elevation in degrees, below 90")
    if options.reader not in READERS:
        raise InputError(f"no reader is named {quoted(options.reader)}; {suggestion(options.reader, READERS)}")


def _systems(text: str) -> str:
    letters = set("".join(text).upper()) - set(", ")
    if not letters or not letters <= set(SYSTEMS):
        known = ", ".join(f"{system} ({SYSTEM_NAMES[system]})" for system in SYSTEMS)
        raise InputError(f"systems is {quoted(str(text))}; expected any of {known}")
    return "".join(system for system in SYSTEMS if system in letters)


def _bands(names: Sequence[str]) -> tuple[str, ...]:
    bands = {name.upper().removeprefix("L") for name in names}
    if not bands or not bands <= {"1", "5"}:
        raise InputError(f"bands is {quoted(','.join(names))}; expected 1, 5 (L5, E5a and B2a) or 1,5")
    return tuple(sorted(bands))


def _without_dropped(observed: Observations, names: Sequence[str], tally: Tally, file: str) -> Observations:
    """A name is G05, G5, or a bare number for GPS."""
    dropped = []
    for name in names:
        match = re.fullmatch(rf"([{SYSTEMS}]?) ?([0-9]{{1,2}})", name.upper())
        satellite = SATELLITES[f"{match[1] or 'G'}{int(match[2]):02}"] if match else -1
        if satellite not in observed.satellites:
            present = ", ".join(SATELLITE_IDS[index] for index in np.unique(observed.satellites))
            raise InputError(f"{file}: there is no satellite {quoted(name)} to drop; there are {present}")
        dropped.append(satellite)
    rows = np.isin(observed.satellites, dropped)
    if rows.all():
        raise InputError(f"{file}: --drop-anchors leaves no satellite")
    tally.add("measurement", "dropped with --drop-anchors", count=int(rows.sum()), routine=True)
    return observed.take(~rows)
