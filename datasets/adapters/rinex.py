import re
from collections.abc import Sequence

import numpy as np

from algorithms import SYSTEMS, Scene, Trace
from algorithms.core.errors import suggestion
from datasets.adapters import Adapter
from datasets.errors import InputError, quoted
from datasets.files.skipped import Tally
from datasets.files.source import Source
from datasets.options import Options
from datasets.rinex import summary
from datasets.rinex.epochs import corrected_epochs
from datasets.rinex.files import READERS, read_files
from datasets.rinex.foreign import conversion_advice
from datasets.rinex.merging import merged
from datasets.rinex.sp3 import is_sp3
from datasets.rinex.text import is_rinex
from gps.corrections import CORRECTIONS, Corrector
from gps.observations import Observations
from gps.systems import LETTERS, SATELLITE_IDS, SATELLITES, of_system


class Rinex(Adapter):
    """RINEX 2, 3 or 4 observations, also Hatanaka-compressed, with navigation files or SP3 orbits."""

    name = "rinex"

    def detect(self, source: Source) -> bool:
        return is_rinex(source) or is_sp3(source) or conversion_advice(source) is not None

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        _check(options)
        systems = _systems(options.systems)
        contents = read_files(sources, systems, options.reader)
        tally = Tally(contents.observation_names)
        times_s, observed = merged(contents.observation_files, tally, contents.warnings)
        if not len(observed):
            raise summary.no_measurements(contents, systems)
        observed = _without_dropped(observed, options.drop_anchors, tally, contents.observation_names)
        corrector = Corrector(contents.navigation, options.without)
        result = corrected_epochs(times_s, observed, corrector, np.radians(options.mask_deg))
        if not result.kept.any():
            raise summary.nothing_usable(contents, observed, result, systems)
        for reason, counts in result.left_out.items():
            places = (f"{satellite}: {count:,}" for satellite, count in sorted(counts.items()))
            tally.add("measurement", reason, places, counts.total(), routine=True)
        scene = _scene(observed.take(result.kept))
        return Trace(
            scene=scene,
            epochs=tuple(result.epochs),
            details=tuple(summary.details(contents, times_s, scene.systems, options)),
            skipped=(*contents.skipped, *tally.notes),
            warnings=(*contents.warnings, *summary.warnings(contents, observed, result, systems, options)),
        )


def _scene(used: Observations) -> Scene:
    optional = {"cn0": used.cn0_dbhz, "doppler": used.doppler_hz, "carrier": used.carrier_cycles}
    return Scene(
        track="gps",
        systems="".join(system for system in LETTERS if of_system(used.satellites, system).any()),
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
        raise InputError(f"systems is {quoted(str(text))}; expected any of G (GPS), E (Galileo), C (BeiDou), J (QZSS)")
    return "".join(system for system in SYSTEMS if system in letters)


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
