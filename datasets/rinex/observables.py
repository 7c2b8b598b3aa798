"""An observation file's header: which column holds what. Header lines between epochs can change it."""

from dataclasses import dataclass

from datasets.errors import quoted
from datasets.files.source import Source
from datasets.rinex.text import VERSION_LABEL, Identity, label_of
from gps.systems import SYSTEMS
from gps.time import gps_from_utc_s

_SIGNALS = {
    "G": ("1C", "1W", "1P", "1Y", "1L", "1X", "1S"),
    "E": ("1C", "1X", "1B", "1Z"),
    "C": ("2I", "2X", "2Q", "1I", "1Q"),
    "J": ("1C", "1E", "1L", "1X", "1S"),
}
"""The signals of each system's first frequency, best first. RINEX 3.02 numbered BeiDou's B1I as band 1."""
_TIME_SYSTEMS = ("GPS", "GAL", "QZS", "IRN", "BDT", "BDS", "GLO", "UTC")
_EVERY_SYSTEM = ""


@dataclass(frozen=True)
class Signal:
    """The names of one signal's observables. The file need not have the last three."""

    code: str
    carrier: str
    doppler: str
    strength: str

    @property
    def names(self) -> tuple[str, ...]:
        return self.code, self.carrier, self.doppler, self.strength


_VERSION_2_SIGNALS = [Signal(code, *(kind + code[1] for kind in "LDS")) for code in ("CA", "C1", "P1")]
"""Version 2.12 calls the C/A code CA."""


class ObservationHeader:
    def __init__(self, source: Source, identity: Identity) -> None:
        self.source, self.version = source, identity.version
        self.time_system = {"C": "BDT", "R": "GLO"}.get(identity.system, "GPS")
        self.strength_unit = ""
        self._types: dict[str, list[str]] = {}
        self._announced: dict[str, tuple[int, int]] = {}
        """For each system, the number of observables and the line that says so."""
        self._factors: dict[tuple[str, str], int] = {}
        self._system, self._factor = _EVERY_SYSTEM, 1

    def read(self, number: int, line: str) -> None:
        label = label_of(line)
        try:
            if label == "SYS / # / OBS TYPES":
                self._read_types(number, line[0], line[1:6], line[6:60])
            elif label == "# / TYPES OF OBSERV":
                self._read_types(number, _EVERY_SYSTEM, line[:6], line[6:60])
            elif label == "SYS / SCALE FACTOR":
                self._read_factors(line)
            elif label == "SIGNAL STRENGTH UNIT":
                self.strength_unit = line[:20].strip()
            elif label == "TIME OF FIRST OBS" and line[48:51].strip():
                self.time_system = _TIME_SYSTEMS[_TIME_SYSTEMS.index(line[48:51])]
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

    def check(self, number: int) -> None:
        """Call it after a run of header lines: with a wrong list, every value would be taken for another."""
        if not self._types:
            raise self.source.error("the header does not list the observables (OBS TYPES)", number)
        for system, (count, line) in self._announced.items():
            if count != len(self._types[system]):
                raise self.source.error(f"{count} observables are announced and {len(self._types[system])} named", line)

    def types(self, system: str) -> list[str]:
        return self._types.get(system, self._types.get(_EVERY_SYSTEM, []))

    def factor(self, system: str, name: str) -> int:
        """What the file's values were multiplied by."""
        return self._factors.get((system, name), self._factors.get((system, ""), 1))

    def signals(self, system: str) -> list[Signal]:
        """The first frequency's signals whose pseudorange the file declares, best first."""
        if self.version < 3:
            # RINEX 2 does not define which of BeiDou's signals is band 1.
            known = [] if system == "C" else _VERSION_2_SIGNALS
        else:
            names = _SIGNALS[system] + (("1X",) if system == "C" and self.version < 3.03 else ())
            known = [Signal(*(kind + name for kind in "CLDS")) for name in names]
        return [signal for signal in known if signal.code in self.types(system)]

    def gps_time_s(self, tag_s: float) -> float:
        if self.time_system in ("GLO", "UTC"):
            return float(gps_from_utc_s(tag_s))
        return tag_s + SYSTEMS["C"].behind_gps_s if self.time_system in ("BDT", "BDS") else tag_s
