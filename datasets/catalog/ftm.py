"""The FTM track: three public sets, and three simulations."""

from functools import partial
from pathlib import Path

from datasets.catalog.entry import Entry
from datasets.options import Options
from datasets.recording import Recording
from datasets.simulators import venues
from datasets.simulators.ftm import FtmScenario, gaussian_bursts, indoor_bursts

_INTEL_HEIGHT_M = 1.4


def _intel(number: int, folder: Path, seed: int) -> Recording:
    options = Options(height_m=_INTEL_HEIGHT_M, motion="walk", floor_plan=folder / "Office1_80MHz_VenueFile.mat")
    training = () if number == 1 else (_intel(1, folder, seed),)
    return Recording((folder / f"Office{number}_80MHz.csv",), options, training)


def _split(test: str, training: str, options: Options, folder: Path) -> Recording:
    return Recording((folder / test,), options, (Recording((folder / training,), options),))


def _feng(room: str, folder: Path, seed: int) -> Recording:
    options = Options(anchors=folder / "lecture theatre+office+corridor_AP_position.txt", motion="static")
    return _split(f"database_{room}_test.csv", f"database_{room}_train.csv", options, folder)


def _yu(folder: Path, seed: int) -> Recording:
    return _split("413.csv", "313.csv", Options(anchors=folder / "AP_idx_Canteen.csv", motion="walk"), folder)


ENTRIES = (
    *(
        Entry(
            f"intel-office{number}",
            "ftm",
            f"Intel's walk {number} through an office with 10 responders, most of them out of sight",
            partial(_intel, number),
            source="intel-ftm",
            training=number == 1,
        )
        for number in (1, 2, 3, 4)
    ),
    Entry(
        "feng-lecture",
        "ftm",
        "A phone at fixed points of a lecture theatre, in sight of 5 APs",
        partial(_feng, "lecture_theatre"),
        source="feng",
    ),
    Entry(
        "feng-office",
        "ftm",
        "A phone at fixed points of an office, with some of 5 APs out of sight",
        partial(_feng, "office"),
        source="feng",
    ),
    Entry("yu-canteen", "ftm", "A walk through a canteen; each of 6 APs has its own offset", _yu, source="yu-canteen"),
    Entry(
        "sim-ftm",
        "ftm",
        "A walk in an open hall with 6 responders and 1 m of Gaussian noise",
        FtmScenario(venues.HALL, gaussian_bursts, 200.0),
    ),
    Entry(
        "sim-ftm-house",
        "ftm",
        "A walk through a one-storey house with 6 responders, biased by walls and the user's body",
        FtmScenario(venues.HOUSE, indoor_bursts, 200.0, android=True),
    ),
    Entry(
        "sim-ftm-storeys",
        "ftm",
        "A walk up and down a three-storey house with 9 responders, in three dimensions",
        FtmScenario(venues.THREE_STOREYS, indoor_bursts, 200.0),
    ),
)
