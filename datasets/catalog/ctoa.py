"""The CToA track: Intel's recording and simulations, and our own simulated networks."""

from functools import partial
from pathlib import Path

from datasets.catalog.entry import Entry
from datasets.options import Options
from datasets.recording import Recording

INTEL_START_M = (-1.5, 7.0, 1.7)
INTEL_PLAN_M = (-44.5301, 6.7192, -15.3423, 35.9070)
INTEL_FILES = {
    "RD": "Intel's recorded walk through an office, 5 Hz",
    "SD": "Intel's simulation of that walk, beacons at random times",
    "SDMU": "Intel's simulation of that walk, beacons in one multi-user burst",
    "SDSMU": "Intel's simulation of that walk, beacons in two bursts",
}


def _intel(file: str, dropped: tuple[str, ...], folder: Path, seed: int) -> Recording:
    options = Options(
        start_m=INTEL_START_M,
        drop_anchors=dropped,
        motion="walk",
        floor_plan=folder / "arc_map.png",
        bounds_m=INTEL_PLAN_M,
    )
    return Recording((folder / f"{file}.csv",), options)


ENTRIES = [
    Entry(
        f"intel-{file.lower()}{suffix}",
        "ctoa",
        f"{description}, {stations}",
        partial(_intel, file, dropped),
        source="intel-ctoa",
        simulated=file != "RD",
        training_s=60.0 if file == "RD" else None,
    )
    for file, description in INTEL_FILES.items()
    for suffix, dropped, stations in (("", (), "6 stations"), ("-4", ("1", "6"), "without stations 1 and 6"))
]
