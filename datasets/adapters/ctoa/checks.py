"""Faults that leave a CToA file readable and its positions wrong: rounding, units and order."""

import numpy as np

from algorithms import BoolArray, FloatArray, IntArray
from algorithms.core.epochs import DEVICE
from datasets.adapters.ctoa.rows import LATE_S, Rows
from datasets.errors import quoted
from datasets.positions.anchors import check_spacing
from wifi.constants import SPEED_OF_LIGHT_MPS
from wifi.ctoa import measurements_m

ENOUGH_STAMPS = 20
ROUND_SHARE = 0.6
"""By chance, a tenth of the stamps end in a zero."""
UNIT_RATIO = 2.5
"""Feet are the nearest wrong unit, at 3.28. Walls and multipath stay well below."""
SLACK_M = 5.0
HOPELESS_RATIO = 100.0
_CHECKED_LINKS = 50
_RESAVE = "a spreadsheet does this when it saves; use the original file, or import the times as text"


def check(rows: Rows) -> tuple[str, ...]:
    """Raise an `InputError` for what would ruin every fix, and return warnings about the rest."""
    _check_order(rows)
    warnings = _check_rounding(rows)
    return (*warnings, *_check_distances(rows))


def _check_order(rows: Rows) -> None:
    heard = np.flatnonzero(rows.receivers == DEVICE)
    times_s = rows.table["rx_time_s"][heard].astype(float)
    behind_s = np.maximum.accumulate(times_s) - times_s
    if (behind_s > LATE_S).any():
        late = int(np.argmax(behind_s > LATE_S))
        line = rows.table.lines[heard[np.argmax(times_s[:late])]]
        raise rows.table.error(
            heard[late],
            f"the client's clock goes back {behind_s[late]:,.1f} s from line {line:,}; "
            "keep the rows in the order of the beacons, and each recording in its own file",
        )
    others_s = np.delete(rows.departures_s, heard)
    in_one_block = len(heard) >= ENOUGH_STAMPS and np.ptp(heard) < len(heard)
    if in_one_block and np.isin(rows.departures_s[heard], others_s).mean() > 0.5:
        raise rows.table.error(
            heard[0], "the client's rows stand apart from the stations'; keep the rows in the order of the beacons"
        )


def _is_round(stamps_s: FloatArray, step_s: float | FloatArray) -> BoolArray:
    steps = stamps_s % 1.0 / step_s
    return np.abs(steps - np.round(steps)) < 0.004


def _first_rounded(clocks: IntArray, stamps_s: FloatArray, step_s: float | FloatArray) -> int | None:
    """A row of a clock whose stamps, or whose latest stamps, are mostly multiples of the step."""
    is_round = _is_round(stamps_s, step_s)
    for clock in np.unique(clocks):
        own = np.flatnonzero(clocks == clock)
        # A spreadsheet keeps a number of digits, so the largest stamps lose the most.
        for part in (own, own[-5 * ENOUGH_STAMPS :]):
            if len(part) >= ENOUGH_STAMPS and is_round[part].mean() > ROUND_SHARE:
                return int(part[is_round[part]][-1])
    return None


def _check_rounding(rows: Rows) -> list[str]:
    """Arrivals hold a time of flight, so they are never round by design."""
    table = rows.table
    # A Unix time that has been through a float is a multiple of 238 ns, however many decimals it is written with.
    for step_s in (1e-8, np.maximum(np.spacing(np.abs(table["rx_time_s"].astype(float))), 1e-8)):
        if (row := _first_rounded(rows.receivers, rows.arrivals_s, step_s)) is not None:
            stamp = quoted(table["rx_time_s"][row])
            raise table.error(row, f"timestamps such as {stamp} are rounded to 10 ns (3 m) or more; {_RESAVE}")
    if (row := _first_rounded(rows.receivers, rows.arrivals_s, 1e-9)) is not None:
        stamp = quoted(table["rx_time_s"][row])
        return [str(table.error(row, f"timestamps such as {stamp} are rounded to 1 ns, which is 30 cm; {_RESAVE}"))]
    return []


def _two_way_distances_m(rows: Rows, there: IntArray, back: IntArray) -> FloatArray:
    """Half of each round trip. The outward leg is interpolated to the moment of the return, which cancels drift."""
    order = there[np.argsort(rows.departures_s[there])]
    sent_s, returned_s = rows.departures_s[order], rows.arrivals_s[back]
    outward_m = np.interp(returned_s, sent_s, measurements_m(sent_s, rows.arrivals_s[order]), np.nan, np.nan)
    distances_m = (outward_m + measurements_m(rows.departures_s[back], returned_s)) / 2
    return distances_m[np.isfinite(distances_m)]


def _check_distances(rows: Rows) -> list[str]:
    """Compare the stations' positions with the times of flight between them."""
    count = len(rows.station_ids)
    linked = np.flatnonzero((rows.transmitters != DEVICE) & (rows.receivers != DEVICE))
    senders, receivers = rows.transmitters[linked], rows.receivers[linked]
    links = senders * count + receivers
    stated, measured, scatter = [], [], []
    for link in np.intersect1d(links[senders < receivers], receivers * count + senders)[:_CHECKED_LINKS]:
        a, b = divmod(link, count)
        distances_m = _two_way_distances_m(rows, linked[links == link], linked[links == b * count + a])
        if len(distances_m) >= 3:
            stated.append(np.linalg.norm(rows.stations_m[a] - rows.stations_m[b]))
            measured.append(np.median(distances_m))
            scatter.append(np.median(np.abs(distances_m - measured[-1])))
    if not stated:
        check_spacing(rows.table.source.name, rows.stations_m)
        lack = "no row is between two stations, so their clocks are unknown, and there can be no fix"
        return [] if len(linked) else [str(rows.table.source.error(lack))]
    _check_departures(rows, float(np.median(scatter)))
    return _compare(rows, float(np.median(stated)), float(np.median(measured)))


def _check_departures(rows: Rows, scatter_m: float) -> None:
    """A station may send on a round tick. If it did not, the round trips scatter."""
    if scatter_m > SLACK_M and (row := _first_rounded(rows.transmitters, rows.departures_s, 1e-7)) is not None:
        stamp = quoted(rows.table["tx_time_s"][row])
        raise rows.table.error(row, f"departures such as {stamp} are rounded to 100 ns (30 m) or more; {_RESAVE}")


def _compare(rows: Rows, stated_m: float, measured_m: float) -> list[str]:
    finding = (
        f"the stations' positions are typically {stated_m:,.3g} m apart, but a beacon takes "
        f"{measured_m / SPEED_OF_LIGHT_MPS * 1e9:,.3g} ns ({measured_m:,.3g} m) between them"
    )
    error = rows.table.source.error
    if abs(stated_m - measured_m) < SLACK_M:
        return []
    if measured_m > HOPELESS_RATIO * stated_m or 0 < UNIT_RATIO * measured_m < stated_m:
        raise error(f"{finding}; give positions in metres and times in seconds")
    if measured_m <= 0 or measured_m > UNIT_RATIO * stated_m:
        return [str(error(f"{finding}; check the unit of the positions, and the calibration of the radios' delays"))]
    return []
