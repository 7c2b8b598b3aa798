"""From the rows of a CToA file to epochs."""

from collections.abc import Sequence

import numpy as np

from algorithms import BeaconEpoch, FloatArray, IntArray, Scene, Trace
from algorithms.core.columns import cut_into_epochs
from algorithms.core.epochs import CLIENT, DEVICE
from datasets.adapters import Adapter
from datasets.adapters.ctoa.checks import check
from datasets.adapters.ctoa.network_time import network_times_s
from datasets.adapters.ctoa.rows import COLUMNS, Rows, read_rows
from datasets.files.source import Source
from datasets.options import Options
from datasets.tables.layout import first_rows
from datasets.tables.reader import has_columns


class CtoaAdapter(Adapter):
    """Intel's CToA CSV: packet, type, transmitter, receiver, their positions, departure, arrival, truth."""

    name = "ctoa"

    def detect(self, source: Source) -> bool:
        rows = first_rows(source)
        return has_columns(source, COLUMNS) or 2 * sum(map(_is_reception, rows)) > len(rows)

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        if len(sources) > 1:
            raise sources[1].error(f"a CToA recording is one file, and {sources[0].name} is one already")
        rows = read_rows(sources[0], options)
        warnings = check(rows)
        starts, ends = _beacons(rows)
        times_s, located_rows = _times_and_rows(rows, starts, ends)
        closing = np.flatnonzero(np.isfinite(times_s))
        has_tags = bool((rows.transmitters[starts[closing]] == DEVICE).any())
        senders = rows.table["tx_id"][starts[closing]].tolist()
        targets = [str(sender) if sender < 0 else CLIENT if has_tags else "" for sender in senders]

        undated = np.repeat((rows.transmitters[starts] == DEVICE) & np.isnan(times_s), ends - starts)
        table = rows.table.drop(undated, "no chain of beacons ties this tag's receivers to the lowest-numbered station")
        last_end = ends[closing[-1]] if len(closing) else 0
        trailing = (np.arange(len(undated)) >= last_end)[~undated]
        table = table.drop(trailing, "between stations, with no beacon of a client or tag after it", routine=True)

        kept = np.flatnonzero(~undated[:last_end])
        epochs = cut_into_epochs(
            BeaconEpoch,
            np.searchsorted(kept, [0, *ends[closing]]).tolist(),
            {name: getattr(rows, name)[kept] for name in ("transmitters", "receivers", "departures_s", "arrivals_s")},
            time_s=times_s[closing].tolist(),
            target=targets,
        )
        return Trace(
            scene=Scene(
                track="ctoa",
                anchor_ids=tuple(map(str, rows.station_ids)),
                anchors_m=rows.stations_m,
                measurements=frozenset({"tags", *({CLIENT} & set(targets))} if has_tags else ()),
            ),
            epochs=epochs,
            truth_m=_truth_m(rows, located_rows[closing], targets),
            details=_details(rows, len(starts), targets),
            skipped=table.skipped,
            warnings=warnings,
        )


def _is_reception(cells: list[str]) -> bool:
    try:
        packet, kind, transmitter, receiver = map(float, cells[:4])
    except ValueError:
        return False
    whole = packet.is_integer() and transmitter.is_integer() and receiver.is_integer()
    return len(cells) >= 12 and kind in (0, 1) and whole and receiver >= -1


def _beacons(rows: Rows) -> tuple[IntArray, IntArray]:
    """The first row of each beacon, and the row after its last."""
    keys = (rows.table["packet_id"], rows.table["tx_id"], rows.departures_s)
    starts = np.flatnonzero(np.append(True, np.any([key[1:] != key[:-1] for key in keys], axis=0)))
    return starts, np.append(starts[1:], len(rows.table))


def _times_and_rows(rows: Rows, starts: IntArray, ends: IntArray) -> tuple[FloatArray, IntArray]:
    """For each beacon: its epoch's time, or NaN if it locates nothing; and the row that holds the truth."""
    from_tag = rows.transmitters[starts] == DEVICE
    times_s, located_rows = np.full(len(starts), np.nan), starts.copy()
    if from_tag.any():
        times_s[from_tag] = network_times_s(rows, starts, ends)[from_tag]
    client_rows = np.flatnonzero(rows.receivers == DEVICE)
    heard = np.searchsorted(ends, client_rows, side="right")
    times_s[heard], located_rows[heard] = rows.table["rx_time_s"][client_rows].astype(float), client_rows
    return times_s, located_rows


def _truth_m(rows: Rows, located_rows: IntArray, targets: list[str]) -> FloatArray:
    """A device whose truth is zero throughout has none."""
    truth_m = rows.table.stack("x_m", "y_m", "z_m")[located_rows]
    devices = np.unique(targets, return_inverse=True)[1]
    surveyed = np.isin(devices, devices[np.nan_to_num(truth_m).any(axis=1)])
    return np.where((surveyed & np.isfinite(truth_m).all(axis=1))[:, None], truth_m, np.nan)


def _details(rows: Rows, beacons: int, targets: list[str]) -> tuple[tuple[str, str], ...]:
    tags = set(targets) - {"", CLIENT}
    heard = sum(target not in tags for target in targets)
    details = (("rows", f"{len(rows.table):,}"), ("beacons", f"{beacons:,}, of which the client heard {heard:,}"))
    return (*details, ("tags", f"{len(tags):,}")) if tags else details
