"""The invented places of the CToA simulations. The whitepaper shows its office in a figure, without coordinates."""

from dataclasses import replace

from datasets.simulators.building import BRICK, CONCRETE, Building, Wall
from datasets.simulators.venues import HAND_HEIGHT_M, Point, Venue


def _route(*corners_m: tuple[float, float]) -> tuple[Point, ...]:
    return tuple((x_m, y_m, HAND_HEIGHT_M) for x_m, y_m in corners_m)


def station_grid(size_m: tuple[float, float, float], columns: int, rows: int) -> tuple[Point, ...]:
    """Stations half a metre below the ceiling, in rows that reach to a metre from the walls."""
    width_m, depth_m, height_m = size_m
    return tuple(
        (1 + (width_m - 2) * column / (columns - 1), 1 + (depth_m - 2) * row / (rows - 1), height_m - 0.5)
        for row in range(rows)
        for column in range(columns)
    )


def _open_floor(size_m: tuple[float, float, float], columns: int, rows: int, route_m: tuple[Point, ...]) -> Venue:
    return Venue(Building(size_m), station_grid(size_m, columns, rows), route_m)


OFFICE = _open_floor((40.0, 24.0, 3.0), 4, 3, _route((5, 6), (35, 6), (35, 18), (5, 18)))
SMALL_OFFICE = _open_floor((24.0, 16.0, 3.0), 3, 2, _route((4, 4), (20, 4), (20, 12), (4, 12)))
WALLED_OFFICE = replace(
    OFFICE,
    building=Building(
        OFFICE.building.size_m,
        (
            *(Wall((0, y_m), (40, y_m)) for y_m in (4.5, 19.5)),
            *(Wall((x_m, low_m), (x_m, low_m + 4.5)) for x_m in range(5, 40, 5) for low_m in (0, 19.5)),
            *(Wall((7, y_m), (33, y_m), BRICK) for y_m in (7.5, 16.5)),
            *(Wall((x_m, 7.5), (x_m, 16.5), BRICK) for x_m in (7, 33)),
            *(Wall((x_m, 7.5), (x_m, 16.5), CONCRETE) for x_m in (17, 23)),
        ),
    ),
)
HALL = _open_floor((110.0, 50.0, 6.0), 10, 5, _route((8, 8), (102, 8), (102, 42), (8, 42)))
WAREHOUSE = _open_floor((62.0, 38.0, 6.0), 6, 4, _route((6, 6), (56, 6), (56, 19), (20, 19), (20, 32), (6, 32)))
