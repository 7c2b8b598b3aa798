"""The rows of a CToA file as arrays: stations by index, and timestamps that a float can hold."""

from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from algorithms import BoolArray, FloatArray, IntArray
from algorithms.core.epochs import DEVICE, MAX_STATIONS
from datasets.errors import quoted
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.anchors import read_anchors
from datasets.tables.columns import DIGITS, INTEGER, Column, Limit, parse_id
from datasets.tables.reader import Table, read_table

_STATIONS = Limit("stations", MAX_STATIONS, counts=lambda id_: id_ >= 0)
COLUMNS = (
    Column("packet_id", INTEGER, aliases=("pid", "packetid", "packet")),
    Column("type", INTEGER, aliases=("packet_type",)),
    Column("tx_id", INTEGER, aliases=("txid", "tx", "transmitter"), limit=_STATIONS),
    Column("rx_id", INTEGER, aliases=("rxid", "rx", "receiver"), limit=_STATIONS),
    *(
        Column(f"{end}_{axis}_m", aliases=(f"{end}{axis}_m", f"{end}pos{axis}_m", f"{end}pos_{axis}_m"))
        for end in ("tx", "rx")
        for axis in "xyz"
    ),
    Column("tx_time_s", DIGITS, aliases=("txtime_s", "tod_s", "departure_s")),
    Column("rx_time_s", DIGITS, aliases=("rxtime_s", "toa_s", "arrival_s")),
    *(
        Column(
            f"{axis}_m",
            required=False,
            aliases=tuple(f"{stem}{axis}_m" for stem in ("ref", "ref_", "refpos", "refpos_", "true_", "truth_", "gt_")),
        )
        for axis in "xyz"
    ),
)
ALL_TAGS = "tags"
"""Among the anchors to drop, this stands for every tag."""
SAME_PLACE_M = 0.05
LATE_S = 1.0
"""A beacon may stand in the file this much later than it was heard."""
ERA_GAP_S = 1e4
"""Stamps of one clock this far from all its others are from another era: it was reset, or set to the date."""


@dataclass(frozen=True, eq=False)
class Rows:
    table: Table
    station_ids: IntArray
    """In rising order."""
    stations_m: FloatArray
    transmitters: IntArray
    """Indices into `station_ids`, or `DEVICE` for a tag or the client."""
    receivers: IntArray
    departures_s: FloatArray
    """Without the clock's whole seconds, like `arrivals_s`."""
    arrivals_s: FloatArray


def read_rows(source: Source, options: Options) -> Rows:
    table = _without_repeats(read_table(source, COLUMNS, headerless=True, strict=options.strict))
    table = table.drop(table["rx_id"] < -1, "the receiver is neither a station nor the client (-1)")
    table = table.drop((table["tx_id"] < 0) & (table["rx_id"] < 0), "a tag that no station received")
    table = table.drop(table["tx_id"] == table["rx_id"], "a station that receives itself")
    table = table.drop(_has_wild_stamp(table), "the client's time is far from that of its rows before and after")
    table = _without(table, options.drop_anchors)
    if options.anchors is None:
        table = _without_misplaced(table)
    ids, stations_m = _stations(table)
    if options.anchors is not None:
        stations_m = _surveyed(ids, options, source)
    transmitters, receivers = (_indices(ids, table[end]) for end in ("tx_id", "rx_id"))
    return Rows(table, ids, stations_m, transmitters, receivers, *_stamps_s(table))


def _without_repeats(table: Table) -> Table:
    """Stamps are compared as floats, which sort far faster than text and still tell any two beacons apart."""
    stamps_s = {name: table[name].astype(float) for name in ("tx_time_s", "rx_time_s")}
    kept = replace(table, columns=table.columns | stamps_s).without_repeats()
    return replace(table.take(np.searchsorted(table.lines, kept.lines)), skipped=kept.skipped)


def _has_wild_stamp(table: Table) -> BoolArray:
    heard = np.flatnonzero(table["rx_id"] < 0)
    times_s = table["rx_time_s"][heard].astype(float)
    before_s, after_s = np.append(-np.inf, times_s)[:-1] - LATE_S, np.append(times_s, np.inf)[1:] + LATE_S
    wild = np.zeros(len(table), dtype=bool)
    wild[heard] = (before_s <= after_s) & ((times_s < before_s) | (times_s > after_s))
    return wild


def _indices(station_ids: IntArray, ids: IntArray) -> IntArray:
    return np.where(ids < 0, DEVICE, np.searchsorted(station_ids, ids))


def _without(table: Table, names: tuple[str, ...]) -> Table:
    present = {str(number): number for number in np.union1d(table["tx_id"], table["rx_id"][table["rx_id"] >= 0])}
    dropped = (table["tx_id"] < 0) & (ALL_TAGS in names)
    for name in set(map(parse_id, names)) - {ALL_TAGS}:
        if name not in present:
            raise table.source.error(f"--drop-anchors names {quoted(name)}, and no station or tag has that id")
        dropped |= (table["tx_id"] == present[name]) | ((table["rx_id"] == present[name]) & (present[name] >= 0))
    return table.drop(dropped, "left out by --drop-anchors", routine=True)


def _stations(table: Table) -> tuple[IntArray, FloatArray]:
    """The ids of the stations, and the position that most rows give each."""
    ids = np.concatenate([table["tx_id"], table["rx_id"]])
    places_m = np.vstack([table.stack(f"{end}_x_m", f"{end}_y_m", f"{end}_z_m") for end in ("tx", "rx")])
    stations = np.unique(ids[ids >= 0])
    if not len(stations):
        why = "".join(f"; skipped {note.count:,}: {note.reason}" for note in table.skipped)
        raise table.source.error(f"there is no usable row{why}")
    return stations, np.array([np.percentile(places_m[ids == id_], 50, axis=0, method="lower") for id_ in stations])


def _without_misplaced(table: Table) -> Table:
    ids, stations_m = _stations(table)
    misplaced = np.zeros(len(table), dtype=bool)
    for end in ("tx", "rx"):
        indices = _indices(ids, table[f"{end}_id"])
        apart_m = np.abs(table.stack(f"{end}_x_m", f"{end}_y_m", f"{end}_z_m") - stations_m[indices]).max(axis=1)
        misplaced |= (indices != DEVICE) & (apart_m > SAME_PLACE_M)
    return table.drop(misplaced, "a station is not where its other rows put it")


def _surveyed(ids: IntArray, options: Options, source: Source) -> FloatArray:
    """The positions of the anchors file, which overrule those in the rows."""
    assert options.anchors is not None
    anchors = read_anchors(options.anchors, options.height_m)
    for station in map(str, ids):
        if station not in anchors.ids:
            raise source.error(f"station {station} is not in {options.anchors}; add it, or use --drop-anchors")
    return anchors.positions_m[[anchors.ids.index(str(station)) for station in ids]]


def _stamps_s(table: Table) -> tuple[FloatArray, FloatArray]:
    """Departures and arrivals, each less the whole seconds at which its clock's era starts.

    A float has steps of 240 ns, or 70 m, at a Unix time, so the seconds come off while the stamp is still text.
    """
    texts = np.concatenate([table["tx_time_s"], table["rx_time_s"]])
    # A tag may have the client's number, -1.
    clocks = np.concatenate([table["tx_id"] - (table["tx_id"] < 0), table["rx_id"]])
    rough_s = texts.astype(float)
    order = np.lexsort((rough_s, clocks))
    sorted_clocks, sorted_s = clocks[order], rough_s[order]
    starts = np.append(True, (sorted_clocks[1:] != sorted_clocks[:-1]) | (np.diff(sorted_s) > ERA_GAP_S))
    origins_s = np.empty(len(texts))
    origins_s[order] = np.trunc(sorted_s[starts])[np.cumsum(starts) - 1]
    stamps_s = rough_s - origins_s
    large = np.flatnonzero(np.abs(origins_s) > 100)
    stamps_s[large] = [float(Decimal(texts[index]) - int(origins_s[index])) for index in large]
    return stamps_s[: len(table)], stamps_s[len(table) :]
