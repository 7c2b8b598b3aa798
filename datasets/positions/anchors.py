"""The anchors file: where the access points or stations are."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from algorithms import FloatArray
from datasets.errors import InputError, quoted
from datasets.options import Pairs, Points
from datasets.positions.degrees import Origin, local_from_ecef, origin_under
from datasets.positions.earth.tables import GEODETIC
from datasets.positions.earth.track import to_ecef
from datasets.tables.columns import ID, TEXT, Column, Limit, parse_id
from datasets.tables.reader import has_columns, read_table
from datasets.tables.sheets import open_table

ANCHOR_LIMIT = Limit("anchors", 1024)
_SMALLEST_LAYOUT_M, _WIFI_REACH_M = 0.05, 800.0
ANCHOR_NAMES = (
    *("anchor_id", "ap_id", "anchor_name", "anchor_address", "anchor_addr", "anchor_mac", "ap_mac", "ap_mac_address"),
    *("mac_address", "responder", "responder_id", "beacon", "beacon_id", "station", "station_id", "anchor_ids"),
)
"""What else an anchor's id is headed, in a log and in the anchors file."""
COLUMNS = (
    Column(
        "id",
        ID,
        aliases=("anchor", "ap", "bssid", "mac"),
        limit=ANCHOR_LIMIT,
        fallbacks=(*ANCHOR_NAMES, "name", "label"),
    ),
    *(
        Column(f"{a}_m", fallbacks=(f"anchor_{a}_m", f"pos_{a}_m", f"{a}_ecef_m", f"ecef_{a}_m", b))
        for a, b in (("x", "east_m"), ("y", "north_m"))
    ),
    Column(
        "z_m",
        required=False,
        aliases=("height_m",),
        fallbacks=("anchor_z_m", "pos_z_m", "z_ecef_m", "ecef_z_m", "up_m"),
    ),
    Column("chipset", TEXT, required=False),
)
_IN_DEGREES = (
    COLUMNS[0],
    *(replace(column, may_be_empty=False) for column in GEODETIC[:2]),
    replace(GEODETIC[2], required=False, fallbacks=("z_m", "elevation_m")),
    COLUMNS[-1],
)
_OPTION = "--anchor-columns"
_HIGHEST_M = 9000.0


@dataclass(frozen=True, eq=False)
class Anchors:
    ids: tuple[str, ...]
    positions_m: FloatArray
    chipsets: tuple[str, ...] = ()
    """Per anchor, and "" where it is not given."""
    origin_deg: Origin | None = None
    """Of the frame, where the anchors were given on the Earth."""

    def without(self, ids: Collection[str]) -> "Anchors":
        kept = [index for index, anchor in enumerate(self.ids) if anchor not in ids]
        chipsets = tuple(self.chipsets[index] for index in kept) if self.chipsets else ()
        return Anchors(tuple(self.ids[index] for index in kept), self.positions_m[kept], chipsets, self.origin_deg)


def check_anchor_count(file: str, count: int) -> None:
    """For anchors that are not one table's column of ids."""
    if count > ANCHOR_LIMIT.most:
        raise InputError(f"{file}: {ANCHOR_LIMIT.refusal}")


def check_spacing(file: str, positions_m: FloatArray) -> None:
    """Refuse a layout that can only be in another unit."""
    if len(places_m := np.unique(positions_m, axis=0)) < 2:
        return
    if np.ptp(places_m, axis=0).max() < _SMALLEST_LAYOUT_M:
        raise InputError(
            f"{file}: the anchors lie within 5 cm of each other; x and y are metres, not degrees or km. "
            "Head degrees latitude and longitude"
        )
    apart_m = np.linalg.norm(places_m[:, None] - places_m, axis=2)
    if (nearest_m := np.median(np.sort(apart_m, axis=1)[:, 1])) > _WIFI_REACH_M:
        raise InputError(
            f"{file}: neighbouring anchors are {nearest_m:,.0f} m apart, out of Wi-Fi's reach; give positions in metres"
        )


def read_anchors(
    path: Path,
    height_m: float | None = None,
    *,
    columns: Sequence[Column] = COLUMNS,
    headerless: bool = False,
    given_columns: Pairs = (),
) -> Anchors:
    """Any bad row is an error here. Without a z column, the anchors are level with the device."""
    source = open_table(path, given_columns, _OPTION, lambda s: has_columns(s, columns) or has_columns(s, _IN_DEGREES))
    in_degrees = not has_columns(source, columns) and has_columns(source, _IN_DEGREES[1:3])
    chosen = _IN_DEGREES if in_degrees else columns
    table = read_table(source, chosen, headerless=headerless, strict=True, option=_OPTION)
    positions_m = table.stack(*(column.name for column in GEODETIC)) if in_degrees else table.stack("x_m", "y_m", "z_m")
    no_height = np.isnan(positions_m[:, 2])
    if no_height.any() and not no_height.all():
        raise table.error(int(np.argmax(no_height)), "the height is empty; give a height for every anchor, or for none")
    positions_m[no_height, 2] = height_m or 0.0
    origin_deg = None
    earth_m, off_the_earth = to_ecef(positions_m, in_degrees)
    if in_degrees and off_the_earth.any():
        raise table.error(int(np.argmax(off_the_earth)), "this is no place on the Earth; expected degrees, and metres")
    # A map's northing can be as large as the Earth's radius, but its z is small.
    if in_degrees or not (off_the_earth.any() or (np.abs(positions_m[:, 2]) < _HIGHEST_M).all()):
        origin_deg = origin_under(earth_m)
        positions_m = local_from_ecef(earth_m, origin_deg)
    rows: dict[str, int] = {}
    for row, anchor in enumerate(table["id"]):
        first = rows.setdefault(anchor, row)
        if (positions_m[first] != positions_m[row]).any():
            raise table.error(row, f"anchor {quoted(anchor)} has another position on line {table.lines[first]}")
    kept = list(rows.values())
    return Anchors(tuple(rows), positions_m[kept], tuple(table.get("chipset", "")[kept]), origin_deg)


def listed_anchors(points_m: Points, height_m: float | None) -> Anchors:
    ids = tuple(parse_id(anchor) for anchor, _ in points_m)
    check_anchor_count("anchors_m", len(ids))
    if len({len(point_m) for _, point_m in points_m}) > 1 or len(set(ids)) < len(ids):
        raise InputError("anchors_m needs each anchor once, and a height for every anchor or for none")
    return Anchors(ids, np.array([(*point_m, height_m or 0.0)[:3] for _, point_m in points_m]))
