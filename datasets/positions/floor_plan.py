"""Floor plans: an image with given bounds, or the venue file that comes with Intel's FTM recordings."""

import io
from pathlib import Path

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
            image = Image.fromarray(np.asarray(venue["I"], dtype=np.uint8))
            bounds_m = (*venue["xMinMax"], *venue["yMinMax"])
        else:
            image = Image.open(path, formats=("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP"))
        image.thumbnail((MAX_PIXELS, MAX_PIXELS))
        flat = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    except Exception as error:  # both libraries raise many kinds for a damaged file
        raise InputError(f"{path}: not a readable floor plan; expected a PNG or JPEG image") from error
    png = io.BytesIO()
    flat.convert("L").quantize(32).save(png, "PNG")  # grey, so that the colours of the tracks stand out
    assert bounds_m is not None
    left, right, bottom, top = map(float, bounds_m[:4])
    return FloorPlan(png.getvalue(), (left, right, bottom, top))
