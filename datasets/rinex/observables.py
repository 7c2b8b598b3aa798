"""An observation file's header: which column holds what. Header lines between epochs can change it."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from datasets.errors import quoted
from datasets.files.source import Source
from datasets.rinex.text import VERSION_LABEL, Identity, label_of
from gps.signals import FIRST_BAND, GLONASS_CHANNELS, SECOND_BAND, bands_of
from gps.systems import SATELLITES, SYSTEMS
from gps.time import gps_from_utc_s

_CODES = {
    "G": ("1C 1W 1P 1Y 1L 1X 1S", "5Q 5X 5I"),
    "E": ("1C 1X 1B 1Z", "5Q 5X 5I"),
    "C": ("2I 2X 2Q 1I 1Q", "5P 5X 5D 5Q", "1P 1X 1D"),
    "J": ("1C 1E 1L 1X 1S", "5Q 5X 5I"),
    "R": ("1C 1P",),
}
"""By system and band, best first. RINEX 3.02 numbered BeiDou's B1I as band 1."""
_VERSION_2_CODES = ("CA C1 P1", "C5", "")
"""Version 2.12 calls the C/A code CA."""
_TIME_SYSTEMS = ("GPS", "GAL", "QZS", "IRN", "BDT", "BDS", "GLO", "UTC")
_EVERY_SYSTEM = ""


@dataclass(frozen=True)
class Signal:
    """The names of one signal's observables. The file need not have the last three."""

    code: str
    carrier: str
    doppler: str
    strength: str
    band: int = FIRST_BAND

    @property
    def names(self) -> tuple[str, ...]:
        return self.code, self.carrier, self.doppler, self.strength


class ObservationHeader:
    def __init__(self, source: Source, identity: Identity) -> None:
        self.source, self.version = source, identity.version
        self.time_system = {"C": "BDT", "R": "GLO"}.get(identity.system, "GPS")
        self.strength_unit = ""
        self.channels: dict[int, int] = {}
        """Of the GLONASS satellites."""
        self.antenna_offset_m: tuple[float, ...] = ()
        """Up, east and north of the marker."""
        self._types: dict[str, list[str]] = {}
        self._announced: dict[str, tuple[int, int]] = {}
        """For each system, the number of observables and the line that says so."""
        self._factors: dict[tuple[str, str], int] = {}
        self._system, self._factor = _EVERY_SYSTEM, 1

    def read(self, number: int, line: str) -> None:
        label = label_of(line)
        try:
            if label == "SYS / # / OBS TYPES":
                self._read_types(number, line[0], *_count_and_names(line[1:60]))
            elif label == "# / TYPES OF OBSERV":
                self._read_types(number, _EVERY_SYSTEM, *_count_and_names(line[:60]))
            elif label == "SYS / SCALE FACTOR":
                self._read_factors(line)
            elif label == "SIGNAL STRENGTH UNIT":
                self.strength_unit = line[:20].strip()
            elif label == "TIME OF FIRST OBS" and (word := re.search(r"[A-Za-z]+", line[43:60])):
                self.time_system = _TIME_SYSTEMS[_TIME_SYSTEMS.index(word[0].upper())]
            elif label == "GLONASS SLOT / FRQ #":
                self._read_channels(line[:60])
            elif label == "ANTENNA: DELTA H/E/N":
                self.antenna_offset_m = tuple(map(float, re.findall(r"-?\d*\.\d+", line[:60])))
            elif label == VERSION_LABEL:
                self._factors.clear()
        except (ValueError, KeyError):
            raise self.source.error(f"{quoted(line[:60].strip(), 60)} is no valid {label}", number) from None

    def _read_types(self, number: int, system: str, count: str, names: str) -> None:
        if count.strip():
            self._system = system
            self._types[system], self._announced[system] = [], (int(count), number)
        self._types[self._system] += names.split()

    def _read_factors(self, line: str) -> None:
        if line[0] != " ":
            self._system, self._factor = line[0], int(line[1:6])
            if self._factor < 1:
                raise ValueError
        for name in line[10:60].split() or [""]:
            self._factors[self._system, name] = self._factor

    def _read_channels(self, text: str) -> None:
        for name, channel in re.findall(r"(R[ \d]\d) +([+-]?\d+)", text):
            if GLONASS_CHANNELS[0] <= int(channel) <= GLONASS_CHANNELS[1]:
                self.channels[SATELLITES[name]] = int(channel)

    def check(self, number: int, systems: str) -> None:
        """Call it after a run of header lines: with a wrong list, every value would be taken for another."""
        if not self._types:
            raise self.source.error("the header does not list the observables (OBS TYPES)", number)
        for system, (count, line) in self._announced.items():
            if count != len(self._types[system]) and (system in systems or system == _EVERY_SYSTEM):
                raise self.source.error(f"{count} observables are announced and {len(self._types[system])} named", line)

    def types(self, system: str) -> list[str]:
        return self._types.get(system, self._types.get(_EVERY_SYSTEM, []))

    def factor(self, system: str, name: str) -> int:
        """What the file's values were multiplied by."""
        return self._factors.get((system, name), self._factors.get((system, ""), 1))

    def signals(self, system: str, bands: Collection[str] = ("1",)) -> list[Signal]:
        """The signals of these bands whose pseudorange the file declares, best first."""
        wanted = [band for band in bands_of(system) if ("5" if band == SECOND_BAND else "1") in bands]
        known = (signal for band in wanted for signal in self._known_signals(system, band))
        return [signal for signal in known if signal.code in self.types(system)]

    def _known_signals(self, system: str, band: int) -> list[Signal]:
        if self.version < 3:
            codes = _VERSION_2_CODES[band].split() + ["C2", "P2"] * ((system, band) == ("C", FIRST_BAND))
            return [Signal(code, f"L{code[1]}", f"D{code[1]}", f"S{code[1]}", band) for code in codes]
        names = _CODES[system][band].split()
        if system == "C" and self.version < 3.03:
            names = [*names, "1X"] if band == FIRST_BAND else [name for name in names if name != "1X"]
        return [Signal(f"C{name}", f"L{name}", f"D{name}", f"S{name}", band) for name in names]

    def gps_time_s(self, tag_s: float, leaping: bool = False) -> float:
        if self.time_system in ("GLO", "UTC"):
            return float(gps_from_utc_s(tag_s, leaping))
        return tag_s + SYSTEMS["C"].behind_gps_s if self.time_system in ("BDT", "BDS") else tag_s


def _count_and_names(text: str) -> tuple[str, str]:
    """Some programs write the count a column early or late. A line that continues a list has none."""
    names = text.lstrip(" 0123456789")
    return text[: len(text) - len(names)], names
