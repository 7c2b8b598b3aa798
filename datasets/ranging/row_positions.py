"""Positions in the rows of a log: each row's anchor's, or the device's truth, in metres or in degrees."""

from dataclasses import replace

import numpy as np

from algorithms import FloatArray
from datasets.errors import InputError, quoted
from datasets.files.source import Source
from datasets.positions.anchors import Anchors
from datasets.positions.degrees import Origin, local_from_ecef, origin_under
from datasets.positions.earth.tables import GEODETIC
from datasets.positions.earth.track import to_ecef
from datasets.ranging.groups import rows_by_code
from datasets.ranging.log import TRUTH_COLUMNS, RangeLog
from datasets.ranging.screening import listed
from datasets.tables.columns import Column
from datasets.tables.headings import Matcher
from datasets.tables.reader import has_columns

SAME_PLACE_M = 0.01
ANCHOR_POSITION = tuple(
    Column(f"anchor_{a}_m", required=False, aliases=(f"ap_{a}_m", f"responder_{a}_m", f"{a}_anchor_m", f"beacon_{a}_m"))
    for a in "xyz"
)
_ANCHOR_DEGREES = tuple(
    replace(column, name=f"anchor_{column.name}", aliases=tuple(f"anchor_{alias}" for alias in column.aliases))
    for column in GEODETIC
)
_IN_METRES = {_ANCHOR_DEGREES: ANCHOR_POSITION, GEODETIC: TRUTH_COLUMNS}


def degree_columns(source: Source, anchors: Anchors | None) -> list[Column]:
    """Those that the log has, unless its anchors have no place on the Earth."""
    if anchors and not anchors.origin_deg:
        return []
    return [replace(c, required=False) for columns in _IN_METRES if has_columns(source, columns[:2]) for c in columns]


def placed(
    log: RangeLog, anchors: Anchors | None, source: Source, height_m: float | None
) -> tuple[RangeLog, Anchors | None, list[str], list[str]]:
    """The log and its anchors, where its rows say where those are; and the assumptions and the warnings."""
    log, origin_deg = _in_metres(log, anchors.origin_deg if anchors else None, height_m)
    is_named = all(column.name in log for column in ANCHOR_POSITION[:2])
    names = [column.name for column in (ANCHOR_POSITION if is_named else TRUTH_COLUMNS)]
    by_row_m = np.column_stack([log.numbers(name) for name in names])
    is_truth = Matcher(source, TRUTH_COLUMNS).given or "x_m" not in log
    if not is_named and (is_truth or not _are_anchor_positions(log, by_row_m, anchors)):
        return log, anchors, [], []
    assumption = "the rows' positions stay with each anchor, so they are its own; for truth, give --columns x_m=N,y_m=N"
    assumptions = [] if is_named else [assumption]
    if np.isnan(by_row_m[:, 2]).all():
        by_row_m[:, 2] = height_m or 0.0
    log = replace(log, columns={name: values for name, values in log.columns.items() if name not in names})
    if anchors is None:
        log, found = anchors_in_rows(log, by_row_m, "give --anchors")
        return log, replace(found, origin_deg=origin_deg), assumptions, []
    known_m = dict(zip(anchors.ids, anchors.positions_m[:, :2], strict=True))
    firsts = zip(*np.unique(log["anchor"], return_index=True), strict=True)
    moved = [a for a, row in firsts if np.abs(known_m.get(a, np.nan) - by_row_m[row, :2]).max() > SAME_PLACE_M]
    warning = f"{log.name}: its rows put {listed(moved)} elsewhere than the anchors that were given, which are used"
    return log, anchors, assumptions, [warning] * bool(moved)


def _in_metres(log: RangeLog, origin_deg: Origin | None, height_m: float | None) -> tuple[RangeLog, Origin | None]:
    """Columns in degrees become those in metres that the log lacks. With no origin yet, the first give one."""
    for degrees, metres in _IN_METRES.items():
        if degrees[0].name not in log or metres[0].name in log or ("anchor_x_m" in log and origin_deg is None):
            continue
        values = np.column_stack([log.numbers(column.name) for column in degrees])
        no_height = np.isnan(values[:, 2])
        values[no_height, 2] = height_m or 0.0
        earth_m, bad = to_ecef(values, geodetic=True)
        if bad.any():
            raise log.error(int(np.argmax(bad)), "this is no place on the Earth; expected degrees, and metres")
        if (known := np.isfinite(earth_m[:, 0])).any():
            origin_deg = origin_deg or origin_under(earth_m[known])
            local_m = local_from_ecef(earth_m, origin_deg)
            local_m[no_height, 2] = np.nan
            log = log.with_columns(**{column.name: axis_m for column, axis_m in zip(metres, local_m.T, strict=True)})
    return log, origin_deg


def anchors_in_rows(log: RangeLog, by_row_m: FloatArray, advice: str) -> tuple[RangeLog, Anchors]:
    """Each anchor where most of its rows put it, and the log without the rows that disagree."""
    positions_m, elsewhere = {}, np.zeros(len(log), dtype=bool)
    for rows in rows_by_code(log.codes("anchor")):
        anchor, rows = log["anchor"][rows[0]], rows[np.isfinite(by_row_m[rows]).all(axis=1)]
        if not len(rows):
            continue
        positions_m[anchor] = np.percentile(by_row_m[rows], 50, axis=0, method="lower")
        elsewhere[rows] = np.abs(by_row_m[rows] - positions_m[anchor]).max(axis=1) > SAME_PLACE_M
        if 2 * elsewhere[rows].sum() >= len(rows):
            row = int(rows[np.argmax(elsewhere[rows])])
            raise log.error(row, f"anchor {quoted(anchor)} has several positions; {advice}")
    if not positions_m:
        raise InputError(f"{log.name}: no row has its anchor's position; {advice}")
    ids = tuple(sorted(positions_m, key=lambda anchor: (len(anchor), anchor)))
    anchors = Anchors(ids, np.array([positions_m[anchor] for anchor in ids]))
    return log.drop(elsewhere, "the anchor is not where its other rows put it", unit="row"), anchors


def _are_anchor_positions(log: RangeLog, by_row_m: FloatArray, anchors: Anchors | None) -> bool:
    """Whether columns of x and y stay with each anchor and differ between anchors, as the device's position cannot."""
    places_m, spans_s = {}, []
    for rows in rows_by_code(log.codes("anchor")):
        if len(rows := rows[np.isfinite(by_row_m[rows, :2]).all(axis=1)]):
            middle_m = np.median(by_row_m[rows, :2], axis=0)
            if (np.abs(by_row_m[rows, :2] - middle_m).max(axis=1) > SAME_PLACE_M).mean() > 0.1:
                return False
            places_m[log["anchor"][rows[0]]] = middle_m
            spans_s.append((log.numbers("time_s")[rows].min(), log.numbers("time_s")[rows].max()))
    if len(places_m) < 2 or np.ptp(list(places_m.values()), axis=0).max() <= SAME_PLACE_M:
        return False
    if anchors is None:
        return True
    # A survey may visit one place for each anchor, but not two at once.
    known_m = dict(zip(anchors.ids, anchors.positions_m[:, :2], strict=True))
    agree = [np.abs(known_m[a] - place_m).max() <= SAME_PLACE_M for a, place_m in places_m.items() if a in known_m]
    return 2 * sum(agree) > len(agree) or max(start_s for start_s, _ in spans_s) <= min(end_s for _, end_s in spans_s)
