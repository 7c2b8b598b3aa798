"""What a link shows of a detour, wherever the device is: its ranges jump about, and its signal is weak."""

import math
from dataclasses import dataclass

JITTER_GAIN, STRENGTH_GAIN = 0.1, 0.2
"""The weight of a new range in each running mean."""
LARGEST_JITTER = 3.0
USUAL_JITTER = 0.3
"""Both in the classes' unit."""
FRESH_S = 5.0
"""Ranges further apart than this say more about the motion than about the link."""


@dataclass(slots=True)
class _Link:
    jitter_m: float
    rssi_dbm: float = math.nan
    time_s: float = -math.inf
    last_m: float = math.nan
    change_m: float = math.nan
    count: int = 1


class Symptoms:
    def __init__(self, unit: float) -> None:
        self._unit = unit
        self._links: dict[str, _Link] = {}
        self._mean_dbm, self._heard = 0.0, 0

    def add(self, anchor: str, time_s: float, range_m: float, rssi_dbm: float) -> tuple[float, float]:
        """The link's jitter, half the mean size of its second differences; and how many bels it is below the mean."""
        link = self._links.get(anchor) or self._links.setdefault(anchor, _Link(USUAL_JITTER * self._unit))
        change_m = range_m - link.last_m if abs(time_s - link.time_s) < FRESH_S else math.nan
        if (jitter_m := abs(change_m - link.change_m) / 2) >= 0.0:
            link.count += 1
            link.jitter_m += max(JITTER_GAIN, 1 / link.count) * (
                min(jitter_m, LARGEST_JITTER * self._unit) - link.jitter_m
            )
        link.time_s, link.last_m, link.change_m = time_s, range_m, change_m
        if not -150.0 < rssi_dbm < 0.0:
            return link.jitter_m, 0.0
        self._heard += 1
        self._mean_dbm += (rssi_dbm - self._mean_dbm) / self._heard
        link.rssi_dbm = (
            rssi_dbm if math.isnan(link.rssi_dbm) else link.rssi_dbm + STRENGTH_GAIN * (rssi_dbm - link.rssi_dbm)
        )
        return link.jitter_m, (self._mean_dbm - link.rssi_dbm) / 10.0
