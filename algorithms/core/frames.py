"""Epochs as one table, for a look at the measurements."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from algorithms.core.arrays import FloatArray

_COLUMNS = {
    "anchor_ids": "anchor",
    "anchors_m": "anchor_{}_m",
    "ranges_m": "range_m",
    "sigmas_m": "sigma_m",
    "times_s": "range_time_s",
    "systems": "system",
    "signals": "signal",
    "elevations_rad": "elevation_rad",
    "range_rates_mps": "range_rate_mps",
    "anchor_velocities_mps": "anchor_v{}_mps",
    "slips": "slip",
    "transmitters": "transmitter",
    "receivers": "receiver",
    "departures_s": "departure_s",
    "arrivals_s": "arrival_s",
}
"""The heading of each field of an epoch whose name is a plural. A vector has one for each axis."""


def measurement_frame(epochs: Sequence[Any], truth_m: FloatArray, segment_ids: Sequence[str]) -> pd.DataFrame:
    if not epochs:
        return pd.DataFrame(columns=["epoch", "time_s"])
    names = [f.name for f in fields(epochs[0]) if f.init and isinstance(getattr(epochs[0], f.name), tuple | np.ndarray)]
    numbers = np.repeat(np.arange(len(epochs)), [len(getattr(epoch, names[0])) for epoch in epochs])
    columns = {"epoch": numbers, "time_s": np.array([epoch.time_s for epoch in epochs])[numbers]}
    for heading, labels in (("segment", segment_ids), ("target", [epoch.target for epoch in epochs])):
        if any(labels):
            columns[heading] = np.array(labels, dtype=object)[numbers]
    for name in names:
        filled = [values for epoch in epochs if len(values := getattr(epoch, name))]
        columns |= _spread(_COLUMNS.get(name, name), np.concatenate(filled or [getattr(epochs[0], name)]))
    return pd.DataFrame(columns | _spread("true_{}_m", truth_m[numbers]))


def _spread(heading: str, values: np.ndarray[Any, Any]) -> dict[str, Any]:
    if values.ndim == 1:
        return {heading: values}
    return {heading.format(axis): column for axis, column in zip("xyz", values.T, strict=True)}
