"""One record of a navigation file, in the layout of RINEX 3 and 4. A damaged one raises `ValueError`."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gps.signals import B1C, GLONASS_CHANNELS, L1_OVER_L5_SQUARED, SECOND_BAND
from gps.systems import SATELLITES, SYSTEMS
from gps.time import WEEK_S, calendar_s, gps_from_utc_s, nearest_with_remainder_s

_LAYOUT = (
    ("af0", "af1", "af2"),
    ("issue", "crs", "delta_n", "m0"),
    ("cuc", "e", "cus", "sqrt_a"),
    ("toe", "cic", "omega0", "cis"),
    ("i0", "crc", "omega", "omega_dot"),
    ("i_dot", "sources"),
    ("accuracy", "health", "delay", "second_delay"),
    ("sent",),
)
_NAMES = [name for line in _LAYOUT for name in line]
_NEVER_BLANK = ("af0", "m0", "e", "sqrt_a", "toe", "omega0", "i0", "omega", "omega_dot")
_LIMITS = {
    **dict.fromkeys(("m0", "omega", "omega0", "i0"), 7.0),
    **dict.fromkeys(("cuc", "cus", "cic", "cis"), 1e-3),
    **dict.fromkeys(("crc", "crs"), 1e4),
    **dict.fromkeys(("af1", "af2", "delta_n", "omega_dot", "i_dot", "delay"), 1e-5),
    "af0": 0.1,
    "e": 0.3,
    "sqrt_a": 7e3,
    "toe": WEEK_S,
}
"""Beyond what a navigation message can carry."""
_LOWEST_SQRT_A = 4e3
_WORST_ACCURACY_M = 300.0
"""RTKLIB's limit. A satellite that predicts no accuracy at all says 8,192 m, or −1."""
_GLONASS_RADII_KM, _GLONASS_SPEED_KMPS, _LUNISOLAR_KMPS2 = (24e3, 27e3), 4.3, 1e-7
_WIDTH = 19
_EXPONENT = re.compile(r"[DdEe][+-]\d\d")
_GALILEO_E5A_CLOCK = 1 << 8
_QZSS_L1_HEALTH = 1 << 5
_B3_OVER_B1_SQUARED = (1268.52e6 / SYSTEMS["C"].carrier_hz) ** 2

Row = dict[str, Any]


def number_in(field: str) -> float:
    if not field.strip():
        return math.nan
    value = float(field.replace("D", "E").replace("d", "E"))
    if not abs(value) < 1e30:
        raise ValueError(field)
    return value


def numbers(lines: Sequence[str], counts: Sequence[int]) -> list[float]:
    """The first numbers of each line, which on the first one follow the time. NaN where blank."""
    found = []
    for index, count in enumerate(counts):
        start = 4 + (_WIDTH if index == 0 else 0)
        for at in range(start, start + count * _WIDTH, _WIDTH):
            field = lines[index][at : at + _WIDTH]
            if len(field) < _WIDTH and field.strip() and not _EXPONENT.search(field):
                raise ValueError(field)
            found.append(number_in(field))
    return found


def record_time_s(line: str, system: str) -> float:
    *whole, second = line[3 : 4 + _WIDTH].split()
    year, month, day, hour, minute = map(int, whole)
    return calendar_s(year, month, day, hour, minute, float(second)) + SYSTEMS[system].behind_gps_s


def ephemeris(lines: Sequence[str]) -> Row:
    """The fields of `Ephemerides`."""
    system = lines[0][0]
    written = dict(zip(_NAMES, numbers(lines, [len(names) for names in _LAYOUT]), strict=True))
    row = {name: 0.0 if math.isnan(value) else value for name, value in written.items()}
    if (
        any(math.isnan(written[name]) for name in _NEVER_BLANK)
        or any(abs(row[name]) > limit for name, limit in _LIMITS.items())
        or row["sqrt_a"] < _LOWEST_SQRT_A
    ):
        raise ValueError("no orbit")
    toc_s = record_time_s(lines[0], system)
    # The week number is not used: files write it modulo 1024, or for the time of transmission.
    of_week_s = np.array([row["toe"], written["sent"]]) + SYSTEMS[system].behind_gps_s
    toe_s, sent_s = nearest_with_remainder_s(of_week_s, WEEK_S, toc_s)
    known = row["sent"] != 0 and abs(row["sent"]) < 2 * WEEK_S
    health = int(row["health"]) & _QZSS_L1_HEALTH if system == "J" else row["health"]
    row |= {
        "satellites": SATELLITES[lines[0][:3]],
        "healthy": health == 0 and 0 <= row["accuracy"] <= _WORST_ACCURACY_M,
    }
    return row | {"toc_s": toc_s, "toe_s": toe_s, "sent_s": sent_s if known else math.nan} | _group_delays(system, row)


def _group_delays(system: str, row: Row) -> Row:
    broadcast_s = precise_s = row["delay"]
    f_nav = system == "E" and bool(int(row["sources"]) & _GALILEO_E5A_CLOCK)
    if system == "E" and not f_nav:
        broadcast_s = row["second_delay"]
    if system == "C":
        # The broadcast clock is B3I's, and a precise one is that of the ionosphere-free pair B1I and B3I.
        precise_s *= -_B3_OVER_B1_SQUARED / (1 - _B3_OVER_B1_SQUARED)
    if abs(broadcast_s) > _LIMITS["delay"]:
        raise ValueError("no group delay")
    # Galileo's first delay is that between E1 and E5a. The others have none for the second band in this message.
    second_s = (L1_OVER_L5_SQUARED - 1) * row["delay"] if system == "E" else 0.0
    delays = {"group_delay_s": broadcast_s, "precise_group_delay_s": precise_s, "second_band_delay_s": second_s}
    return delays | {"second_choice": f_nav}


def state_vector(lines: Sequence[str]) -> Row:
    """The fields of `StateVectors`. The file has UTC and kilometres."""
    af0, af1, _, *rest = numbers(lines, (3, 4, 4, 3))
    position_km, velocity_kmps, lunisolar_kmps2 = (np.array(rest[at::4]) for at in range(3))
    health, channel = rest[3], rest[7] - 256 * (rest[7] > 128)  # some write the channel as an unsigned byte
    lunisolar_kmps2 = np.nan_to_num(lunisolar_kmps2)
    if not (
        _GLONASS_RADII_KM[0] < math.hypot(*position_km) < _GLONASS_RADII_KM[1]
        and 0 < math.hypot(*velocity_kmps) < _GLONASS_SPEED_KMPS
        and math.hypot(*lunisolar_kmps2) < _LUNISOLAR_KMPS2
        and abs(af0) < _LIMITS["af0"]
        and abs(af1) < _LIMITS["af1"]
    ):
        raise ValueError("no orbit")
    toe_s = float(gps_from_utc_s(record_time_s(lines[0], "R")))
    return {
        "satellites": SATELLITES[lines[0][:3]],
        "healthy": not health > 0,
        "sent_s": toe_s - SYSTEMS["R"].lead_s,
        "toe_s": toe_s,
        "af0": af0,
        "af1": af1,
        "positions_m": 1e3 * position_km,
        "velocities_mps": 1e3 * velocity_kmps,
        "lunisolar_mps2": 1e3 * lunisolar_kmps2,
        "channels": channel if GLONASS_CHANNELS[0] <= channel <= GLONASS_CHANNELS[1] else math.nan,
    }


def signal_delays_s(lines: Sequence[str]) -> Iterator[tuple[int, float]]:
    """Bands and their group delays, from the CNAV message of GPS or QZSS, or BeiDou's CNV1 or CNV2."""
    *_, tgd_s, _, _, _, third_s, fourth_s = numbers(lines, (0, 0, 0, 0, 0, 0, 4, 4))
    # BeiDou ends the eighth line with TGD_B1Cp and TGD_B2ap, and the others with ISC_L5I5 and ISC_L5Q5.
    found = {B1C: third_s, SECOND_BAND: fourth_s} if lines[0][0] == "C" else {SECOND_BAND: tgd_s - fourth_s}
    return ((band, delay_s) for band, delay_s in found.items() if 0 < abs(delay_s) < _LIMITS["delay"])
