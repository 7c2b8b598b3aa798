"""Leaving out the ranges that cannot be used, and warning of those that will make fixes poor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from algorithms import FloatArray, RangeEpoch
from datasets.errors import InputError, quoted
from datasets.positions.anchors import Anchors
from datasets.ranging.groups import rows_by_code
from datasets.ranging.log import RangeLog

REACH_M = 200.0
"""A range seldom exceeds the span of the anchors by more than this."""
LOWEST_M = -50.0
"""Offsets and noise make short ranges negative, but not by more than this."""
_FAR_NOISE_M = 10.0
_LINE_WIDTH_M = 0.25
_USUAL_POOR_SWEEPS, _USUAL_NEGATIVE, _USUAL_IMPOSSIBLE = 0.2, 0.05, 0.01
"""Every real log has some of each. Up to these shares they are worth no warning, and `inspect` shows them."""


@dataclass(frozen=True)
class Finding:
    text: str
    is_warning: bool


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


def within_reach(log: RangeLog, anchors: Anchors, advice: str, *, strict: bool, has_offset: bool) -> RangeLog:
    """A range beyond the usual reach counts where the others of its sweep agree that the device is that far away.

    With `has_offset`, the ranges hold a large offset that was taken off, and a wrong one is the likelier cause.
    """
    span_m = float(np.linalg.norm(np.ptp(anchors.positions_m, axis=0)))
    ranges_m, longest_m = log["range_m"], span_m + REACH_M
    impossible = (ranges_m < LOWEST_M) | (ranges_m > longest_m)
    doubted = np.flatnonzero(np.isin(log["sweep"], log["sweep"][impossible & (not has_offset)]))
    for rows in (doubted[places] for places in rows_by_code(log["sweep"][doubted])):
        agree = np.abs(ranges_m[rows] - np.median(ranges_m[rows])) <= span_m + _FAR_NOISE_M
        # Devices write one large number for every anchor that they did not hear.
        if len(set(ranges_m[rows[agree]])) >= min(3, len(anchors.ids)) > 1:
            impossible[rows[agree & (ranges_m[rows] > 0)]] = False
    span = f"{LOWEST_M:.0f} to {longest_m:,.0f} m"
    if 2 * impossible.sum() > len(log):
        row = int(np.argmax(impossible))
        raise log.error(row, f"the range is {log['range_m'][row]:,.0f} m, and most are outside {span}; {advice}")
    return log.drop(
        impossible, f"outside {span}", routine=not strict and impossible.sum() < _USUAL_IMPOSSIBLE * len(log)
    )


def negative_ranges(log: RangeLog) -> Iterator[Finding]:
    if count := int((log["range_m"] < 0).sum()):
        advice = "`tofbench calibrate` finds each anchor's offset"
        text = f"{count:,} of {len(log):,} ranges are negative, and are used as they are; {advice}"
        yield Finding(text, count > _USUAL_NEGATIVE * len(log))


def poor_sweeps(
    epochs: Sequence[RangeEpoch], anchors: Anchors, bounds_m: tuple[float, ...] | None
) -> Iterator[Finding]:
    distinct = [len(set(epoch.anchor_ids)) for epoch in epochs]
    if few := sum(count < 3 for count in distinct):
        text = f"{few:,} of {len(epochs):,} sweeps have under three anchors, too few for a fix alone"
        yield Finding(text, few > _USUAL_POOR_SWEEPS * len(epochs))
    enough = [epoch for epoch, count in zip(epochs, distinct, strict=True) if count >= 3]
    verdicts: dict[frozenset[str], bool] = {}
    for epoch in enough:
        if (heard := frozenset(epoch.anchor_ids)) not in verdicts:
            verdicts[heard] = in_a_line(epoch.anchors_m) and not _on_one_side(epoch.anchors_m, bounds_m)
    if lined := sum(verdicts[frozenset(epoch.anchor_ids)] for epoch in enough):
        remedy = "keep the bounds to one side" if bounds_m else "give --bounds on one side"
        advice = f"; add an anchor off the line, or {remedy}" if in_a_line(anchors.positions_m) else ""
        yield Finding(
            f"{lined:,} of {len(epochs):,} sweeps have their anchors in a line, "
            f"and cannot tell a position from its mirror image{advice}",
            lined > _USUAL_POOR_SWEEPS * len(epochs),
        )


def _on_one_side(anchors_m: FloatArray, bounds_m: tuple[float, ...] | None) -> bool:
    """Whether the bounds rule out the mirror image in the line of the anchors."""
    if not bounds_m:
        return False
    middle_m = anchors_m[:, :2].mean(axis=0)
    across = np.linalg.svd(anchors_m[:, :2] - middle_m)[2][-1]
    sides_m = (np.array([(x, y) for x in bounds_m[:2] for y in bounds_m[2:4]]) - middle_m) @ across
    return bool(min(sides_m.max(), -sides_m.min()) <= _LINE_WIDTH_M)


def in_a_line(anchors_m: FloatArray) -> bool:
    centred_m = anchors_m[:, :2] - anchors_m[:, :2].mean(axis=0)
    return bool(np.linalg.eigvalsh(centred_m.T @ centred_m / len(centred_m))[0] < (_LINE_WIDTH_M / 2) ** 2)
