"""A heat map of the best accuracy that a layout of anchors allows."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import NDArray

from reports.charts.print_style import PAGE_WIDTH_IN, new_figure

FloatArray = NDArray[np.float64]
Extent = tuple[float, float, float, float]
"""Left, right, bottom and top, in metres."""

NO_FIX_COLOUR = "0.8"
_LABELLED_ANCHORS = 60


@dataclass(frozen=True, eq=False)
class Site:
    extent_m: Extent
    """The outer edges of the map's cells."""
    anchor_ids: Sequence[str]
    anchors_m: FloatArray
    plan_png: bytes | None = None
    plan_extent_m: Extent | None = None


def shared_scale_m(*maps_m: FloatArray) -> tuple[float, float]:
    """One colour scale for several maps: from their best value up to at most ten times that."""
    values_m = np.concatenate([errors_m[np.isfinite(errors_m)] for errors_m in maps_m])
    if not len(values_m):
        return 1.0, 10.0
    best_m = float(values_m.min())
    return best_m, float(np.clip(values_m.max(), 2 * best_m, 10 * best_m))


def accuracy_map(
    errors_m: FloatArray, site: Site, *, title: str, label: str, scale_m: tuple[float, float], target_m: float
) -> Figure:
    """Call it inside `print_style`. `errors_m` has a row for each y, lowest first, and NaN where there is no fix."""
    left, right, bottom, top = site.extent_m
    shape = float(np.clip((top - bottom) / (right - left), 0.25, 1.3))
    width_in = min(PAGE_WIDTH_IN, 1.3 + 3.6 / shape)
    figure = new_figure(width_in, 1.0 + (width_in - 1.3) * shape)
    axes = figure.subplots()
    colours = mpl.colormaps["viridis_r"].with_extremes(bad=NO_FIX_COLOUR)
    image = axes.imshow(
        errors_m, colours, LogNorm(*scale_m), origin="lower", extent=site.extent_m, interpolation="nearest"
    )
    bar = figure.colorbar(image, label=label, extend="max", ticks=LogLocator(subs=(1, 1.5, 2, 3, 5, 7)), shrink=0.85)
    bar.ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    _draw_site(axes, site)
    if min(errors_m.shape) > 1 and (errors_m <= target_m).any() and (errors_m > target_m).any():
        axes.contour(errors_m, [target_m], colors="crimson", linewidths=0.8, origin="lower", extent=site.extent_m)
        axes.plot([], [], color="crimson", linewidth=0.8, label=f"{target_m:g} m")
    handles = axes.get_legend_handles_labels()[0]
    if np.isnan(errors_m).any():
        handles.append(Patch(color=NO_FIX_COLOUR, label="no fix"))
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    axes.set(title=title, xlabel="x (m)", ylabel="y (m)", xlim=(left, right), ylim=(bottom, top))
    return figure


def _draw_site(axes: Axes, site: Site) -> None:
    if site.plan_png is not None:
        # The plan's dark lines go on top as ink, so that its paper does not wash out the colours.
        brightness = np.atleast_3d(imread(io.BytesIO(site.plan_png)))[:, :, :3].mean(axis=2)
        ink = np.zeros((*brightness.shape, 4))
        ink[:, :, 3] = 0.8 * (1.0 - brightness)
        axes.imshow(ink, extent=site.plan_extent_m)
    x_m, y_m = site.anchors_m[:, :2].T
    axes.scatter(x_m, y_m, 22, "white", marker="^", edgecolors="black", linewidths=0.6, label="station", zorder=3)
    if len(site.anchor_ids) <= _LABELLED_ANCHORS:
        box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.7, "linewidth": 0}
        for name, place_m in zip(site.anchor_ids, site.anchors_m, strict=True):
            axes.annotate(
                name[-8:], (place_m[0], place_m[1]), (4, 3), textcoords="offset points", fontsize=6, bbox=box
            ).set_in_layout(False)
