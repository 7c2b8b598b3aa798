"""Files of positions over time: truth, and the tracks that other programs computed."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from algorithms import FloatArray, Scene, Skipped
from datasets.columns import ID, TIME, Column
from datasets.source import Source
from datasets.table import read_table

TIME_COLUMN = Column("time_s", TIME, aliases=("timestamp_s", "t_s"))
GROUP_COLUMNS = (Column("segment", ID, required=False), Column("target", ID, required=False))
_CARTESIAN = (
    TIME_COLUMN,
    Column("x_m", may_be_empty=True),
    Column("y_m", may_be_empty=True),
    Column("z_m", required=False),
    *GROUP_COLUMNS,
)


@dataclass(frozen=True, eq=False)
class Positions:
    """Positions in the scene's frame, at times on the epochs' time scale."""

    file: str
    times_s: FloatArray | None
    """None for the one position of a static device."""
    positions_m: FloatArray
    """n × 3, with z NaN where the file has none."""
    segments: NDArray[np.object_] | None = None
    targets: NDArray[np.object_] | None = None
    skipped: tuple[Skipped, ...] = ()


def read_positions(path: Path, scene: Scene, *, strict: bool = False) -> Positions:
    table = read_table(Source(path), _CARTESIAN, strict=strict).without_repeats()
    return Positions(
        table.source.name,
        table["time_s"],
        table.stack("x_m", "y_m", "z_m"),
        table.columns.get("segment"),
        table.columns.get("target"),
        table.skipped,
    )


def one_position(values: tuple[float, ...], scene: Scene, file: str = "--truth") -> Positions:
    return Positions(file, None, np.array([[*values, np.nan][:3]]))
