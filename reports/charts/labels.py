"""Writing names beside points, so that none covers another name or a point."""

from collections.abc import Sequence
from itertools import pairwise

Point = tuple[float, float]
Box = tuple[float, float, float, float]
"""Left, bottom, right and top."""
Side = tuple[int, int]
"""Where a name stands from its point: -1, 0 or 1 across, and upwards."""

SIDES: tuple[Side, ...] = ((0, 1), (-1, 0), (0, -1), (1, 0), (-1, -1), (1, 1), (-1, 1), (1, -1))


def place_labels(
    points: Sequence[Point], sizes: Sequence[Point], obstacles: Sequence[Box], frame: Box, gap: float
) -> list[Side | None]:
    """The first free side for each name, in order; None where there is no room. All lengths share a unit."""
    taken = list(obstacles)
    found: list[Side | None] = []
    for (x, y), (width, height) in zip(points, sizes, strict=True):
        found.append(None)
        for across, up in SIDES:
            left, bottom = x + across * gap + (across - 1) * width / 2, y + up * gap + (up - 1) * height / 2
            box = left, bottom, left + width, bottom + height
            if _inside(box, frame) and not any(_overlap(box, other) for other in taken):
                taken.append(box)
                found[-1] = across, up
                break
    return found


def around(point: Point, radius: float) -> Box:
    return point[0] - radius, point[1] - radius, point[0] + radius, point[1] + radius


def along_steps(points: Sequence[Point]) -> list[Box]:
    """The strokes of a line that goes across from each point, and then up or down to the next."""
    corners = [corner for a, b in pairwise(points) for corner in ((a, (b[0], a[1])), ((b[0], a[1]), b))]
    return [(min(a[0], b[0]), min(a[1], b[1]), max(a[0], b[0]), max(a[1], b[1])) for a, b in corners]


def _inside(box: Box, frame: Box) -> bool:
    return box[0] >= frame[0] and box[1] >= frame[1] and box[2] <= frame[2] and box[3] <= frame[3]


def _overlap(first: Box, second: Box) -> bool:
    return first[0] < second[2] and second[0] < first[2] and first[1] < second[3] and second[1] < first[3]
