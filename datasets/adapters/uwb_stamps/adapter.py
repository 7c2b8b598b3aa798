from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms import BoolArray, Scene, Trace
from algorithms.core.epochs import DEVICE, MAX_STATIONS
from datasets.adapters import Adapter
from datasets.adapters.uwb_stamps.beacons import beacon_epochs
from datasets.adapters.uwb_stamps.exchanges import COUNTER_TICKS, STAMP_COLUMNS, counter_ticks, read_exchanges
from datasets.errors import InputError, quoted
from datasets.files.notes import with_notes
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.anchors import Anchors, check_spacing
from datasets.ranging.builder import Conventions, build_trace
from datasets.ranging.log import RangeLog
from datasets.ranging.placement import given_anchors, has_anchors, with_known_ids
from datasets.ranging.screening import listed
from datasets.tables.columns import parse_id
from datasets.tables.layout import first_rows
from datasets.tables.reader import has_columns

_UNIT = "the stamps must be in ticks of 1/63.8976 GHz"
CONVENTIONS = Conventions(
    track="uwb",
    failure="the stamps are not those of one exchange",
    failures_are_routine=True,
    out_of_reach=f"{_UNIT}, with the antenna delays taken off",
    wrong_ranges=_UNIT,
)


class UwbStamps(Adapter):
    """CSV of time_s,initiator,responder,t0,…,t5: the raw stamps of two-way ranging, as ranges or as CToA beacons."""

    name = "uwb-stamps"
    precedence = 1

    def detect(self, source: Source) -> bool:
        rows = first_rows(source)
        return has_columns(source, STAMP_COLUMNS) or 2 * sum(map(_is_exchange, rows)) > len(rows)

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        log = read_exchanges(sources, options.strict)
        if not has_anchors(options) and options.inspecting and options.track != "ctoa":
            links = log.with_columns(anchor=log["responder"], target=log["initiator"])
            return build_trace(links, options, None, CONVENTIONS)
        anchors = given_anchors(log.name, options)
        log, anchors = _without_dropped(_with_known_ids(log, anchors, options), anchors, options.drop_anchors)
        nodes = set(log["initiator"]) | set(log["responder"])
        if nodes.isdisjoint(anchors.ids):
            raise InputError(
                f"{log.name}: none of its nodes ({listed(sorted(nodes))}) is in the anchors file; use the same ids"
            )
        if not (devices := sorted(nodes - set(anchors.ids))):
            raise InputError(f"{log.name}: every node is in the anchors file; take the one to locate out of it")
        if options.track == "ctoa":
            trace = _listening(log, anchors, devices, options)
        else:
            trace = _ranging(log, anchors, devices, options)
        if len(devices) > 1:
            return with_notes(trace, [f"{listed(devices)} are devices to locate, since --anchors lacks them"])
        return replace(trace, details=(("device", devices[0]), *trace.details))


def _is_exchange(cells: list[str]) -> bool:
    """Whether a row without a header has six stamps after four other cells, and both nodes' agree on its length."""
    if len(cells) < 10 or not all(cell.isdecimal() and len(cell) < 20 for cell in cells[4:10]):
        return False
    t0, t1, _, _, t4, t5 = map(int, cells[4:10])
    return t4 - t0 > 10**6 and abs((t4 - t0) - (t5 - t1)) < (t4 - t0) / 1000


def _among(log: RangeLog, nodes: Sequence[str]) -> tuple[BoolArray, BoolArray]:
    """Whether each row's initiator is one of these, and whether its responder is."""
    known = set(nodes)
    first, second = (np.array([node in known for node in log[end]], dtype=bool) for end in ("initiator", "responder"))
    return first, second


def _with_known_ids(log: RangeLog, anchors: Anchors, options: Options) -> RangeLog:
    ends = replace(log, columns={"anchor": np.concatenate([log["initiator"], log["responder"]])})
    initiators, responders = np.split(with_known_ids(ends, anchors, options)["anchor"], 2)
    return log.with_columns(initiator=initiators, responder=responders)


def _without_dropped(log: RangeLog, anchors: Anchors, names: Sequence[str]) -> tuple[RangeLog, Anchors]:
    dropped = list(map(parse_id, names))
    if unknown := sorted(set(dropped) - {*anchors.ids, *log["initiator"], *log["responder"]}):
        raise InputError(f"{log.name}: there is no node {quoted(unknown[0])} to drop")
    log = log.drop(np.logical_or(*_among(log, dropped)), "left out by --drop-anchors", unit="exchange", routine=True)
    return log, anchors.without(dropped)


def _ranging(log: RangeLog, anchors: Anchors, devices: list[str], options: Options) -> Trace:
    """Either end may begin an exchange."""
    asks, answers = _among(log, devices)
    log = log.with_columns(anchor=np.where(asks, log["responder"], log["initiator"]))
    if len(devices) > 1:
        log = log.with_columns(target=np.where(asks, log["initiator"], log["responder"]))
    log = log.drop(asks == answers, "between two anchors, or two devices", routine=True)
    return build_trace(log, replace(options, drop_anchors=(), relabel=()), anchors, CONVENTIONS)


def _listening(log: RangeLog, anchors: Anchors, devices: list[str], options: Options) -> Trace:
    if len(devices) > 1:
        raise InputError(
            f"{log.name}: the anchors file lacks {listed(devices)}, and CToA has one listening device; "
            "leave out the others with --drop-anchors"
        )
    if len(anchors.ids) > MAX_STATIONS:
        raise InputError(f"{log.name}: there are more stations than the limit of {MAX_STATIONS:,}")
    if counter_ticks(log) != COUNTER_TICKS:
        raise InputError(f"{log.name}: the stamps have 32 bits, which wrap every 67 ms; CToA needs all 40")
    check_spacing(str(options.anchors or log.name), anchors.positions_m)
    log = log.drop(np.isnan(log["range_m"]), CONVENTIONS.failure, unit="exchange", routine=True)
    if np.logical_or(*_among(log, devices)).all():
        raise InputError(f"{log.name}: no exchange is between two anchors, so CToA cannot know their clocks")
    stations = anchors.without(set(anchors.ids) - {*log["initiator"], *log["responder"]})
    index = {station: place for place, station in enumerate(stations.ids)}
    ends = (np.array([index.get(node, DEVICE) for node in log[end]]) for end in ("initiator", "responder"))
    epochs = beacon_epochs(log, *ends)
    return Trace(
        scene=Scene(
            track="ctoa", anchor_ids=stations.ids, anchors_m=stations.positions_m, origin_deg=anchors.origin_deg
        ),
        epochs=tuple(epochs),
        truth_m=np.full((len(epochs), 3), np.nan),
        details=(("exchanges", f"{len(log):,}; the frames that the device sent are left out"),),
        skipped=log.skipped,
    )
