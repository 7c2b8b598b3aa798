"""The CToA track: Intel's recording and simulations, and our own simulated networks."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from datasets.catalog.entry import Entry
from datasets.options import Options
from datasets.recording import Recording
from datasets.simulators.ctoa import Network
from datasets.simulators.ctoa_venues import HALL, OFFICE, SMALL_OFFICE, WALLED_OFFICE, WAREHOUSE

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


_INTEL = [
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

_SMALL = Network(venue=SMALL_OFFICE, duration_s=30.0, rate_hz=5.0, nearest=None)
NETWORKS = {
    "office": Network(venue=OFFICE),
    "walls": Network(venue=WALLED_OFFICE, duration_s=80.0, rate_hz=3.0, nearest=6, loss=0.1, relays=1),
    "multi-user": replace(_SMALL, schedule="multi-user"),
    "split-multi-user": replace(_SMALL, schedule="split-multi-user"),
    "hopping": replace(_SMALL, schedule="hopping"),
    "tags": Network(venue=OFFICE, duration_s=60.0, nearest=6, client=False, tags=10),
    "hall": Network(venue=HALL, duration_s=260.0, nearest=6, loss=0.05, relays=1),
    "warehouse": Network(venue=WAREHOUSE, duration_s=60.0, nearest=6, loss=0.05, tags=200),
}


def _simulated(name: str, description: str, *, heavy: bool = False) -> Entry:
    return Entry(f"sim-ctoa-{name}", "ctoa", description, NETWORKS[name].write, heavy=heavy)


def _warehouse_client(folder: Path, seed: int) -> Recording:
    recording = NETWORKS["warehouse"].write(folder, seed)
    return replace(recording, options=replace(recording.options, drop_anchors=("tags",)))


ENTRIES = [
    *_INTEL,
    _simulated("office", "An open office like the whitepaper's: 12 stations, ±10 ppm, 2 Hz, the 4 nearest"),
    _simulated("walls", "That office with walls, NLoS bias, lost frames and relayed reports, 3 Hz"),
    _simulated("multi-user", "6 stations that send in one burst, 5 Hz"),
    _simulated("split-multi-user", "6 stations that send in two bursts, 5 Hz"),
    _simulated("hopping", "6 access points that visit each other's channels, 5 Hz"),
    _simulated("tags", "Network mode: 10 tags in the open office"),
    _simulated("hall", "A hall with 50 stations, which come and go as the client walks", heavy=True),
    _simulated("warehouse", "Both modes at once: 200 tags and a listening client among 24 stations", heavy=True),
    Entry("sim-ctoa-warehouse-client", "ctoa", "The warehouse's client alone", _warehouse_client, heavy=True),
]
