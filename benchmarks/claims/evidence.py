"""From errors to a ratio with its interval, and from that to a finding. The statistics are those of the rankings."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from algorithms import FloatArray
from benchmarks.claims.comparing import Errors, quantile_m
from benchmarks.scoring.leaderboard import FLOOR_M, mean_log_errors
from benchmarks.scoring.paired import FEWEST_UNITS, Means
from benchmarks.scoring.ranking import RATIO_CAP
from datasets import catalog
from reports.text.wording import figure


class Finding(IntEnum):
    """In this order, `min` is "and" and `max` is "or"."""

    AGAINST = -1
    OPEN = 0
    FOR = 1

    @classmethod
    def of(cls, is_met: bool | np.bool_) -> Self:
        """From a figure that has no interval, such as a calculation's."""
        return cls(1 if is_met else -1)

    @classmethod
    def shared_by(cls, findings: Iterable["Finding"]) -> Self:
        """Open unless all agree."""
        distinct = set(findings)
        return cls(distinct.pop() if len(distinct) == 1 else 0)


@dataclass(frozen=True)
class Interval:
    """A figure with its 95% interval, whose ends are NaN if there is none."""

    value: float
    low: float = math.nan
    high: float = math.nan

    @classmethod
    def between(cls, means: Means) -> Self:
        """The ratio of the first row to the second."""
        found = means.ratios([0], 1)
        return cls(float(found.value[0]), float(found.low[0]), float(found.high[0]))

    def within(self, least: float = -math.inf, most: float = math.inf) -> Finding:
        if least < self.low and self.high < most:
            return Finding.FOR
        return Finding.AGAINST if self.high < least or self.low > most else Finding.OPEN

    def __str__(self) -> str:
        ends = "no interval" if math.isnan(self.low) else f"{figure(self.low)} to {figure(self.high)}"
        return f"{figure(self.value)} ({ends})"


@dataclass(frozen=True)
class Evidence:
    """One ratio across the venues or, where they are too few for that, a ratio on each data set."""

    ratios: Mapping[str, Interval]
    """By where each was measured."""

    @classmethod
    def of_ratios(cls, ratios: Mapping[str, float]) -> Self:
        """From a ratio for each data set: their geometric mean within each venue, and then across venues."""
        logs = np.array([np.log([ratios[name] for name in names]).mean() for names in _by_venue(ratios)])
        where = f"over {len(logs)} venue{'s' * (len(logs) > 1)}"
        return cls({where: Interval.between(Means.across_units(np.array([logs, np.zeros_like(logs)])))})

    @classmethod
    def of_errors(cls, errors_m: Errors, rival_m: Errors, size_m: Callable[[FloatArray], float] = quantile_m) -> Self:
        """The ratio of the first errors to the second."""
        if len(_by_venue(errors_m)) < FEWEST_UNITS:
            return cls({f"on {name}": _paired(errors_m[name], rival_m[name]) for name in errors_m})
        return cls.of_ratios({name: _capped(size_m(errors_m[name]), size_m(rival_m[name])) for name in errors_m})

    def within(self, least: float = -math.inf, most: float = math.inf) -> Finding:
        return Finding.shared_by(ratio.within(least, most) for ratio in self.ratios.values())

    def __str__(self) -> str:
        return " and ".join(f"{ratio} {where}" for where, ratio in self.ratios.items())


def _by_venue(names: Iterable[str]) -> list[list[str]]:
    venues: dict[str, list[str]] = {}
    for name in names:
        venues.setdefault(catalog.entries()[name].venue, []).append(name)
    return list(venues.values())


def _capped(own_m: float, rival_m: float) -> float:
    """Both ways, since either side may be the one without fixes."""
    ratio = 1.0 if own_m == rival_m else own_m / max(rival_m, FLOOR_M)
    return min(max(ratio, 1 / RATIO_CAP), RATIO_CAP)


def _paired(errors_m: FloatArray, rival_m: FloatArray) -> Interval:
    series_m = {"own": errors_m, "rival": rival_m}
    rows = [{"algorithm": name, "seeds": 1, "h_median_m": quantile_m(own_m)} for name, own_m in series_m.items()]
    return Interval.between(mean_log_errors(rows, series_m.__getitem__, np.zeros(len(errors_m), int)))
