"""What a building does to a Wi-Fi signal: the delay and loss of each wall and floor on the straight path."""

import io
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from algorithms import FloatArray
from datasets.files.writing import write_bytes

_PIXELS_ALONG = 900


@dataclass(frozen=True)
class Material:
    thickness_m: float
    permittivity: float
    loss_db: float

    def added_path_m(self, cos_incidence: FloatArray) -> FloatArray:
        """The delay of a slab, as a distance. Head on it is d·(√ε − 1) (Horn, section 1)."""
        return self.thickness_m * (np.sqrt(self.permittivity - 1.0 + cos_incidence**2) - cos_incidence)


STUD_WALL = Material(0.12, 2.5, 3.0)
TILED_WALL = Material(0.15, 6.0, 7.0)
BRICK = Material(0.25, 4.5, 9.0)
CONCRETE = Material(0.25, 6.5, 13.0)
WOODEN_FLOOR = Material(0.30, 3.0, 7.0)
METAL = Material(0.0, 1.0, 25.0)
"""It lets nothing through, so what arrives has gone round."""


@dataclass(frozen=True)
class Wall:
    start_m: tuple[float, float]
    end_m: tuple[float, float]
    material: Material = STUD_WALL
    storey: int | None = None
    """None for a wall that runs through every storey."""


@dataclass(frozen=True)
class Building:
    size_m: tuple[float, float, float]
    walls: tuple[Wall, ...] = ()
    floors_m: tuple[float, ...] = (0.0,)
    floor_material: Material = WOODEN_FLOOR

    @property
    def bounds_m(self) -> tuple[float, ...]:
        return tuple(edge_m for size_m in self.size_m for edge_m in (0.0, size_m))

    def obstruction(self, devices_m: FloatArray, anchors_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The added path in metres and the loss in dB between each device and its anchor (both n × 3)."""
        rays_m = anchors_m - devices_m
        lengths_m = np.maximum(np.linalg.norm(rays_m, axis=1), 1e-9)
        crossings = [(wall.material, *self._crossing(wall, devices_m, rays_m)) for wall in self.walls]
        for level_m in self.floors_m[1:]:
            crossed = (devices_m[:, 2] < level_m) != (anchors_m[:, 2] < level_m)
            crossings.append((self.floor_material, crossed, np.abs(rays_m[:, 2])))
        added_m, loss_db = np.zeros(len(rays_m)), np.zeros(len(rays_m))
        for material, crossed, along_normal_m in crossings:
            added_m += crossed * material.added_path_m(along_normal_m / lengths_m)
            loss_db += crossed * material.loss_db
        return added_m, loss_db

    def _crossing(self, wall: Wall, devices_m: FloatArray, rays_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Whether each ray passes through the wall, and its length along the wall's normal."""
        along_m = np.subtract(wall.end_m, wall.start_m)
        normal = np.array([-along_m[1], along_m[0]]) / np.linalg.norm(along_m)
        along_normal_m = rays_m[:, :2] @ normal
        ray_share = ((wall.start_m - devices_m[:, :2]) @ normal) / np.where(along_normal_m, along_normal_m, np.nan)
        hits_m = devices_m + ray_share[:, None] * rays_m
        wall_share = (hits_m[:, :2] - wall.start_m) @ along_m / (along_m @ along_m)
        crossed = (ray_share > 0) & (ray_share < 1) & (wall_share >= 0) & (wall_share < 1)
        if wall.storey is not None:
            crossed &= np.searchsorted(self.floors_m, hits_m[:, 2], side="right") - 1 == wall.storey
        return crossed, np.abs(along_normal_m)

    def write_floor_plan(self, path: Path) -> Path:
        """An image of the lowest storey that covers exactly the bounds."""
        return write_bytes(path, _drawn(self))


@cache
def _drawn(building: Building) -> bytes:
    from PIL import Image, ImageDraw

    width_m, depth_m, _ = building.size_m
    scale = _PIXELS_ALONG / max(width_m, depth_m)
    image = Image.new("L", (round(width_m * scale), round(depth_m * scale)), 255)
    draw = ImageDraw.Draw(image)
    draw.rectangle((0, 0, image.width - 1, image.height - 1), outline=90, width=4)
    for wall in building.walls:
        if not wall.storey:
            ends = [(x_m * scale, (depth_m - y_m) * scale) for x_m, y_m in (wall.start_m, wall.end_m)]
            shade = 170 if wall.material == STUD_WALL else 90
            draw.line(ends, shade, max(3, round(wall.material.thickness_m * scale)))
    image.save(png := io.BytesIO(), "PNG")
    return png.getvalue()
