"""What `inspect` says about each anchor of a log."""

import numpy as np

from algorithms import FloatArray
from datasets.ranging.groups import rows_by_code, starts_of
from datasets.ranging.log import RangeLog

_MEDIAN_STEP_SIGMAS = 0.9539
"""The median difference between two Gaussian samples."""


def anchor_details(log: RangeLog) -> list[tuple[str, str]]:
    """Rate, share of failures and spread of the ranges, from a log in time order."""
    details = []
    duration_s = float(np.nansum(np.diff(log["time_s"])[~starts_of(log["walk"])[1:]]))
    for rows in rows_by_code(log.codes("anchor")):
        ranges_m = log["range_m"][rows]
        good_m = ranges_m[np.isfinite(ranges_m)]
        steps = len(rows) - starts_of(log["walk"][rows]).sum()
        rate = f" at {steps / duration_s:.2g} Hz" if duration_s > 0 and steps else ""
        text = f"{len(rows):,} range{'s' * (len(rows) != 1)}{rate}, {1 - len(good_m) / len(rows):.1%} failed"
        if len(good_m):
            low_m, median_m, high_m = _percentiles(good_m, 5, 50, 95)
            text += f"; median {median_m:.2f} m"
        if len(good_m) > 1:
            jitter_m = _percentiles(np.abs(np.diff(good_m)), 50)[0] / _MEDIAN_STEP_SIGMAS
            text += f", 90% from {low_m:.2f} to {high_m:.2f} m, jitter {jitter_m:.2f} m"
        details.append((f"anchor {log['anchor'][rows[0]]}", text))
    return details


def _percentiles(values: FloatArray, *percents: float) -> FloatArray:
    """As `np.percentile`, which takes ten times as long on a short array."""
    return np.interp(percents, np.linspace(0.0, 100.0, len(values)), np.sort(values))
