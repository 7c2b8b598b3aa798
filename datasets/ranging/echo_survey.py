"""Echo self-calibration from a survey: the offsets first, then the environment (Fakhreddine et al., section VI)."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from algorithms import FloatArray
from datasets.errors import InputError
from datasets.positions.anchors import Anchors
from datasets.ranging.calibration import Calibration
from datasets.ranging.echo_samples import chipsets_by_anchor
from datasets.ranging.groups import rows_by_code
from datasets.ranging.log import RangeLog
from wifi import echo
from wifi.echo_offset import SEQUENCE_SAMPLES, link_offset_cycles

SAME_PLACE_M = 1.0
"""On a walk, the samples within a cube of this side make one link."""


@dataclass(frozen=True, eq=False)
class Link:
    """The samples between one place and one anchor, at one rate."""

    chipset: str
    rate_mbps: float
    distance_m: float
    excess_cycles: FloatArray
    """t_MEAS less the round trip over the true distance."""

    def offset_cycles(self) -> float:
        return link_offset_cycles(self.excess_cycles, echo.nominal_offset_cycles(self.rate_mbps))

    def samples_m(self, offsets_cycles: Mapping[str, Mapping[float, float]]) -> FloatArray:
        return self.distance_m + echo.sample_ranges_m(self.excess_cycles, offsets_cycles[self.chipset][self.rate_mbps])


def survey_links(log: RangeLog, truth_m: FloatArray, anchors: Anchors) -> list[Link]:
    chipsets, positions_m = chipsets_by_anchor(anchors), dict(zip(anchors.ids, anchors.positions_m, strict=True))
    usable = np.isfinite(log["t_meas"]) & np.isfinite(truth_m[:, 0]) & [anchor in chipsets for anchor in log["anchor"]]
    log, truth_m = log.take(usable), truth_m[usable]
    places = np.unique(np.floor(truth_m / SAME_PLACE_M), axis=0, return_inverse=True)[1].ravel()
    links = []
    for rows in rows_by_code(log.with_columns(place=places).codes("anchor", "ack_rate_mbps", "place")):
        if len(rows) >= SEQUENCE_SAMPLES:
            anchor, rate_mbps = log["anchor"][rows[0]], float(log["ack_rate_mbps"][rows[0]])
            distances_m = np.linalg.norm(truth_m[rows] - positions_m[anchor], axis=1)
            excess_cycles = log["t_meas"][rows] - distances_m / echo.METRES_PER_CYCLE
            links.append(Link(chipsets[anchor], rate_mbps, float(distances_m.mean()), excess_cycles))
    if not links:
        raise InputError(
            f"{log.name}: no anchor has {SEQUENCE_SAMPLES} answers at one true position and rate; "
            "stand still for longer at each point of the survey"
        )
    return links


def link_offsets_cycles(links: list[Link]) -> dict[tuple[str, float], list[float]]:
    """Each link's own estimate, by chipset and rate."""
    estimates = defaultdict(list)
    for link in links:
        estimates[link.chipset, link.rate_mbps].append(link.offset_cycles())
    return dict(sorted(estimates.items()))


def mean_offsets_cycles(estimates: Mapping[tuple[str, float], list[float]]) -> dict[str, dict[float, float]]:
    offsets: dict[str, dict[float, float]] = {}
    for (chipset, rate_mbps), cycles in estimates.items():
        offsets.setdefault(chipset, {})[rate_mbps] = round(float(np.mean(cycles)), 2)
    return offsets


def percentile_points(
    links: list[Link], offsets_cycles: Mapping[str, Mapping[float, float]]
) -> tuple[list[float], list[float]]:
    """The median range and the best percentile of each link."""
    samples_m = [link.samples_m(offsets_cycles) for link in links]
    best = [echo.best_percentile(samples, link.distance_m) for samples, link in zip(samples_m, links, strict=True)]
    return [float(np.median(samples)) for samples in samples_m], best


def echo_calibration(links: list[Link], offsets_cycles: Mapping[str, Mapping[float, float]]) -> Calibration:
    """These offsets, true or estimated, with the environment that is trained on them."""
    environment = echo.train_environment(*percentile_points(links, offsets_cycles))
    return Calibration(offsets_cycles=offsets_cycles, environment=environment)
