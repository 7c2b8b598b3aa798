"""Which anchors a log's ids mean, and where those are."""

from collections.abc import Collection, Iterable

import numpy as np

from datasets.errors import InputError, quoted
from datasets.options import Options
from datasets.positions.anchors import Anchors, listed_anchors, read_anchors
from datasets.ranging.log import RangeLog
from datasets.ranging.screening import listed
from datasets.tables.columns import parse_id


def has_anchors(options: Options) -> bool:
    return bool(options.anchors or options.anchors_m)


def given_anchors(name: str, options: Options) -> Anchors:
    if options.anchors:
        return read_anchors(options.anchors, options.height_m, given_columns=options.anchor_columns)
    if options.anchors_m:
        return listed_anchors(options.anchors_m, options.height_m)
    raise InputError(f"{name}: the log does not say where its anchors are; give --anchors, a CSV of id,x_m,y_m,z_m")


def spellings(ids: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """Each id as the one known id that differs from it only in letter case or by a 0x, if there is just one."""
    alike: dict[str, list[str]] = {}
    for anchor in known:
        alike.setdefault(_loose(anchor), []).append(anchor)
    found = {anchor: alike.get(_loose(anchor), []) for anchor in ids}
    return {anchor: same[0] if len(same) == 1 else anchor for anchor, same in found.items()}


def _loose(anchor: str) -> str:
    return anchor.casefold().removeprefix("0x")


def with_known_ids(log: RangeLog, anchors: Anchors | None, options: Options) -> RangeLog:
    """The log with the ids that the anchors have."""
    heard = set(log["anchor"])
    in_log = spellings((parse_id(old) for old, _ in options.relabel), heard)
    labels = {in_log[parse_id(old)]: parse_id(new) for old, new in options.relabel}
    if labels and heard.isdisjoint(labels):
        raise InputError(
            f"{log.name}: there is no anchor {listed(list(labels))} to relabel, but {listed(sorted(heard))}"
        )
    labels = {anchor: labels.get(anchor, anchor) for anchor in sorted(heard)}
    if len(set(new_ids := list(labels.values()))) < len(new_ids):
        shared = next(new for new in new_ids if new_ids.count(new) > 1)
        raise InputError(f"{log.name}: --relabel gives two anchors the id {quoted(shared)}; relabel both")
    spelled = spellings(new_ids, anchors.ids if anchors else ())
    if all(spelled[new] == old for old, new in labels.items()):
        return log
    return log.with_columns(anchor=np.array([spelled[labels[anchor]] for anchor in log["anchor"]], dtype=object))


def without_dropped(log: RangeLog, anchors: Anchors, names: tuple[str, ...]) -> tuple[RangeLog, Anchors]:
    if not names:
        return log, anchors
    known = set(anchors.ids) | set(log["anchor"])
    dropped = set(spellings(map(parse_id, names), known).values())
    if unknown := sorted(dropped - known):
        ids = listed(list(anchors.ids), 12)
        raise InputError(f"{log.name}: there is no anchor {quoted(unknown[0])} to drop; the anchors are {ids}")
    if dropped.issuperset(anchors.ids):
        raise InputError(f"{log.name}: --drop-anchors leaves no anchor")
    rows = np.array([anchor in dropped for anchor in log["anchor"]], dtype=bool)
    return log.drop(rows, "left out by --drop-anchors", routine=True), anchors.without(dropped)
