"""The `Raw` rows of a GnssLogger file, as arrays."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms import BoolArray
from datasets.files.skipped import Tally, place
from datasets.files.source import Source
from datasets.positions.earth.gnsslogger import headings_in, headings_of

COLUMNS: dict[str, tuple[type, Any]] = {
    "TimeNanos": (np.int64, None),
    "FullBiasNanos": (np.int64, 0),
    "Svid": (np.int64, None),
    "ConstellationType": (np.int64, None),
    "State": (np.int64, None),
    "ReceivedSvTimeNanos": (np.int64, None),
    "HardwareClockDiscontinuityCount": (np.int64, 0),
    "AccumulatedDeltaRangeState": (np.int64, 0),
    "TimeOffsetNanos": (float, 0.0),
    "ReceivedSvTimeUncertaintyNanos": (float, 0.0),
    "Cn0DbHz": (float, math.nan),
    "PseudorangeRateMetersPerSecond": (float, math.nan),
    "AccumulatedDeltaRangeMeters": (float, math.nan),
    "CarrierFrequencyHz": (float, math.nan),
    "CodeType": (str, ""),
}
"""Each one's type, and what an empty cell stands for; None if it needs a value. A float cannot hold the times."""
_REQUIRED = tuple(COLUMNS)[:6]
_LARGEST = 4e18

Raw = dict[str, NDArray[Any]]


def read_raw(source: Source, tally: Tally) -> Raw:
    parts = [_converted(source, headings, rows, tally) for headings, rows in _batches(source)]
    if not parts:
        raise source.error("there is no Raw row; switch on Measurements in the app")
    return {name: np.concatenate([part[name] for part in parts]) for name in COLUMNS}


def _batches(source: Source) -> Iterator[tuple[list[str], list[tuple[int, str]]]]:
    """Numbered rows with their headings, which change where logs were joined."""
    headings, number = headings_of(source, "Raw"), 0
    for block in source.blocks():
        rows: list[tuple[int, str]] = []
        for line in block.removesuffix("\n").split("\n"):
            number += 1
            if "TimeNanos" in line and headings_in(line)[0] == "raw":
                if rows:
                    yield headings, rows
                headings, rows = headings_in(line), []
            elif line.startswith("Raw"):
                rows.append((number, line))
        if rows:
            yield headings, rows


def _converted(source: Source, headings: list[str], rows: list[tuple[int, str]], tally: Tally) -> Raw:
    if missing := [name for name in _REQUIRED if name.lower() not in headings]:
        raise source.error(f"the Raw rows have no column {missing[0]}; give the log as the app wrote it")
    places = {name: headings.index(name.lower()) for name in COLUMNS if name.lower() in headings}
    widths = np.array([line.count(",") + 1 for _, line in rows])
    # Some versions write a cell more or fewer than their header names.
    usual = Counter(widths.tolist()).most_common(1)[0][0]
    good = (widths == len(headings)) | ((widths == usual) & (usual > max(places.values())))
    pick = itemgetter(*places.values())
    picked = [pick(line.split(",")) for (_, line), whole in zip(rows, good.tolist(), strict=True) if whole]
    cells = dict(zip(places, zip(*picked, strict=True), strict=False))
    found = {name: _values(cells.get(name, [""] * len(picked)), *kind) for name, kind in COLUMNS.items()}
    readable = np.all([own for _, own in found.values()], axis=0)
    good[good] = readable
    tally.add("row", "cut short or damaged", (place(*rows[at]) for at in np.flatnonzero(~good)), int((~good).sum()))
    return {name: values[readable] for name, (values, _) in found.items()}


def _values(cells: Sequence[str], kind: type, empty: Any) -> tuple[NDArray[Any], BoolArray]:
    """The values, and which cells are readable."""
    readable = np.ones(len(cells), bool)
    if kind is str:
        return np.array(cells, dtype="U1"), readable
    parse = float if kind is float else int
    try:
        values = np.fromiter(map(parse, cells), kind, len(cells))
    except (ValueError, OverflowError):
        values = np.zeros(len(cells), kind)
        for index, cell in enumerate(cells):
            try:
                values[index] = parse(cell) if cell.strip() or empty is None else empty
            except (ValueError, OverflowError):
                readable[index] = False
    return values, readable & ~(np.abs(values.astype(float)) > _LARGEST)
