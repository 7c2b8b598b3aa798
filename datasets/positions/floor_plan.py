"""Floor plans: an image with given bounds, or the venue file that comes with Intel's FTM recordings."""

import io
from functools import lru_cache
from pathlib import Path

import numpy as np

from algorithms import FloorPlan
from datasets.errors import InputError
from datasets.files.source import Source

MAX_PIXELS = 1400
"""Along the longer side: sharp enough for a figure, and light enough for a page."""


def read_floor_plan(path: Path, bounds_m: tuple[float, ...] | None) -> FloorPlan:
    source = Source(path)
    is_venue = source.head_bytes.startswith(b"MATLAB")
    if not is_venue and bounds_m is None:
        raise source.error("a floor plan needs --bounds=XMIN,XMAX,YMIN,YMAX, the edges of the image in metres")
    try:
        png, own_bounds_m = _decoded(path.read_bytes(), is_venue)
    except Exception as error:  # both libraries raise many kinds for a damaged file
        raise InputError(f"{path}: not a readable floor plan; expected a PNG or JPEG image") from error
    left, right, bottom, top = map(float, (own_bounds_m or bounds_m or ())[:4])
    return FloorPlan(png, (left, right, bottom, top))


@lru_cache(maxsize=1)
def _decoded(content: bytes, is_venue: bool) -> tuple[bytes, tuple[float, ...]]:
    """A PNG, and a venue's bounds. The last is kept: a recording shares it with its training parts and other seeds."""
    from PIL import Image

    bounds_m: tuple[float, ...] = ()
    if is_venue:
        from scipy.io import loadmat

        venue = loadmat(io.BytesIO(content), simplify_cells=True)["cfgVenue"]
        image = Image.fromarray(np.asarray(venue["I"], dtype=np.uint8))
        bounds_m = (*venue["xMinMax"], *venue["yMinMax"])
    else:
        image = Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP"))
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    grey = image.convert("L")  # so that the colours of the tracks stand out
    grey.thumbnail((MAX_PIXELS, MAX_PIXELS))
    grey.point([level | 7 for level in range(256)]).save(png := io.BytesIO(), "PNG")  # 32 shades compress well
    return png.getvalue(), bounds_m
