"""The figures of a GPS recording's satellites."""

from collections.abc import Iterator

import numpy as np

from reports.charts.model import Axis, Chart, Series
from reports.charts.palette import Style
from reports.folder import Results

POINTS = 4000
_SYSTEMS = {"G": "GPS", "E": "Galileo", "C": "BeiDou", "J": "QZSS", "R": "GLONASS"}
_GREYS = (Style("#333333"), Style("#888888", 1), Style("#555555", 2), Style("#aaaaaa", 3), Style("#6e6e6e", 4))
"""The colours belong to the algorithms."""


def sky_charts(results: Results, dataset: str, seed: int) -> Iterator[Chart]:
    seen = results.table("satellites", dataset=dataset, seed=seed)
    if seen.empty:
        return
    sample = seen.sample(min(POINTS, len(seen)), random_state=0)
    systems = [
        (name, sample[sample["satellite"].str[0] == letter], style)
        for (letter, name), style in zip(_SYSTEMS.items(), _GREYS, strict=True)
    ]

    def clouds(x: str, y: str) -> tuple[Series, ...]:
        return tuple(Series(n, own[x].to_numpy(), own[y].to_numpy(), s, "cloud") for n, own, s in systems if len(own))

    last = seen.groupby("satellite").last()
    names = Series(
        "",
        last["azimuth_deg"].to_numpy(),
        last["elevation_deg"].to_numpy(),
        _GREYS[0],
        "anchors",
        labels=tuple(last.index),
    )
    axes = Axis("Azimuth (°)"), Axis("Elevation (°)")
    caption = "Azimuth and elevation, in degrees, of the satellites that were used."
    yield Chart("sky", "Sky plot", caption, *axes, (*clouds("azimuth_deg", "elevation_deg"), names), "sky")
    if sample["cn0_dbhz"].notna().any():
        reach_m = 1.2 * max(float(np.percentile(sample["residual_m"].abs(), 99)), 0.1)
        caption = "Pseudorange minus the true distance, less the median of its signal in that epoch."
        axes = Axis("C/N0 (dB-Hz)"), Axis("Residual (m)", limits=(-reach_m, reach_m))
        yield Chart("residuals", "Signal strength and residual", caption, *axes, clouds("cn0_dbhz", "residual_m"))
    geometry = results.table("geometry", dataset=dataset, seed=seed)
    geometry = geometry.iloc[:: -(-len(geometry) // 1000)]
    lines = tuple(
        Series(name, geometry["epoch"].to_numpy(), geometry[column].to_numpy(), style)
        for name, column, style in (("satellites", "satellites", _GREYS[0]), ("HDOP", "hdop", _GREYS[1]))
    )
    axes = (
        Axis("Epoch (number)"),
        Axis("Satellites, and HDOP", limits=(0, geometry["satellites"].max() + 1)),
    )
    yield Chart("geometry", "Satellites and dilution of precision", "", *axes, lines)
