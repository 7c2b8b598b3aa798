"""The GPS track's recordings and simulations."""

from functools import partial
from pathlib import Path

from datasets.catalog.entry import Entry
from datasets.options import Options
from datasets.recording import Recording
from datasets.simulators.gps import scenarios
from datasets.simulators.gps.receiver import write_recording

Truth = str | tuple[float, float, float]
"""The file of a drive, or the ECEF position of a static antenna."""


def _recording(files: tuple[str, ...], truth: Truth, folder: Path, seed: int) -> Recording:
    paths = tuple(folder / name for name in files)
    if isinstance(truth, str):
        return Recording(paths, Options(truth=folder / truth, motion="drive"))
    return Recording(paths, Options(truth=truth, motion="static"))


def _recorded(
    name: str, about: str, files: tuple[str, ...], truth: Truth, training: bool = False, training_s: float | None = None
) -> Entry:
    build = partial(_recording, files, truth)
    return Entry(name, "gps", about, build, source=name, training=training, training_s=training_s)


def _simulated(name: str, about: str, scenario: scenarios.Scenario) -> Entry:
    return Entry(name, "gps", about, partial(write_recording, scenario))


ENTRIES = (
    _recorded(
        "esbc-day",
        "A geodetic station in Esbjerg, for a day at 30 s",
        ("ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz", "ESBC00DNK_R_20201770000_01D_MN.rnx.gz"),
        (3582104.921, 532590.179, 5232755.366),
    ),
    _recorded(
        "usno-day",
        "A geodetic station in Washington, for a day at 30 s; RINEX 2 without C/N0",
        ("usno0200.05o", "brdc0200.05n"),
        (1112189.903, -4842955.032, 3985352.238),
        training=True,
    ),
    _recorded(
        "nagoya-static",
        "A static receiver under a strong ionosphere, for 5 minutes",
        ("rover.obs", "base.nav"),
        (-3817681.381, 3562839.978, 3650158.376),
        training=True,
    ),
    _recorded(
        "kamakura-static",
        "A static receiver without Doppler, for 15 minutes",
        ("SEPT078M.21O", "SEPT078M.21P"),
        (-3962108.673, 3381309.574, 3668678.638),
    ),
    _recorded(
        "hk-tst-drive",
        "A u-blox receiver driven through street canyons in Hong Kong",
        ("COM3_190428_124409.obs", "hksc1180.19n", "hksc1180.19b"),
        "groundTruth_TST.csv",
    ),
    _recorded(
        "pixel5-drive",
        "A phone in a car in Mountain View",
        ("Pixel5_GnssLog.21o", "hour1180.21n"),
        "SPAN_Pixel5_10Hz.nmea",
        training_s=300.0,
    ),
    _simulated("sim-gps-outdoor", "A static receiver under open sky", scenarios.OUTDOOR),
    _simulated("sim-gps-indoor-fair", "A static receiver behind a wide window", scenarios.INDOOR_FAIR),
    _simulated("sim-gps-indoor-poor", "A static receiver deep in a room", scenarios.INDOOR_POOR),
    _simulated("sim-gps-drive", "A drive between buildings, with clock jumps", scenarios.DRIVE),
)
