"""What each simulated data set of the catalog simulates."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from datasets.recording import Recording
from datasets.simulators import uwb, venues
from datasets.simulators.ctoa import Network
from datasets.simulators.ctoa_venues import HALL, OFFICE, SMALL_OFFICE, WALLED_OFFICE, WAREHOUSE
from datasets.simulators.echo import EchoScenario
from datasets.simulators.ftm import FtmScenario, gaussian_bursts, indoor_bursts
from datasets.simulators.gps import scenarios as gps
from datasets.simulators.gps.receiver import write_recording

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


def _warehouse_client(folder: Path, seed: int) -> Recording:
    recording = NETWORKS["warehouse"].write(folder, seed)
    return replace(recording, options=replace(recording.options, drop_anchors=("tags",)))


SCENARIOS: dict[str, Callable[[Path, int], Recording]] = {
    "sim-gps-outdoor": partial(write_recording, gps.OUTDOOR),
    "sim-gps-indoor-fair": partial(write_recording, gps.INDOOR_FAIR),
    "sim-gps-indoor-poor": partial(write_recording, gps.INDOOR_POOR),
    "sim-gps-drive": partial(write_recording, gps.DRIVE),
    "sim-echo": EchoScenario(venues.TESTBED),
    "sim-echo-estimated": EchoScenario(venues.TESTBED, estimates_offsets=True),
    "sim-echo-walk": EchoScenario(venues.CORRIDOR, walks=True),
    "sim-ftm": FtmScenario(venues.HALL, gaussian_bursts, 200.0),
    "sim-ftm-house": FtmScenario(venues.HOUSE, indoor_bursts, 200.0, android=True),
    "sim-ftm-storeys": FtmScenario(venues.THREE_STOREYS, indoor_bursts, 200.0),
    "sim-uwb": uwb.UwbScenario(uwb.WORKSHOP, speed_mps=1.0, blocked_share=0.2),
    "sim-uwb-flight": uwb.UwbScenario(uwb.FLYING_ROOM, 1.5, blocked_share=0.03, height_m=None, motion="unknown"),
    # Outdoors, Hanyang's ranges are 0.5 to 0.9% long.
    "sim-uwb-outside": uwb.UwbScenario(uwb.YARD, speed_mps=1.0, blocked_share=0.005, scale_error=0.0075),
    **{f"sim-ctoa-{name}": network.write for name, network in NETWORKS.items()},
    "sim-ctoa-warehouse-client": _warehouse_client,
}
"""Each writes its files into a folder, from a seed."""
