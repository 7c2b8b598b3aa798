"""The `Raw` rows of a GnssLogger file, as arrays."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator
from functools import partial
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
    lines = [line for (_, line), whole in zip(rows, good.tolist(), strict=True) if whole]
    cells = _cells(lines, places) if lines else {}
    found = {name: _values(cells.get(name, np.full(len(lines), "", object)), *kind) for name, kind in COLUMNS.items()}
    readable = np.all([own for _, own in found.values()], axis=0)
    good[good] = readable
    tally.add("row", "cut short or damaged", (place(*rows[at]) for at in np.flatnonzero(~good)), int((~good).sum()))
    return {name: values[readable] for name, (values, _) in found.items()}


def _cells(lines: list[str], places: dict[str, int]) -> Raw:
    """numpy converts the columns that the first row fills. If a cell is not what it expects, all stay text."""
    first = lines[0].split(",")
    kinds = {
        name: COLUMNS[name][0] if first[at].strip() and name != "CodeType" else object for name, at in places.items()
    }
    load = partial(np.loadtxt, lines, delimiter=",", usecols=list(places.values()), comments=None, ndmin=1)
    try:
        with warnings.catch_warnings(action="error"):  # some versions only warn of a float in place of an integer
            table: Any = load(dtype=list(kinds.items()))
    except (ValueError, DeprecationWarning):
        table = load(dtype=[(name, object) for name in places])
    return {name: table[name] for name in places}


def _values(cells: NDArray[Any], kind: type, empty: Any) -> tuple[NDArray[Any], BoolArray]:
    """The values, and which cells are readable."""
    readable = np.ones(len(cells), bool)
    if kind is str:
        return cells.astype("U1"), readable
    if cells.dtype == object:
        texts = cells.tolist()
        known = {text: _number(text, kind, empty) for text in set(texts)}
        readable = np.array([known[text] is not None for text in texts], bool)
        cells = np.array([known[text] or 0 for text in texts], kind)
    return cells, readable & ~(np.abs(cells.astype(float)) > _LARGEST)


def _number(text: str, kind: type, empty: Any) -> Any:
    try:
        return kind(text) if text.strip() else empty
    except (ValueError, OverflowError):
        return None
