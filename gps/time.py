"""GPS time: seconds since 1980-01-06 00:00, without leap seconds."""

from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from gps.arrays import FloatArray

HOUR_S = 3_600.0
DAY_S = 24 * HOUR_S
WEEK_S = 7 * DAY_S
ROLLOVER_S = 1024 * WEEK_S
"""The navigation message counts weeks modulo 1024."""
ORIGIN = datetime(1980, 1, 6)
UNIX_AT_ORIGIN_S = 315_964_800.0

_LEAP_JANUARIES = (1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_LEAP_JULIES = (1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_ORIGIN_DAY = ORIGIN.toordinal()


def calendar_s(year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: float = 0.0) -> float:
    """Seconds from 1980-01-06 to this reading of a clock. Two-digit years are 1980 to 2079.

    Raises `ValueError` for a date or time that does not exist.
    """
    if 0 <= year < 100:
        year += 1900 if year >= 80 else 2000
    if not (1980 <= year < 2200 and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second < 61):
        raise ValueError("no such time")
    return (date(year, month, day).toordinal() - _ORIGIN_DAY) * DAY_S + hour * 3600 + minute * 60 + second


_LEAPS_UTC_S = np.sort(
    [calendar_s(year, month, 1) for month, years in ((1, _LEAP_JANUARIES), (7, _LEAP_JULIES)) for year in years]
)


def gps_from_utc_s(utc_s: ArrayLike, leaping: ArrayLike = False) -> FloatArray:
    """From the `calendar_s` of a UTC clock. `leaping` marks a second 60, which that cannot tell from the next."""
    return np.add(utc_s, np.searchsorted(_LEAPS_UTC_S, np.subtract(utc_s, leaping, dtype=float), side="right"))


def utc_from_gps_s(time_s: ArrayLike) -> FloatArray:
    leaps_s = gps_from_utc_s(_LEAPS_UTC_S)
    return np.subtract(time_s, np.searchsorted(leaps_s, np.asarray(time_s), side="right"))


def nearest_with_remainder_s(remainder_s: ArrayLike, period_s: float, near_s: ArrayLike) -> FloatArray:
    """The time closest to `near_s` that has this second of the week, or of the day."""
    return np.add(remainder_s, period_s * np.round(np.subtract(near_s, remainder_s) / period_s))


def as_datetime(seconds: float) -> datetime:
    """The inverse of `calendar_s`."""
    return ORIGIN + timedelta(seconds=float(seconds))


def describe_span(times_s: FloatArray) -> str:
    """Such as "2024-06-24 08:20:00 to 08:25:00"."""
    first, last = as_datetime(np.round(times_s.min())), as_datetime(np.round(times_s.max()))
    if first == last:
        return str(first)
    return f"{first} to {last.time() if first.date() == last.date() else last}"
