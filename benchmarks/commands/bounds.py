from functools import partial
from itertools import chain
from pathlib import Path
from typing import Annotated

import numpy as np
from cyclopts import Parameter

from algorithms import FloatArray, FloorPlan, Scene, Track
from algorithms.core.tracks import TECHNOLOGIES
from benchmarks.calibration import coverage
from benchmarks.console.outputs import check_output_folder
from benchmarks.console.terminal import say, say_table, say_warning
from datasets.errors import InputError
from datasets.files.writing import replacing, write_table
from datasets.options import Options
from datasets.positions.anchors import Anchors, check_spacing, read_anchors
from datasets.positions.floor_plan import read_floor_plan
from wifi import bounds

_MAPS = {
    name: tuple(f"{name.replace(' ', '-')}.{kind}" for kind in ("png", "pdf"))
    for name in ("first fix", "tracking", "ranging")
}
_TARGET_M = 3.0
_TARGET_SIGMAS = 2.5
_VALUES = "bounds.csv"


def command(
    *,
    anchors: Path,
    out: Annotated[Path, Parameter(name=("--out", "-o"))],
    track: Track = "ctoa",
    target_m: Annotated[float | None, Parameter(name="--target")] = None,
    probability: float = 0.95,
    nearest: int = 4,
    grid_m: Annotated[float, Parameter(name="--grid")] = 0.5,
    height_m: Annotated[float | None, Parameter(name="--height")] = None,
    bounds_m: Annotated[str | None, Parameter(name="--bounds", allow_leading_hyphen=True)] = None,
    floor_plan: Path | None = None,
    client_sigma_m: Annotated[float | None, Parameter(name=("--client-sigma", "--sigma"))] = None,
    station_sigma_m: Annotated[float, Parameter(name="--station-sigma")] = bounds.STATION_SIGMA_M,
    residual_sigma_m: Annotated[float, Parameter(name="--residual-sigma")] = bounds.RESIDUAL_SIGMA_M,
) -> None:
    """Map the best accuracy that a layout of stations allows, from one beacon or range of each.

    Example:

        tofbench bounds --anchors stations.csv -o maps --target 3 --bounds=0,40,0,24

    Parameters
    ----------
    anchors
        CSV of id,x_m,y_m and optionally z_m.
    out
        The folder for the heat maps and their values.
    track
        The technology. On a ranging track, such as uwb, only the bound of plain ranges is mapped.
    target_m
        The error in metres that the area should stay under: 3, or on a ranging track 2.5 times its noise.
    probability
        That of the concentration ellipse, whose semi-major axis is the error.
    nearest
        How many stations a client hears.
    grid_m
        The size of a cell in metres.
    height_m
        The client's z. By default 1 m below stations that share a level.
    bounds_m
        XMIN,XMAX,YMIN,YMAX: the area. By default the stations' box plus 10 m.
    floor_plan
        An image that covers exactly the bounds.
    client_sigma_m
        The noise of the client's measurement, or of a plain range, in metres. On a ranging track, by default its own.
    station_sigma_m
        The noise of a measurement between stations, in metres.
    residual_sigma_m
        The error of a tracked clock, in metres.
    """
    technology = TECHNOLOGIES[track]
    _require(technology.frame == "local", "track", track, "one whose anchors stand still")
    is_ranging = technology.measurement == "range"
    if client_sigma_m is None:
        client_sigma_m = technology.sigma_m if is_ranging else bounds.CLIENT_SIGMA_M
    if target_m is None:
        target_m = round(_TARGET_SIGMAS * technology.sigma_m, 6) if is_ranging else _TARGET_M
    for flag, value in (("target", target_m), ("grid", grid_m), ("nearest", nearest), ("client-sigma", client_sigma_m)):
        _require(1e-6 <= value <= 1e6, flag, value, "a number above 0 and up to a million")
    for flag, value in (("station-sigma", station_sigma_m), ("residual-sigma", residual_sigma_m)):
        _require(0 <= value <= 1e6, flag, value, "a number from 0 to a million")
    _require(0 < probability < 1, "probability", probability, "a fraction such as 0.95")
    options = Options(height_m=height_m, bounds_m=bounds_m)  # type: ignore[arg-type]
    check_output_folder(out, (*chain(*_MAPS.values()), _VALUES), (anchors, floor_plan))
    stations = read_anchors(anchors, options.height_m)
    check_spacing(str(anchors), stations.positions_m)
    plan = read_floor_plan(floor_plan, options.bounds_m) if floor_plan else None
    area = _area(stations, options, plan, grid_m)
    models = {
        "first fix": partial(bounds.first_fix_bound_m2, client_sigma_m=client_sigma_m, station_sigma_m=station_sigma_m),
        "tracking": partial(bounds.tracking_bound_m2, client_sigma_m=client_sigma_m, residual_sigma_m=residual_sigma_m),
        "ranging": partial(bounds.ranging_bound_m2, sigma_m=client_sigma_m),
    }
    maps_m = {
        name: coverage.errors_m(partial(model, nearest=nearest), area, stations.positions_m, probability)
        for name, model in models.items()
        if name == "ranging" or not is_ranging
    }
    _write_values(out / _VALUES, area, maps_m)
    _draw(out, area, stations, plan, maps_m, f"{100 * probability:g}% error (m)", target_m)
    if coverage.are_in_line(stations.positions_m):
        say_warning(f"{anchors}: the stations stand in a line, so each position has a mirror image that fits as well")
    _print(area, stations, maps_m, probability, target_m)
    say(f"Maps and values are in {out}")


def _require(holds: bool, flag: str, value: float | str, expected: str) -> None:
    if not holds:
        raise InputError(f"--{flag} is {value}; expected {expected}")


def _area(stations: Anchors, options: Options, plan: FloorPlan | None, grid_m: float) -> coverage.Area:
    scene = Scene(track="ctoa", anchor_ids=stations.ids, anchors_m=stations.positions_m, height_m=options.height_m)
    assert scene.bounds_m is not None
    if (height_m := scene.held_height_m) is None:
        height_m = float(stations.positions_m[:, 2].min())
        say_warning(f"the stations are on several levels, and the maps are at z = {height_m:g}; --height sets another")
    edges_m = options.bounds_m or (plan.extent_m if plan else tuple(scene.bounds_m.T.ravel().tolist()))
    return coverage.cover(edges_m, grid_m, height_m)


def _write_values(path: Path, area: coverage.Area, maps_m: dict[str, FloatArray]) -> None:
    x_m, y_m, _ = area.centres_m.reshape(-1, 3).round(6).T
    columns = {"x_m": x_m, "y_m": y_m}
    for name, map_m in maps_m.items():
        cells = map_m.round(4).ravel().astype(object)
        cells[np.isnan(map_m.ravel())] = "no fix"
        columns[f"{name.replace(' ', '_')}_m"] = cells
    write_table(path, columns)


def _draw(
    out: Path,
    area: coverage.Area,
    stations: Anchors,
    plan: FloorPlan | None,
    maps_m: dict[str, FloatArray],
    label: str,
    target_m: float,
) -> None:
    from reports.charts.calibration.accuracy_map import Site, accuracy_map, shared_scale_m
    from reports.charts.print_style import print_style

    png, plan_extent_m = (plan.png, plan.extent_m) if plan else (None, None)
    site = Site(area.extent_m, stations.ids, stations.positions_m, png, plan_extent_m)
    drawn = [name for name in maps_m if name != "ranging"] or ["ranging"]
    scale_m = shared_scale_m(*(maps_m[name] for name in drawn))
    with print_style():
        for name, files in _MAPS.items():
            if name not in drawn:
                for file in files:
                    (out / file).unlink(missing_ok=True)  # of an earlier run on another track
                continue
            title = f"Cramér-Rao bound: {name}"
            figure = accuracy_map(maps_m[name], site, title=title, label=label, scale_m=scale_m, target_m=target_m)
            for file in files:
                with replacing(out / file) as temporary:
                    figure.savefig(temporary)


def _print(
    area: coverage.Area, stations: Anchors, maps_m: dict[str, FloatArray], probability: float, target_m: float
) -> None:
    left, right, bottom, top = area.extent_m
    where = f"x {left:g} to {right:g}, y {bottom:g} to {top:g}, z {area.centres_m[0, 0, 2]:g}"
    headings = ("Bound", "Best m", "Median m", "Worst m", f"Area under {target_m:g} m", "No fix")
    rows = [(name, *coverage.summary(map_m, target_m)) for name, map_m in maps_m.items()]
    say_table(f"Error at {100 * probability:g}% over {where}", headings, rows, numeric=headings[1:])
    say_table("Placement (Horn)", ("Figure", "Value"), coverage.placement_facts(area, stations.positions_m, target_m))
