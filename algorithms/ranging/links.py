"""Epochs as the rows that the kernels take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.epochs import RangeEpoch
from algorithms.ranging.error_model import ErrorModel, anchor_key
from algorithms.ranging.kernels.link_errors import LINK_COLUMNS, RANGE, SLOT

MOST_SLOTS = 16
"""A step costs the square of this. An epoch with more anchors gives its nearest."""
LONGEST_M = 1e5
"""A range beyond this, or not a number, is left out."""


@dataclass(frozen=True, slots=True, eq=False)
class Sweep:
    time_s: float
    links: FloatArray
    """Indexed [error model, link, column], shortest range first."""
    fresh: int
    """A bit for each slot that has just passed to another anchor."""


class Linker:
    """A filter has states for a few anchors only. The one that has been silent longest gives up its slot."""

    def __init__(self, models: Sequence[ErrorModel], slots: int) -> None:
        self._models, self._slots = models, slots
        self._slot_of: dict[str, int] = {}
        self._rows: dict[str, FloatArray] = {}

    @property
    def anchors_heard(self) -> int:
        return len(self._rows)

    def sweep(self, epoch: RangeEpoch) -> Sweep:
        """The epoch's usable ranges, less the offsets that each error model knows."""
        ranges_m = epoch.ranges_m.tolist()
        usable = (row for row, range_m in enumerate(ranges_m) if abs(range_m) < LONGEST_M)
        rows = sorted(usable, key=ranges_m.__getitem__)
        anchors = list(dict.fromkeys(epoch.anchor_ids[row] for row in rows))[: self._slots]
        fresh = self._seat(anchors)
        rows = [row for row in rows if epoch.anchor_ids[row] in anchors]
        links = np.empty((len(self._models), len(rows), LINK_COLUMNS))
        for index, row in enumerate(rows):
            anchor = epoch.anchor_ids[row]
            if anchor not in self._rows:
                self._rows[anchor] = self._described(anchor, epoch.anchors_m[row])
            links[:, index] = self._rows[anchor]
        links[:, :, :3] = epoch.anchors_m[rows]
        links[:, :, RANGE] += epoch.ranges_m[rows]
        links[:, :, SLOT] = [self._slot_of[epoch.anchor_ids[row]] for row in rows]
        return Sweep(epoch.time_s, links, fresh)

    def _seat(self, anchors: Sequence[str]) -> int:
        """Give each a slot, and return the bits of the new ones. `_slot_of` is ordered by when last heard."""
        slot_of, fresh = self._slot_of, 0
        for anchor in anchors:
            if anchor in slot_of:
                slot_of[anchor] = slot_of.pop(anchor)
        for anchor in anchors:
            if anchor not in slot_of:
                slot = len(slot_of) if len(slot_of) < self._slots else slot_of.pop(next(iter(slot_of)))
                slot_of[anchor] = slot
                fresh |= 1 << slot
        return fresh

    def _described(self, anchor: str, position_m: FloatArray) -> FloatArray:
        """For each error model, the anchor's link at a range of zero."""
        known = [model.anchors.get(anchor_key(anchor, position_m), model.stranger) for model in self._models]
        return np.array(
            [[*position_m, -a.offset_m, 0, a.first_node, a.end_node, a.per_length_m, a.offset_sigma_m] for a in known]
        )
