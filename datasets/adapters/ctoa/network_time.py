"""The time of each beacon on the lowest-numbered station's clock, whether or not that station heard it."""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from statistics import median_low

import numpy as np

from algorithms import FloatArray, IntArray
from algorithms.core.epochs import DEVICE
from datasets.adapters.ctoa.rows import Rows

REFERENCE = 0
DISAGREEMENT_S = 0.05
"""Drift cannot explain this much between two beacons: a clock has been reset."""


def network_times_s(rows: Rows, starts: IntArray, ends: IntArray) -> FloatArray:
    """Good to about 0.1 ms, which labels an epoch; NaN where no chain of beacons leads to that station.

    If that station reboots, the time runs on as its first clock would have.
    """
    senders, receivers = rows.transmitters.tolist(), rows.receivers.tolist()
    departures_s, arrivals_s = rows.departures_s.tolist(), rows.arrivals_s.tolist()

    def stamps_of(beacon: int) -> dict[int, float]:
        start, end = starts[beacon], ends[beacon]
        stamps_s = dict(zip(receivers[start:end], arrivals_s[start:end], strict=True))
        stamps_s[senders[start]] = departures_s[start]
        stamps_s.pop(DEVICE, None)
        return stamps_s

    return relayed_times_s(stamps_of, len(starts)) + _origin_s(rows)


def relayed_times_s(stamps_of: Callable[[int], dict[int, float]], beacons: int) -> FloatArray:
    """`stamps_of` gives a beacon's stamp on the clock of each station that sent or heard it."""
    times_s = _relay(map(stamps_of, range(beacons)))
    if len(unknown := np.flatnonzero(np.isnan(times_s))):
        # The first beacons in far corners are dated backwards, from the seconds that follow them.
        count = min(beacons, 2 * unknown[-1] + 100)
        times_s[unknown] = _relay(map(stamps_of, reversed(range(count))))[::-1][unknown]
    return times_s


def _relay(beacons: Iterable[dict[int, float]]) -> FloatArray:
    """Each beacon passes the time on, from the station with the latest news of the reference to the others."""
    offsets_s, news = {REFERENCE: 0.0}, {REFERENCE: 0}
    times_s = []
    for number, stamps_s in enumerate(beacons):
        news[REFERENCE] = number
        opinions_s = {clock: stamp_s - offsets_s[clock] for clock, stamp_s in stamps_s.items() if clock in offsets_s}
        if not opinions_s:
            times_s.append(math.nan)
            continue
        usual_s = median_low(opinions_s.values())
        if len(opinions_s) == 2 and times_s:
            usual_s = min(opinions_s.values(), key=lambda opinion_s: abs(opinion_s - times_s[-1]))
        best = max((c for c in opinions_s if abs(opinions_s[c] - usual_s) < DISAGREEMENT_S), key=news.__getitem__)
        times_s.append(opinions_s[best])
        for clock, stamp_s in stamps_s.items():
            offsets_s[clock], news[clock] = stamp_s - opinions_s[best], news[best]
    return np.array(times_s)


def _origin_s(rows: Rows) -> float:
    """The whole seconds that were taken off the reference's first stamp."""
    row = int(np.argmax((rows.transmitters == REFERENCE) | (rows.receivers == REFERENCE)))
    sent = rows.transmitters[row] == REFERENCE
    text = rows.table["tx_time_s" if sent else "rx_time_s"][row]
    return float(round(Decimal(text) - Decimal((rows.departures_s if sent else rows.arrivals_s)[row])))
