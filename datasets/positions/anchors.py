"""The anchors file: where the access points or stations are."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from algorithms import FloatArray
from datasets.errors import InputError, quoted
from datasets.files.source import Source
from datasets.tables.columns import ID, TEXT, Column, Limit
from datasets.tables.reader import read_table

ANCHOR_LIMIT = Limit("anchors", 1024)
_SMALLEST_LAYOUT_M, _WIFI_REACH_M = 0.05, 800.0
COLUMNS = (
    Column("id", ID, aliases=("anchor", "ap", "bssid", "mac"), limit=ANCHOR_LIMIT),
    Column("x_m"),
    Column("y_m"),
    Column("z_m", required=False, aliases=("height_m",)),
    Column("chipset", TEXT, required=False),
)


@dataclass(frozen=True, eq=False)
class Anchors:
    ids: tuple[str, ...]
    positions_m: FloatArray
    chipsets: tuple[str, ...] = ()
    """Per anchor, and "" where it is not given."""

    def without(self, ids: Collection[str]) -> "Anchors":
        kept = [index for index, anchor in enumerate(self.ids) if anchor not in ids]
        chipsets = tuple(self.chipsets[index] for index in kept) if self.chipsets else ()
        return Anchors(tuple(self.ids[index] for index in kept), self.positions_m[kept], chipsets)


def check_anchor_count(file: str, count: int) -> None:
    """For anchors that are not one table's column of ids."""
    if count > ANCHOR_LIMIT.most:
        raise InputError(f"{file}: {ANCHOR_LIMIT.refusal}")


def check_spacing(file: str, positions_m: FloatArray) -> None:
    """Refuse a layout that can only be in another unit."""
    if len(places_m := np.unique(positions_m, axis=0)) < 2:
        return
    if np.ptp(places_m, axis=0).max() < _SMALLEST_LAYOUT_M:
        raise InputError(f"{file}: the anchors lie within 5 cm of each other; give metres, not degrees or km")
    apart_m = np.linalg.norm(places_m[:, None] - places_m, axis=2)
    if (nearest_m := np.median(np.sort(apart_m, axis=1)[:, 1])) > _WIFI_REACH_M:
        raise InputError(
            f"{file}: neighbouring anchors are {nearest_m:,.0f} m apart, out of Wi-Fi's reach; give positions in metres"
        )


def read_anchors(
    path: Path, height_m: float | None = None, *, columns: Sequence[Column] = COLUMNS, headerless: bool = False
) -> Anchors:
    """Any bad row is an error here. Without a z column, the anchors are level with the device."""
    table = read_table(Source(path), columns, headerless=headerless, strict=True)
    positions_m = table.stack("x_m", "y_m", "z_m")
    no_height = np.isnan(positions_m[:, 2])
    if no_height.any() and not no_height.all():
        raise table.error(int(np.argmax(no_height)), "z_m is empty; give a height for every anchor, or for none")
    positions_m[no_height, 2] = height_m or 0.0
    rows: dict[str, int] = {}
    for row, anchor in enumerate(table["id"]):
        first = rows.setdefault(anchor, row)
        if (positions_m[first] != positions_m[row]).any():
            raise table.error(row, f"anchor {quoted(anchor)} has another position on line {table.lines[first]}")
    kept = list(rows.values())
    return Anchors(tuple(rows), positions_m[kept], tuple(table.get("chipset", "")[kept]))
