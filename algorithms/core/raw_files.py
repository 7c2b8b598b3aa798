"""For a baseline that is another program, and reads a GNSS recording by itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from algorithms.core.estimator import Estimator


@dataclass(frozen=True)
class RawFiles:
    folder: Path
    names: Sequence[str]
    """Plain text. Each ends in .obs, .nav or .sp3."""
    mask_deg: float
    dropped: Sequence[str]
    without: Sequence[str]
    span_s: Sequence[float]
    """The GPS times of the first and the last epoch."""
    interval_s: float
    """The usual time between epochs."""
    epochs: int


class ReadsRawFiles(Estimator):
    """It does all its work in `start`, whose time is therefore spread over the steps.

    The files hold later epochs, and their header may hold the true position. So only the built-in `rtklib` gets them.
    """

    raw_files: RawFiles
