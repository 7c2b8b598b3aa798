"""The tracks. Each is declared here once; everything else asks the declaration, or the scene."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

Measurement = Literal["range", "pseudorange", "beacon"]


@dataclass(frozen=True, slots=True)
class Technology:
    name: str
    title: str
    frame: Literal["ecef", "local"]
    measurement: Measurement
    """The kind of epoch: `RangeEpoch`, `PseudorangeEpoch` or `BeaconEpoch`."""
    sigma_m: float
    """The nominal noise of one measurement."""
    coarse: bool = False
    """Whether a range is made from raw samples of a slow clock. Its noise is then Gaussian, and hides multipath."""
    sequential: bool = False
    """Whether ranges come one at a time at any pace, so that a sweep waits for enough of them."""


TECHNOLOGIES = {
    technology.name: technology
    for technology in (
        Technology("gps", "GPS", "ecef", "pseudorange", 5.0),
        # 5 cycles at 88 MHz (Fakhreddine et al., section V)
        Technology("echo", "Wi-Fi echo", "local", "range", 8.5, coarse=True),
        Technology("ftm", "Wi-Fi FTM", "local", "range", 2.0),
        # the 6 ns of Intel's engine
        Technology("ctoa", "CToA", "local", "beacon", 1.8),
        Technology("uwb", "UWB", "local", "range", 0.2, sequential=True),
    )
}
TRACKS = tuple(TECHNOLOGIES)
if TYPE_CHECKING:
    Track = str
else:
    Track = Literal[TRACKS]


def tracks_of(*measurements: Measurement, coarse: bool = True) -> tuple[Track, ...]:
    """The tracks with these kinds of epoch, for an estimator's `tracks`. `coarse=False` leaves out the coarse ones."""
    return tuple(t.name for t in TECHNOLOGIES.values() if t.measurement in measurements and (coarse or not t.coarse))
