"""What a device may know before its first measurement."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from algorithms.core.arrays import NOTHING, FloatArray, freeze_rows, frozen
from algorithms.core.epochs import SIGNALS, SYSTEMS
from algorithms.core.floor_plan import FloorPlan
from algorithms.core.tracks import TECHNOLOGIES, Measurement, Technology, Track

Motion = Literal["static", "walk", "drive", "unknown"]
MOTIONS: tuple[Motion, ...] = get_args(Motion)

MARGIN_M = 10.0
FLAT_LAYOUT_M = 2.0
"""Anchors within this much height of each other cannot tell a position from its mirror image."""
COPLANAR_M = 0.5
BELOW_ANCHORS_M = 1.0
FINE_SIGMA_M = 0.5


@dataclass(frozen=True, slots=True, eq=False, kw_only=True, repr=False)
class Scene:
    track: Track
    """One of `TRACKS`."""
    anchor_ids: tuple[str, ...] = ()
    """The fixed anchors. Satellites move, so they come with each epoch."""
    anchors_m: FloatArray = field(default_factory=lambda: NOTHING)
    """Their positions (n × 3)."""
    measurements: frozenset[str] = frozenset()
    """What the epochs hold: one of range, pseudorange and beacon; any of sigma, rssi, cn0, doppler, carrier, tags;
    and client, where one listens beside the tags."""
    systems: str = "G"
    """The systems of the pseudoranges."""
    signals: tuple[str, ...] = ()
    """Their signals, each of which has its own receiver clock term. Left out, each system has its usual one."""
    bounds_m: FloatArray | None = None
    """Lowest and highest corner (2 × 3): the floor plan's, else the anchors' box plus 10 m. None for GPS.

    It is where to look first. Only `limits_m` says where the device cannot be."""
    sigma_m: float = 0.0
    """Nominal noise of one range. Left out, it is the track's."""
    seed: int = 0
    """The source of all of an estimator's randomness."""
    height_m: float | None = None
    """The device's z, where it is given."""
    free_height: bool = False
    """Estimate the height, whatever the anchors' layout."""
    start_m: FloatArray | None = None
    """Where the device starts, where that is given."""
    motion: Motion = "unknown"
    """One of `MOTIONS`."""
    floors_m: tuple[float, ...] = ()
    """The level of each storey's floor, lowest first, in a building of several."""
    observation_model: Mapping[str, float] | None = None
    """The venue's range error model, where a calibration gave one."""
    origin_deg: tuple[float, float, float] | None = None
    """Where the anchors were given in degrees: the latitude, longitude and height of the east, north, up frame."""
    floor_plan: FloorPlan | None = None
    """Where there is one: its `extent_m`, and its pixels from `to_array()`."""
    sensors: tuple[str, ...] = ()
    """The names in each epoch's `sensors`."""

    def __post_init__(self) -> None:
        freeze_rows(self, "anchors_m", (len(self.anchor_ids), 3))
        if self.bounds_m is None and self.anchor_ids:
            object.__setattr__(self, "bounds_m", self._around_anchors_m())
        for name in ("bounds_m", "start_m"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, frozen(getattr(self, name)))
        measurements = frozenset(self.measurements)
        if measurements.isdisjoint(get_args(Measurement)):
            measurements |= {self.technology.measurement}
        object.__setattr__(self, "measurements", measurements)
        object.__setattr__(self, "sigma_m", self.sigma_m or self.technology.sigma_m)

    def __repr__(self) -> str:
        return f"<Scene: {self.summary}>"

    @property
    def summary(self) -> str:
        facts = [
            self.technology.title,
            f"{len(self.anchor_ids)} anchors" if self.anchor_ids else f"signals {' '.join(self.clock_signals)}",
            f"σ {self.sigma_m:g} m",
            f"motion {self.motion}",
        ]
        if (held_m := self.held_height_m) is not None:
            facts.append(f"height {held_m:.3g} m")
        return ", ".join([*facts, *["floor plan"] * bool(self.floor_plan), *self.sensors])

    def _around_anchors_m(self) -> FloatArray:
        return np.array([self.anchors_m.min(axis=0) - MARGIN_M, self.anchors_m.max(axis=0) + MARGIN_M])

    @property
    def limits_m(self) -> FloatArray:
        """The bounds that were given (2 × 3). Those that we made up from the anchors are infinite here."""
        unlimited_m = np.repeat([[-np.inf], [np.inf]], 3, axis=1)
        if self.bounds_m is None:
            return unlimited_m
        made_up = (self.bounds_m == self._around_anchors_m()).all(axis=0) if self.anchor_ids else np.zeros(3, bool)
        made_up[:2] = made_up[:2].all()
        return np.where(made_up, unlimited_m, self.bounds_m)

    @property
    def search_limits_m(self) -> FloatArray:
        """`limits_m`, flat at a held height. Under anchors in one plane, a free height keeps to one side of it."""
        limits_m = self.limits_m
        if (held_m := self.held_height_m) is not None:
            limits_m[:, 2] = held_m
        elif self.anchor_ids and np.isinf(limits_m[0, 2]) and np.ptp(heights_m := self.anchors_m[:, 2]) < COPLANAR_M:
            limits_m[int(heights_m.mean() > BELOW_ANCHORS_M), 2] = heights_m.mean()
        return limits_m

    @property
    def clock_signals(self) -> tuple[str, ...]:
        """The signals, in the order of their clock terms."""
        usual = {signal for system, signal in zip(SYSTEMS, SIGNALS, strict=False) if system in self.systems}
        return tuple(signal for signal in SIGNALS if signal in (self.signals or usual))

    @property
    def technology(self) -> Technology:
        return TECHNOLOGIES[self.track]

    @property
    def width_m(self) -> float:
        """The diameter of the anchors' layout; infinite if the anchors come with the epochs."""
        if not self.anchor_ids:
            return np.inf
        return 2.0 * float(np.linalg.norm(self.anchors_m - self.anchors_m.mean(axis=0), axis=1).max())

    @property
    def is_fine(self) -> bool:
        """Whether the nominal noise is that of a wide band, such as UWB's. Models made for Wi-Fi do not suit it."""
        return self.sigma_m < FINE_SIGMA_M

    @property
    def frame(self) -> Literal["ecef", "local"]:
        """That of every position: "ecef" for GPS, and else "local"."""
        return self.technology.frame

    @property
    def assumed_motion(self) -> Motion:
        """The motion to prepare for: `unknown` means up to walking indoors, and up to driving for GPS."""
        if self.motion != "unknown":
            return self.motion
        return "drive" if self.frame == "ecef" else "walk"

    @property
    def held_height_m(self) -> float | None:
        """The height to hold instead of estimating it: the given one, or 1 m below anchors that share a level."""
        if self.frame == "ecef" or self.free_height:
            return None
        if self.height_m is not None or not self.anchor_ids:
            return self.height_m
        heights_m = self.anchors_m[:, 2]
        if np.ptp(heights_m) >= FLAT_LAYOUT_M:
            return None
        level_m = float(heights_m.mean())
        # Anchors at about zero describe a plane, or stand on the floor: the device is not below them.
        return level_m if abs(level_m) <= BELOW_ANCHORS_M else level_m - BELOW_ANCHORS_M
