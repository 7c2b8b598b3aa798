"""Epochs as the rows that the kernels take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms.core.arrays import FloatArray
from algorithms.core.epochs import RangeEpoch
from algorithms.ranging.error_model import ErrorModel, anchor_key
from algorithms.ranging.kernels.link_errors import AGE, LINK_COLUMNS, RANGE, SLOT, WEAKNESS
from algorithms.ranging.symptoms import Symptoms

MOST_SLOTS = 16
"""A step costs the square of this. An epoch with more anchors gives its nearest."""
LONGEST_M = 1e5
"""A range beyond this, or not a number, is left out."""


@dataclass(frozen=True, slots=True, eq=False)
class Sweep:
    step_s: float
    """Since the sweep before it. No link is older."""
    links: FloatArray
    """Indexed [error model, link, column]: the oldest first, and among those of one time the shortest."""
    fresh: int
    """A bit for each slot that has just passed to another anchor."""
    amidst: float
    """1 among the anchors, and towards 0 far from them. There an offset or a scale looks like a distance or a bearing,
    and the ranges say little about the motion across the line of sight. So neither is learned."""

    @property
    def span_s(self) -> float:
        return float(self.links[0, 0, AGE]) if self.links.size else 0.0


def backward(sweeps: Sequence[Sweep], model: int) -> list[Sweep]:
    """One error model's sweeps with time running back. Each then ends at the time of its oldest link."""
    turned = []
    for sweep, later in zip(reversed(sweeps), [None, *reversed(sweeps)], strict=False):
        span_s, links = sweep.span_s, sweep.links[model : model + 1]
        if span_s:
            links = links[:, ::-1].copy()
            links[:, :, AGE] = span_s - links[:, :, AGE]
        step_s = span_s + (later.step_s - later.span_s if later else 0.0)
        turned.append(Sweep(step_s, links, later.fresh if later else 0, sweep.amidst))
    return turned


class Linker:
    """A filter has states for a few anchors only. The one that has been silent longest gives up its slot."""

    def __init__(self, models: Sequence[ErrorModel], slots: int, width_m: float) -> None:
        self._models, self._slots, self._width_m = models, slots, width_m
        self._slot_of: dict[str, int] = {}
        self._rows: dict[str, FloatArray] = {}
        self._time_s, self._symptoms = math.nan, Symptoms(models[0].prior.unit)

    @property
    def anchors_heard(self) -> int:
        return len(self._rows)

    def sweep(self, epoch: RangeEpoch) -> Sweep:
        """The epoch's usable ranges, less the offsets that each error model knows."""
        ids, ranges_m, rssi_dbm = epoch.anchor_ids, epoch.ranges_m.tolist(), epoch.rssi_dbm.tolist()
        ages_s = [epoch.time_s - time_s if time_s < epoch.time_s else 0.0 for time_s in epoch.times_s.tolist()]
        step_s = max(ages_s, default=0.0) if math.isnan(self._time_s) else abs(epoch.time_s - self._time_s)
        self._time_s = epoch.time_s
        usable = (row for row, range_m in enumerate(ranges_m) if abs(range_m) < LONGEST_M)
        if not (rows := sorted(usable, key=ranges_m.__getitem__)):
            return Sweep(step_s, np.empty((len(self._models), 0, LINK_COLUMNS)), 0, 1.0)

        amidst = min(self._width_m / max(ranges_m[rows[len(rows) // 2]], 1e-9), 1.0) ** 2
        anchors = list(dict.fromkeys(ids[row] for row in rows))[: self._slots]
        fresh = self._seat(anchors)
        rows = sorted((row for row in rows if ids[row] in anchors), key=ages_s.__getitem__, reverse=True)
        links, measured = np.empty((len(self._models), len(rows), LINK_COLUMNS)), []
        for index, row in enumerate(rows):
            if (anchor := ids[row]) not in self._rows:
                self._rows[anchor] = self._described(anchor, epoch.anchors_m[row])
            links[:, index] = self._rows[anchor]
            symptoms = self._symptoms.add(anchor, epoch.time_s, ranges_m[row], rssi_dbm[row])
            measured.append((self._slot_of[anchor], min(ages_s[row], step_s), amidst, *symptoms))
        links[:, :, :3] = epoch.anchors_m[rows]
        links[:, :, RANGE] += epoch.ranges_m[rows]
        links[:, :, SLOT : WEAKNESS + 1] = measured
        return Sweep(step_s, links, fresh, amidst)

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
            [
                [*position_m, -a.offset_m, 0, 0, 0, 0, 0, a.first_node, a.end_node, a.per_length_m, a.offset_sigma_m]
                for a in known
            ]
        )
