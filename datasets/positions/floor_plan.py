"""Floor plans: an image with given bounds, or the venue file that comes with Intel's FTM recordings."""

import io
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from algorithms import FloorPlan
from datasets.errors import InputError
from datasets.files.source import Source

MAX_PIXELS = 1400
"""Along the longer side: sharp enough for a figure, and light enough for a page."""


def read_floor_plan(path: Path, bounds_m: tuple[float, ...] | None) -> FloorPlan:
    from PIL import Image

    source = Source(path)
    is_venue = source.head_bytes.startswith(b"MATLAB")
    if not is_venue and bounds_m is None:
        raise source.error("a floor plan needs --bounds=XMIN,XMAX,YMIN,YMAX, the edges of the image in metres")
    try:
        if is_venue:
            from scipy.io import loadmat

            venue = loadmat(path, simplify_cells=True)["cfgVenue"]
            png = _in_grey(Image.fromarray(np.asarray(venue["I"], dtype=np.uint8)))
            bounds_m = (*venue["xMinMax"], *venue["yMinMax"])
        else:
            png = _converted(path.read_bytes())
    except Exception as error:  # both libraries raise many kinds for a damaged file
        raise InputError(f"{path}: not a readable floor plan; expected a PNG or JPEG image") from error
    assert bounds_m is not None
    left, right, bottom, top = map(float, bounds_m[:4])
    return FloorPlan(png, (left, right, bottom, top))


@lru_cache(maxsize=1)
def _converted(content: bytes) -> bytes:
    """The last one is kept, since a recording shares its plan with its training parts and its other seeds."""
    from PIL import Image

    return _in_grey(Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP")))


def _in_grey(image: Any) -> bytes:
    """So that the colours of the tracks stand out."""
    from PIL import Image

    image.thumbnail((MAX_PIXELS, MAX_PIXELS))
    flat = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    flat.convert("L").quantize(32).save(png := io.BytesIO(), "PNG")
    return png.getvalue()
