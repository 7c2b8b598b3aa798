"""The measurements of an observation file. Only the wanted systems and bands are converted and kept."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from operator import itemgetter

import numpy as np

from algorithms import FloatArray, IntArray, Skipped
from datasets.files.skipped import Tally, place
from datasets.files.source import Source
from datasets.rinex import fields
from datasets.rinex.epoch_records import EpochScanner, EpochText, HeaderText
from datasets.rinex.observables import ObservationHeader, Signal
from datasets.rinex.text import (
    SYSTEM_NAMES,
    NumberedLines,
    bands_in_words,
    header_lines,
    identify,
    numbered_lines,
    unwanted_system,
)
from gps.observations import LOST_LOCK, Observations
from gps.signals import SECOND_BAND
from gps.systems import SATELLITE_IDS, SATELLITES, SYSTEMS

_BATCH_LINES = 20_000
_B1_OVER_B2 = 1.15
"""Between the ratio of the frequencies of B1C and B1I, and that of B1I and B2I."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ObservationFile:
    source: Source
    version: str
    times_s: FloatArray
    """Of every epoch, in the file's order. `observations.epochs` counts in them."""
    observations: Observations
    line_counts: Mapping[str, int]
    """By system, wanted or not."""
    observables: Mapping[str, Sequence[str]]
    """By system, those that gave values."""
    declared: Mapping[str, Sequence[str]]
    """By system, all that the file has."""
    skipped: tuple[Skipped, ...]
    strength_unit: str = ""
    antenna_offset_m: tuple[float, ...] = ()
    """Up, east and north of the marker."""


@dataclass(frozen=True, eq=False)
class SignalValues:
    """One signal on some lines."""

    signal: Signal
    values: FloatArray
    """4 × lines, in the order of `signal.names`."""
    lock_flags: IntArray


class Collector:
    """Gathers measurements, taking from each line and band the best signal that has a pseudorange."""

    def __init__(self, header: ObservationHeader, bands: Collection[str]) -> None:
        self.header, self.bands, self.tally = header, bands, Tally(header.source.name)
        self.line_counts: Counter[str] = Counter()
        self._parts: list[Observations] = []
        self._observables: defaultdict[str, dict[str, None]] = defaultdict(dict)

    def add(self, system: str, epochs: IntArray, satellites: IntArray, signals: Sequence[SignalValues]) -> None:
        if system == "C" and self.header.version < 3:
            signals = _with_b1i_only(signals)
        channels = np.full(len(SATELLITE_IDS), np.nan)
        channels[list(self.header.channels)] = list(self.header.channels.values())
        # B1C shares its place with B1I, so that a satellite has one row on the first band.
        open_lines = np.ones((2, len(epochs)), bool)
        for rank, found in enumerate(signals):
            open_in_band = open_lines[int(found.signal.band == SECOND_BAND)]
            rows = np.flatnonzero(open_in_band & (found.values[0] > 0))
            open_in_band[rows] = False
            factors = np.array([[self.header.factor(system, name)] for name in found.signal.names])
            # RINEX writes a missing value as a blank or as zero.
            values = np.where(found.values[:, rows] == 0, np.nan, found.values[:, rows] / factors)
            present = [np.isfinite(row).any() for row in values]
            self._observables[system] |= {n: None for n, has in zip(found.signal.names, present, strict=True) if has}
            part = Observations(
                epochs=epochs[rows],
                times_s=np.zeros(len(rows)),
                satellites=satellites[rows],
                pseudoranges_m=values[0],
                carrier_cycles=values[1],
                doppler_hz=values[2],
                cn0_dbhz=values[3],
                lock_flags=found.lock_flags[rows],
                signals=np.full(len(rows), rank),
                bands=np.full(len(rows), found.signal.band),
                channels=channels[satellites[rows]],
            )
            self._parts.append(part)
        reason = f"{SYSTEM_NAMES[system]} without a pseudorange on {bands_in_words(self.bands)}"
        self.tally.add("measurement", reason, count=int(open_lines.all(axis=0).sum()), routine=True)

    def finish(self, times_s: FloatArray, power_failures: Sequence[int] = ()) -> ObservationFile:
        observed = Observations.joined(self._parts)
        observed = observed.take(np.argsort(observed.epochs, kind="stable"))
        flags = observed.lock_flags | LOST_LOCK * np.isin(observed.epochs, power_failures)
        observed = replace(observed, times_s=times_s[observed.epochs], lock_flags=flags)
        observables = {system: list(names) for system, names in self._observables.items() if names}
        return ObservationFile(
            source=self.header.source,
            version=identify(self.header.source).title,
            times_s=times_s,
            observations=observed,
            line_counts=+self.line_counts,
            observables=observables,
            declared={system: self.header.types(system) for system in SYSTEMS},
            skipped=self.tally.notes,
            strength_unit=self.header.strength_unit,
            antenna_offset_m=self.header.antenna_offset_m,
        )


def _with_b1i_only(signals: Sequence[SignalValues]) -> list[SignalValues]:
    """RINEX 2 leaves it open whether BeiDou's B1I is band 1 or band 2. Of two, the carriers' ratio tells."""
    first, second = ([s for s in signals if s.signal.code[1] == band and (s.values[0] > 0).any()] for band in "12")
    unused = second if first else []
    if first and second:
        with np.errstate(all="ignore"):
            ratios = np.abs(first[0].values[1:3] / second[0].values[1:3])
        known = ratios[np.isfinite(ratios) & (ratios > 0)]
        if len(known) and np.median(known) < _B1_OVER_B2:
            unused = first
    return [found for found in signals if found not in unused]


def read_header(source: Source, lines: NumberedLines, systems: str) -> ObservationHeader:
    header = ObservationHeader(source, identify(source))
    _apply(header, header_lines(source, lines), systems)
    return header


def _apply(header: ObservationHeader, lines: Iterable[tuple[int, str]], systems: str) -> None:
    number = 1
    for number, line in lines:
        header.read(number, line)
    header.check(number, systems)


def read_observations(source: Source, systems: str, bands: Collection[str] = ("1",)) -> ObservationFile:
    lines = numbered_lines(source)
    collector = Collector(read_header(source, lines, systems), bands)
    times_s: list[float] = []
    power_failures = []
    batch = _Batch(collector, systems)
    for item in EpochScanner(collector.header, collector.tally).scan(lines):
        if isinstance(item, HeaderText):
            if any("COMMENT" not in line for _, line in item.lines):
                batch.convert()
                _apply(collector.header, item.lines, systems)
            continue
        if item.after_power_failure:
            power_failures.append(len(times_s))
        batch.add(len(times_s), item)
        times_s.append(item.time_s)
    batch.convert()
    return collector.finish(np.array(times_s), power_failures)


class _Batch:
    """Satellite lines that wait to be converted together."""

    def __init__(self, collector: Collector, systems: str) -> None:
        self._collector, self._systems = collector, systems
        self._lines: list[str] = []
        self._numbers: dict[int, Sequence[int]] = {}
        """By epoch, where its lines stand in the file."""

    def add(self, index: int, epoch: EpochText) -> None:
        self._lines += epoch.lines
        self._numbers[index] = epoch.numbers[: len(epoch.lines)]
        if len(self._lines) >= _BATCH_LINES:
            self.convert()

    def convert(self) -> None:
        ids = fields.characters(list(map(itemgetter(slice(fields.ID_WIDTH)), self._lines)), fields.ID_WIDTH)
        numbers = fields.satellite_numbers(ids)
        unknown = np.ones(len(ids), bool)
        for system in SYSTEM_NAMES:
            rows = np.flatnonzero((ids[:, 0] == ord(system)) & (numbers >= 0))
            unknown[rows] = False
            self._collector.line_counts[system] += len(rows)
            if system not in self._systems:
                self._collector.tally.add("measurement", unwanted_system(system), count=len(rows), routine=True)
            elif len(rows):
                self._convert_system(system, rows, SATELLITES[f"{system}00"] + numbers[rows])
        self._skip(np.flatnonzero(unknown), "no satellite id")
        self._lines, self._numbers = [], {}

    def _convert_system(self, system: str, rows: IntArray, satellites: IntArray) -> None:
        header = self._collector.header
        types, signals = header.types(system), header.signals(system, self._collector.bands)
        if not types:
            self._skip(rows, f"the header lists no observables for {SYSTEM_NAMES[system]}")
            return
        columns = {name: types.index(name) for signal in signals for name in signal.names if name in types}
        width = fields.ID_WIDTH + fields.FIELD_WIDTH * (1 + max(columns.values(), default=0))
        text = fields.characters([self._lines[row] for row in rows.tolist()], width)
        converted = {name: fields.values(text, column) for name, column in columns.items()}
        damaged = np.any([np.zeros(len(rows), bool), *(bad for _, bad in converted.values())], axis=0)
        self._skip(rows[damaged], "a value is cut or is not a number")
        absent = np.full(len(rows), np.nan)
        found = []
        for signal in signals:
            values = np.array([converted[name][0] if name in columns else absent for name in signal.names])
            flags = fields.lock_flags(text, columns.get(signal.carrier, columns[signal.code]))
            found.append(SignalValues(signal, values[:, ~damaged], flags[~damaged]))
        epochs = np.repeat(list(self._numbers), list(map(len, self._numbers.values())))
        self._collector.add(system, epochs[rows[~damaged]], satellites[~damaged], found)

    def _skip(self, rows: IntArray, reason: str) -> None:
        numbers = list(chain.from_iterable(self._numbers.values())) if len(rows) else []
        places = (place(numbers[row], self._lines[row].replace(fields.PAST_END, " ")) for row in rows)
        self._collector.tally.add("measurement", reason, places, len(rows))
