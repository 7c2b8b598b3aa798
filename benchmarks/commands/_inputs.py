"""The options that describe an input, shared by every command that reads one."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Group, Parameter

from algorithms import Motion, Track

_ANY = Group("Describing the input", sort_key=1)
_GPS = Group("GPS input", sort_key=2)


@Parameter(name="*", group=_ANY)
@dataclass(frozen=True, kw_only=True)
class Inputs:
    anchors: Path | None = None
    """CSV of id,x_m,y_m and optionally z_m and chipset."""
    truth: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None
    """True positions: a CSV or NMEA file, or one position as --truth=X,Y,Z."""
    track: Track | None = None
    """The technology of a ranging log; a plain table is ftm by default."""
    sigma_m: Annotated[float | None, Parameter(name="--sigma")] = None
    """The nominal noise of one range in metres; by default the track's."""
    calibration: Path | None = None
    """A file that `calibrate` wrote."""
    height_m: Annotated[float | None, Parameter(name="--height")] = None
    """The device's z in metres, if it is known."""
    start_m: Annotated[str | None, Parameter(name="--start", allow_leading_hyphen=True)] = None
    """The start position as X,Y,Z, or none."""
    drop_anchors: str | None = None
    """Anchors or satellites to leave out, such as 1,6."""
    motion: Motion | None = None
    """How the device moves."""
    bounds_m: Annotated[str | None, Parameter(name="--bounds", allow_leading_hyphen=True)] = None
    """XMIN,XMAX,YMIN,YMAX and optionally ZMIN,ZMAX: where the device can be."""
    floor_plan: Path | None = None
    """An image that covers exactly the bounds."""
    floors_m: Annotated[str | None, Parameter(name="--floors", allow_leading_hyphen=True)] = None
    """The z of each storey's floor, such as 0,2.8,5.6."""
    from_s: Annotated[float | None, Parameter(name="--from")] = None
    """Skip this many seconds at the start."""
    to_s: Annotated[float | None, Parameter(name="--to")] = None
    """Stop this many seconds after the start."""
    samples: int | None = None
    """Echo logs: how many t_MEAS samples make one range."""
    percentile: float | None = None
    """FTM logs of t1 to t4: which percentile of a burst is its range; 50 by default."""
    format: str | None = None
    """The file format, if it is not recognised. `list formats` names them."""
    strict: Annotated[bool, Parameter(show_default=False)] = False
    """Stop at a bad row, instead of skipping it with a warning."""
    systems: Annotated[str | None, Parameter(group=_GPS)] = None
    """Any of G (GPS, the default), E (Galileo), C (BeiDou), J (QZSS) and R (GLONASS)."""
    bands: Annotated[str | None, Parameter(group=_GPS)] = None
    """1 (the default), 5 or 1,5. Band 5 is L5, E5a and B2a."""
    mask_deg: Annotated[float | None, Parameter(name="--mask", group=_GPS)] = None
    """The elevation mask in degrees; 15 by default."""
    without: Annotated[str | None, Parameter(group=_GPS)] = None
    """Corrections to leave out: any of clock, relativity, tgd, ionosphere, troposphere, rotation."""
    reader: Annotated[Literal["builtin", "georinex"] | None, Parameter(group=_GPS)] = None
    """Which RINEX reader to use."""

    def given(self) -> dict[str, Any]:
        """The options that were set, as keywords for `datasets.load`."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        if self.truth and "," in self.truth and not Path(self.truth).exists():
            values["truth"] = tuple(self.truth.split(","))
        return {name: value for name, value in values.items() if value is not None and value is not False}


NO_INPUTS = Inputs()
