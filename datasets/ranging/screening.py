"""Leaving out the ranges that cannot be used, and warning of those that will make fixes poor."""

import numpy as np

from algorithms import FloatArray, RangeEpoch
from datasets.errors import InputError, quoted
from datasets.positions.anchors import Anchors
from datasets.ranging.log import RangeLog

REACH_M = 200.0
"""No Wi-Fi range exceeds the span of the anchors by more than this."""
LOWEST_M = -50.0
"""Offsets and noise make short ranges negative, but not by more than this."""
_LINE_WIDTH_M = 0.25


def listed(ids: list[str], count: int = 3) -> str:
    return ", ".join(map(quoted, ids[:count])) + (f" and {len(ids) - count:,} more" if len(ids) > count else "")


def of_known_anchors(log: RangeLog, anchors: Anchors, anchors_file: str) -> RangeLog:
    known = set(anchors.ids)
    is_unknown = np.array([anchor not in known for anchor in log["anchor"]], dtype=bool)
    unknown = sorted(set(log["anchor"][is_unknown]))
    if unknown and is_unknown.all():
        raise InputError(
            f"{log.name}: none of its anchors ({listed(unknown)}) is in {anchors_file}, "
            f"which has {listed(list(anchors.ids))}; use the same ids in both"
        )
    return log.drop(is_unknown, f"{anchors_file} lacks {listed(unknown)}")


def within_reach(log: RangeLog, anchors: Anchors, advice: str) -> RangeLog:
    longest_m = float(np.linalg.norm(np.ptp(anchors.positions_m, axis=0))) + REACH_M
    impossible = (log["range_m"] < LOWEST_M) | (log["range_m"] > longest_m)
    span = f"{LOWEST_M:.0f} to {longest_m:,.0f} m"
    if 2 * impossible.sum() > len(log):
        row = int(np.argmax(impossible))
        raise log.error(row, f"the range is {log['range_m'][row]:,.0f} m, and most are outside {span}; {advice}")
    return log.drop(impossible, f"outside {span}")


def negative_range_warnings(log: RangeLog) -> list[str]:
    if not (count := int((log["range_m"] < 0).sum())):
        return []
    return [
        f"{log.name}: {count:,} of {len(log):,} ranges are negative, and are used as they are; "
        "`tofbench calibrate` finds each anchor's offset"
    ]


def geometry_warnings(name: str, epochs: list[RangeEpoch], anchors: Anchors) -> list[str]:
    warnings = []
    distinct = [len(set(epoch.anchor_ids)) for epoch in epochs]
    if few := sum(count < 3 for count in distinct):
        warnings.append(f"{name}: {few:,} of {len(epochs):,} sweeps have under three anchors, too few for a fix alone")
    enough = [epoch for epoch, count in zip(epochs, distinct, strict=True) if count >= 3]
    verdicts: dict[frozenset[str], bool] = {}
    for epoch in enough:
        if (heard := frozenset(epoch.anchor_ids)) not in verdicts:
            verdicts[heard] = _in_a_line(epoch.anchors_m)
    if lined := sum(verdicts[frozenset(epoch.anchor_ids)] for epoch in enough):
        advice = "; add an anchor off the line, or give --bounds on one side" if _in_a_line(anchors.positions_m) else ""
        warnings.append(
            f"{name}: {lined:,} of {len(epochs):,} sweeps have their anchors in a line, "
            f"and cannot tell a position from its mirror image{advice}"
        )
    return warnings


def _in_a_line(anchors_m: FloatArray) -> bool:
    centred_m = anchors_m[:, :2] - anchors_m[:, :2].mean(axis=0)
    return bool(np.linalg.eigvalsh(centred_m.T @ centred_m / len(centred_m))[0] < (_LINE_WIDTH_M / 2) ** 2)
