import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.errors import quoted
from datasets.files.notes import with_notes
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.anchors import Anchors, check_anchor_count
from datasets.ranging.builder import Conventions, build_trace
from datasets.ranging.log import RangeLog
from datasets.ranging.wide import numbered_anchors, row_per_range
from datasets.tables.columns import Column, parse_number, plain_name
from datasets.tables.reader import has_columns, read_table

GRID_STEP_M = 0.6
"""The authors' own."""
SCANS_PER_POINT = 60
SCAN_S = 1.0
"""The files have no times."""
NOT_HEARD_M = 100.0
CONVENTIONS = Conventions(failure="the access point was not heard", failures_are_routine=True)
_PATTERNS = {"range_m": "{}_rtt_m", "rssi_dbm": "{}_rss_dbm"}
_ROOM = re.compile(r"^\s*(\S.*?)\s*\n\s*AP X:(.*)\n\s*AP Y:(.*)$", re.MULTILINE)


def _columns(anchors: list[str]) -> list[Column]:
    ranges = [Column(_PATTERNS["range_m"].format(anchor), may_be_empty=True) for anchor in anchors]
    strengths = [Column(_PATTERNS["rssi_dbm"].format(anchor), required=False) for anchor in anchors]
    return [Column("x", may_be_empty=True), Column("y", may_be_empty=True), *ranges, *strengths]


class Feng(Adapter):
    """CSV of Feng, Nguyen and Luo: X, Y and a range and an RSS for each access point, 60 scans to a point."""

    name = "feng"
    precedence = 1

    def detect(self, source: Source) -> bool:
        return bool(anchors := numbered_anchors(source)) and has_columns(source, _columns(anchors[:1]))

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        source = sources[0]
        if len(sources) > 1:
            raise sources[1].error(f"this is another recording than {source.name}; give one, and the other as --train")
        ids = numbered_anchors(source) or ["AP1"]
        table = read_table(source, _columns(ids), strict=options.strict)
        # X and Y are truth, so the points are told apart by counting scans.
        points = np.arange(len(table)) // SCANS_PER_POINT
        moves = ((np.diff(table.stack("x", "y"), axis=0) ** 2).sum(axis=1) > 0) & (np.diff(points) == 0)
        added = {"time_s": np.arange(len(table)) * SCAN_S, "segment": (points + 1).astype(str).astype(object)}
        log = RangeLog.of([row_per_range(replace(table, columns={**table.columns, **added}), ids, _PATTERNS)])
        step_m = options.grid_step_m or GRID_STEP_M
        log = log.with_columns(
            range_m=np.where(log["range_m"] == NOT_HEARD_M, np.nan, log["range_m"]),
            x_m=log["x"] * step_m,
            y_m=log["y"] * step_m,
        )
        anchors = _room_anchors(options.anchors, source, ids, step_m, options.height_m) if options.anchors else None
        trace = build_trace(log, options, anchors, CONVENTIONS)
        if options.grid_step_m is None:
            trace = with_notes(trace, [f"X and Y count grid steps of {GRID_STEP_M} m; give --grid-step 1 for metres"])
        if moves.any():
            line = table.lines[np.argmax(moves) + 1]
            warning = f"{source.name} line {line:,}: X or Y changes within a point's {SCANS_PER_POINT} scans"
            return replace(trace, warnings=(*trace.warnings, warning))
        return trace


def _room_anchors(path: Path, log: Source, ids: list[str], step_m: float, height_m: float | None) -> Anchors | None:
    """From the authors' list of rooms, the one that the log is named after. None for any other anchors file."""
    source = Source(path)
    rooms = {plain_name(name): (xs, ys) for name, xs, ys in _ROOM.findall(source.head)}
    if not rooms:
        return None
    named = [room for room in rooms if room in plain_name(log.path.name) or len(rooms) == 1]
    if len(named) != 1:
        raise source.error(f"which room is {log.name} from? Put one of {', '.join(rooms)} in its name")
    try:
        steps = np.array([[parse_number(cell) for cell in line.split(",")] for line in rooms[named[0]]]).T
    except ValueError:
        raise source.error(f"the room {quoted(named[0])} needs as many numbers after AP X as after AP Y") from None
    check_anchor_count(source.name, len(steps))
    positions_m = np.column_stack([steps * step_m, np.full(len(steps), height_m or 0.0)])
    # The list has no ids: a room has one position for each access point of its log, in order.
    if len(ids) != len(steps):
        raise source.error(
            f"the room {quoted(named[0])} has {len(steps)} positions, and {log.name} has {len(ids)} access points, "
            "so they cannot be paired; give the anchors as a CSV of id,x_m,y_m"
        )
    return Anchors(tuple(ids), positions_m)
