"""Epochs that come faster than errors change are taken together, which bounds the work for each second."""

import math

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.epochs import RangeEpoch

POOL_S = 0.07


class Pool:
    def __init__(self) -> None:
        self._waiting: list[RangeEpoch] = []
        self._taken_s = math.nan

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, epoch: RangeEpoch) -> bool:
        """Whether it is time to `take`."""
        self._waiting.append(epoch)
        return not 0.0 <= epoch.time_s - self._taken_s < POOL_S

    def take(self) -> RangeEpoch:
        """The waiting epochs as one. Those with the same anchors give their median ranges and times."""
        waiting, self._waiting, self._taken_s = self._waiting, [], self._waiting[-1].time_s
        if len(waiting) == 1:
            return waiting[0]
        alike: dict[tuple[str, ...], list[RangeEpoch]] = {}
        for epoch in waiting:
            alike.setdefault(tuple(epoch.anchor_ids), []).append(epoch)
        ranges_m, rssi_dbm, times_s = np.concatenate([_medians(epochs) for epochs in alike.values()], axis=1)
        return RangeEpoch(
            time_s=self._taken_s,
            anchor_ids=tuple(anchor for anchors in alike for anchor in anchors),
            anchors_m=np.concatenate([epochs[-1].anchors_m for epochs in alike.values()]),
            ranges_m=ranges_m,
            rssi_dbm=rssi_dbm,
            times_s=times_s,
        )


def _medians(epochs: list[RangeEpoch]) -> FloatArray:
    ordered = np.sort([(epoch.ranges_m, epoch.rssi_dbm, epoch.times_s) for epoch in epochs], axis=0)
    return (ordered[len(epochs) // 2] + ordered[(len(epochs) - 1) // 2]) / 2
