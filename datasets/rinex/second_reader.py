"""Observations as georinex reads them, for `--reader georinex`."""

import io
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from algorithms import FloatArray
from datasets.files.source import Source
from datasets.rinex.observation import Collector, ObservationFile, SignalValues, read_header
from datasets.rinex.text import bands_in_words, numbered_lines
from gps.systems import SATELLITES
from gps.time import ORIGIN


def read_with_georinex(source: Source, systems: str, bands: Collection[str] = ("1",)) -> ObservationFile:
    header = read_header(source, numbered_lines(source), systems)
    if header.version >= 4:
        raise source.error("georinex does not read RINEX 4; leave out --reader")
    collector = Collector(header, bands)
    declared = [system for system in systems if header.signals(system, bands)]
    names = {
        name
        for s in declared
        for signal in header.signals(s, bands)
        for name in signal.names
        if name in header.types(s)
    }
    data = _load(source, declared, sorted(names)) if declared else None
    if data is None or not data.sizes.get("time"):
        raise source.error(f"georinex finds no measurements of the systems {systems} on {bands_in_words(bands)}")
    tags_s = (data.time.values.astype("datetime64[us]") - np.datetime64(ORIGIN)) / np.timedelta64(1, "s")
    for system in declared:
        part = data.isel(sv=[i for i, name in enumerate(data.sv.values) if name[0] == system and name in SATELLITES])
        epochs, columns = np.nonzero(np.any([np.isfinite(_grid(part, name)) for name in names], axis=0))
        found = [
            SignalValues(
                signal,
                np.array([_grid(part, name)[epochs, columns] for name in signal.names]),
                np.nan_to_num(_grid(part, f"{signal.carrier}lli")[epochs, columns]).astype(np.int64),
            )
            for signal in header.signals(system, bands)
        ]
        collector.line_counts[system] = len(epochs)
        collector.add(system, epochs, np.array([SATELLITES[name] for name in part.sv.values], int)[columns], found)
    return collector.finish(np.array([header.gps_time_s(tag_s) for tag_s in tags_s]))


def _load(source: Source, systems: list[str], names: list[str]) -> Any:
    import georinex

    text = io.StringIO(source.text())
    try:
        with warnings.catch_warnings(action="ignore"):
            return georinex.rinexobs(text, use=set(systems), meas=names, useindicators=True, fast=False)
    except Exception as error:  # it lets through whatever a damaged file happens to cause
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:100]
        raise source.error(f"georinex cannot read the file ({cause}); leave out --reader") from None


def _grid(data: Any, name: str) -> FloatArray:
    """Epochs × satellites."""
    return data[name].values if name in data else np.full((data.sizes["time"], data.sizes["sv"]), np.nan)
