import shutil
import subprocess
from datetime import datetime, timedelta

import numpy as np

from algorithms import Fix, FloatArray, PseudorangeEpoch, Scene, Unsupported, parameter, tracks_of
from algorithms.core.parameters import POSITIVE
from algorithms.core.raw_files import RawFiles, ReadsRawFiles

PROGRAM = "rnx2rtkp"
_SYSTEM_BITS = {"G": 1, "R": 4, "E": 8, "J": 16, "C": 32}
_GPS_ORIGIN, _WEEK_S = datetime(1980, 1, 6), 604_800
_LATEST_S = 0.025
"""RTKLIB takes the receiver's clock error off its time tags."""


class Rtklib(ReadsRawFiles):
    """RTKLIB's single-point solution, by its own program on the recording's own files.

    RTKLIB gives no fix where its residuals fail a test, which in a city is at most epochs. Those get a second try.

    Each fix rests on one epoch, so it is causal. Its time includes reading the files and computing the orbits, which
    the other estimators get for nothing.
    """

    name = "rtklib"
    tracks = tracks_of("pseudorange")
    compiled = True
    code_sigma_m: float = parameter(
        0.3, "Code noise, which sets its residual test", search=(0.1, 30.0), limits=POSITIVE
    )
    second_sigma_m: float | None = parameter(
        100.0, "The same for a second try at the epochs that fail it", search=(1.0, 300.0), limits=POSITIVE
    )
    raim: bool = parameter(True, "Exclude a satellite when the test fails", search=(False, True))
    min_cn0_dbhz: float = parameter(
        30.0, "Weaker signals are left out of the first try", search=(0.0, 40.0), limits=(0.0, 60.0)
    )

    def start(self, scene: Scene) -> None:
        super().start(scene)
        files = self._usable_files()
        self._rows = self._solve(files, self.code_sigma_m, self.min_cn0_dbhz if "cn0" in scene.measurements else 0.0)
        if self.second_sigma_m and len(self._rows) < files.epochs:
            more = self._solve(files, self.second_sigma_m, 0.0)
            rows = np.vstack([self._rows, more[[self._row_at(time_s) is None for time_s in more[:, 0]]]])
            self._rows = rows[np.argsort(rows[:, 0])]
        if not len(self._rows):
            raise Unsupported(f"{PROGRAM} finds no solution in these files; version 2.4.3 reads RINEX 2 and 3")

    def step(self, epoch: PseudorangeEpoch) -> Fix | None:
        if (row := self._row_at(epoch.time_s)) is None:
            return None
        xx, yy, zz, xy, yz, zx = row[4:] * np.abs(row[4:])  # it prints signed roots
        return Fix(row[1:4].copy(), np.array([[xx, xy, zx], [xy, yy, yz], [zx, yz, zz]]))

    def _row_at(self, time_s: float) -> FloatArray | None:
        reach_s = min(_LATEST_S, self.raw_files.interval_s / 2)
        index = np.searchsorted(self._rows[:, 0], time_s - reach_s)
        return self._rows[index] if index < len(self._rows) and self._rows[index, 0] < time_s + reach_s else None

    def _usable_files(self) -> RawFiles:
        if not shutil.which(PROGRAM):
            raise Unsupported(f"{PROGRAM} is not on the PATH; install RTKLIB, as with `apt install rtklib`")
        if not hasattr(self, "raw_files"):
            raise Unsupported("it reads the recording's own files, which only `run`, `tune` and `locate` hand to it")
        files = self.raw_files
        if not any(name.endswith(".obs") for name in files.names):
            raise Unsupported("RTKLIB reads RINEX, and these measurements are in another format")
        if not any(name.endswith(".nav") for name in files.names):
            raise Unsupported("RTKLIB needs a navigation file, even beside SP3 orbits")
        if fixed := sorted(set(files.without) - {"ionosphere", "troposphere"}):
            raise Unsupported(f"RTKLIB cannot leave out the correction {fixed[0]}")
        if all(signal.endswith("5") for signal in self.scene.clock_signals):
            raise Unsupported("RTKLIB's single-point mode needs the first band")
        return files

    def _solve(self, files: RawFiles, sigma_m: float, min_cn0_dbhz: float) -> FloatArray:
        """Rows of the GPS time, the position, and the roots of its covariance."""
        settings = {
            "pos1-posmode": "single",
            "pos1-elmask": max(files.mask_deg, 0.0),
            "pos1-navsys": sum(_SYSTEM_BITS[system] for system in self.scene.systems),
            "pos1-exclsats": " ".join(map(_satellite, files.dropped)),
            "pos1-ionoopt": "off" if "ionosphere" in files.without else "brdc",
            "pos1-tropopt": "off" if "troposphere" in files.without else "saas",
            "pos1-sateph": "precise" if any(name.endswith(".sp3") for name in files.names) else "brdc",
            "pos1-posopt5": "on" if self.raim else "off",
            "pos1-snrmask_r": "on" if min_cn0_dbhz else "off",
            "pos1-snrmask_L1": ",".join([f"{min_cn0_dbhz:g}"] * 9),
            "stats-eratio1": 100,  # the code's noise is this many times the phase's
            "stats-errphase": sigma_m / 100,
            "stats-errphaseel": sigma_m / 100,
            "out-solformat": "xyz",
            "out-outhead": "off",
            "out-timeform": "tow",
            "out-timendec": 4,
        }
        (files.folder / "settings.conf").write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        first, last = (_calendar(time_s) for time_s in (files.span_s[0] - _LATEST_S, files.span_s[1] + _LATEST_S))
        # The program expands the pattern. Named one by one, a second observation file would be a base station.
        inputs = ["./*.obs", *(name for name in files.names if not name.endswith(".obs"))]
        command = [PROGRAM, "-k", "settings.conf", "-ts", *first, "-te", *last, *inputs]
        done = subprocess.run(command, cwd=files.folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, check=False)
        if done.returncode < 0:
            raise RuntimeError(f"{PROGRAM} was ended by signal {-done.returncode}")
        lines = [line.split()[:13] for line in done.stdout.splitlines() if line.strip() and not line.startswith(b"%")]
        table = np.array(lines, dtype=float).reshape(-1, 13)
        return np.column_stack([table[:, 0] * _WEEK_S + table[:, 1], table[:, 2:5], table[:, 7:]])


def _calendar(time_s: float) -> list[str]:
    return f"{_GPS_ORIGIN + timedelta(seconds=time_s):%Y/%m/%d %H:%M:%S.%f}".split()


def _satellite(name: str) -> str:
    """From G05, G5 or 5."""
    return f"{name[0].upper() if name[0].isalpha() else 'G'}{int(name.lstrip('GECJRgecjr')):02}"
