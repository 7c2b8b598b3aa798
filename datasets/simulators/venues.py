"""The invented places of the echo and FTM simulations. The papers give counts of anchors and points, but no plans."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from algorithms import FloatArray
from datasets.files.writing import write_table
from datasets.simulators.building import BRICK, CONCRETE, METAL, TILED_WALL, Building, Wall

HAND_HEIGHT_M = 1.2
Point = tuple[float, float, float]


@dataclass(frozen=True)
class Venue:
    building: Building
    anchors_m: tuple[Point, ...]
    route_m: tuple[Point, ...]
    """The corners of a closed walk, at the height of the device."""

    @property
    def anchor_ids(self) -> list[str]:
        return [f"02:00:00:00:00:{number:02x}" for number in range(1, len(self.anchors_m) + 1)]

    def write_anchors(self, path: Path, chipsets: list[str] | None = None) -> Path:
        columns: dict[str, ArrayLike] = {"id": self.anchor_ids, **position_columns(np.array(self.anchors_m))}
        return write_table(path, {**columns, "chipset": chipsets} if chipsets else columns)

    def walk(self, times_s: FloatArray, speed_mps: float, rng: np.random.Generator) -> FloatArray:
        """Round the route from a random point, at an uneven pace, and swaying to its sides."""
        corners_m = np.array([*self.route_m, self.route_m[0]])
        reached_m = np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(corners_m, axis=0), axis=1))])
        phases = rng.uniform(0.0, 2 * np.pi, 3)
        walked_m = rng.uniform(0.0, reached_m[-1]) + speed_mps * (times_s + 2.0 * np.sin(times_s / 4.0 + phases[0]))
        positions_m = np.column_stack([np.interp(walked_m % reached_m[-1], reached_m, axis) for axis in corners_m.T])
        positions_m[:, :2] += 0.15 * np.sin(times_s[:, None] / [1.7, 2.3] + phases[1:])
        return positions_m


def position_columns(positions_m: FloatArray) -> dict[str, FloatArray]:
    return dict(zip(("x_m", "y_m", "z_m"), positions_m.round(3).T, strict=True))


def _on_floor(level_m: float, *corners_m: tuple[float, float]) -> tuple[Point, ...]:
    return tuple((x_m, y_m, level_m + HAND_HEIGHT_M) for x_m, y_m in corners_m)


def _offices(length_m: float) -> Building:
    """Rooms of 5 m on both sides of a corridor. Every third partition is concrete."""
    walls = [Wall((0, y_m), (length_m, y_m), BRICK) for y_m in (8.5, 11.5)]
    for number, x_m in enumerate(range(5, int(length_m), 5), start=1):
        for low_m, high_m in ((0.0, 8.5), (11.5, 20.0)):
            ends = ((x_m, low_m), (x_m, high_m))
            walls.append(Wall(*ends) if number % 3 else Wall(*ends, CONCRETE))
    return Building((length_m, 20.0, 3.0), tuple(walls))


HALL = Venue(
    Building((30.0, 20.0, 3.0)),
    ((1, 1, 2.5), (15, 0.5, 2.5), (29, 1, 2.5), (29, 19, 2.5), (15, 19.5, 2.5), (1, 19, 2.5)),
    _on_floor(0.0, (5, 4), (25, 4), (26, 15), (16, 16), (14, 9), (5, 15)),
)

HOUSE = Venue(
    Building(
        (16.0, 11.0, 2.7),
        (
            *(Wall((x0, 4.5), (x1, 4.5)) for x0, x1 in ((0, 2), (3, 7.5), (8.5, 12.5), (13.5, 16))),
            *(Wall((x0, 6.5), (x1, 6.5)) for x0, x1 in ((0, 2), (3, 6), (9, 12.5), (13.5, 16))),
            Wall((5.5, 0), (5.5, 4.5)),
            Wall((10.5, 0), (10.5, 4.5), BRICK),
            Wall((6, 6.5), (9, 6.5), TILED_WALL),
            Wall((6, 6.5), (6, 11), TILED_WALL),
            Wall((9, 6.5), (9, 11), TILED_WALL),
            Wall((10.9, 2.2), (10.9, 4.0), METAL),
        ),
    ),
    ((0.5, 0.5, 2), (8, 0.4, 2), (15.5, 0.5, 2), (15.5, 10.5, 2), (7.5, 10.6, 2), (0.5, 10.5, 2)),
    _on_floor(
        0.0,
        *((2.5, 5.5), (2.5, 3.5), (1.2, 1.5), (4.3, 1.5), (2.5, 3.5), (2.5, 5.5), (8, 5.5), (8, 1.5), (8, 5.5)),
        *((13, 5.5), (13, 3.5), (14.8, 1.5), (12, 1.5), (13, 3.5), (13, 7.5), (14.8, 9.5), (10.5, 9.5), (13, 7.5)),
        *((13, 5.5), (2.5, 5.5), (2.5, 7.5), (4.8, 9.5), (1.2, 9.5), (2.5, 7.5)),
    ),
)

_STOREYS_M = (0.0, 2.8, 5.6)
_ROUND_A_STOREY = ((5, 4.5), (2, 4.5), (2, 1.5), (2, 4.5), (2, 7.5), (2, 4.5), (9, 4.5), (9.5, 1.5), (9, 4.5))
_STAIR_FOOT, _STAIR_HEAD = (8.0, 5.4), (4.5, 5.4)
THREE_STOREYS = Venue(
    Building(
        (11.0, 9.0, 8.4),
        (
            *(Wall((x0, 3.5), (x1, 3.5)) for x0, x1 in ((0, 1.5), (2.5, 8.6), (9.7, 11))),
            *(Wall((x0, 6), (x1, 6)) for x0, x1 in ((0, 1.5), (2.5, 11))),
            Wall((5, 0), (5, 3.5)),
            Wall((5.2, 2.3), (6.4, 2.3), BRICK),
            Wall((6, 6), (6, 9), TILED_WALL),
            Wall((7, 1), (7, 2.5), METAL, storey=0),
            Wall((3.5, 6.5), (3.5, 8), METAL, storey=1),
        ),
        _STOREYS_M,
    ),
    (
        *((0.5, 0.5, 0.4), (10.5, 1, 2.2), (5, 8.5, 1.0)),
        *((10.5, 8.5, 3.3), (0.5, 8, 5.0), (5.5, 0.5, 3.8)),
        *((0.5, 1, 6.2), (10.5, 0.5, 7.9), (6.5, 8.5, 7.6)),
    ),
    (
        *(point for level_m in _STOREYS_M for point in _on_floor(level_m, _STAIR_HEAD, *_ROUND_A_STOREY, _STAIR_FOOT)),
        *(point for level_m in _STOREYS_M[:0:-1] for point in _on_floor(level_m, _STAIR_FOOT, _STAIR_HEAD)),
        *_on_floor(0.0, _STAIR_FOOT),
    ),
)

TESTBED = Venue(
    _offices(35.0),
    ((2, 2, 2.5), (33, 3, 2.5), (17.5, 10, 2.5), (3, 18, 2.5), (32, 17.5, 2.5)),
    _on_floor(0.0, (2, 10), (33, 10)),
)

CORRIDOR = Venue(
    _offices(80.0),
    tuple((3.0 + 8.2 * number, 17.0 if number % 2 else 3.0, 2.5) for number in range(10)),
    _on_floor(0.0, (3, 9.5), (77, 9.5), (77, 10.5), (3, 10.5)),
)
