"""The options that describe an input, shared by every command that reads one."""

from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Group, Parameter

from algorithms import Motion, Track

_ANY = Group("Describing the input", sort_key=1)
_TABLES = Group("Any table", sort_key=2)
_GPS = Group("GPS input", sort_key=3)


@Parameter(name="*", group=_ANY)
@dataclass(frozen=True, kw_only=True)
class Inputs:
    anchors: Path | None = None
    """A table of id,x_m,y_m and optionally z_m and chipset; or of id,latitude,longitude,height_m."""
    truth: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None
    """True positions: a table, a TUM or NMEA file, or one position as --truth=X,Y,Z."""
    truth_offset_s: Annotated[float | None, Parameter(name="--truth-offset", allow_leading_hyphen=True)] = None
    """Seconds to add to the truth's times."""
    lever_arm_m: Annotated[str | None, Parameter(name="--lever-arm", allow_leading_hyphen=True)] = None
    """X,Y,Z from the truth's point to the antenna, in the frame of the truth's quaternion."""
    columns: Annotated[str | None, Parameter(group=_TABLES)] = None
    """Our name with its unit = the log's heading, or its number from 1: 'time_ms=Stamp,anchor=Dev,range_mm=4'."""
    anchor_columns: Annotated[str | None, Parameter(group=_TABLES)] = None
    """The same for the anchors file."""
    truth_columns: Annotated[str | None, Parameter(group=_TABLES)] = None
    """The same for the truth file."""
    rate_hz: Annotated[float | None, Parameter(name="--rate", group=_TABLES)] = None
    """Sweeps per second, for a log with no times."""
    relabel: Annotated[str | None, Parameter(group=_TABLES)] = None
    """An anchor's id in the log = its id in the anchors file, such as C=D,D=C."""
    track: Track | None = None
    """The technology of a ranging log; a plain table is ftm by default."""
    sigma_m: Annotated[float | None, Parameter(name="--sigma")] = None
    """The nominal noise of one range in metres; by default the track's."""
    calibration: Path | None = None
    """A file that `calibrate` wrote."""
    height_m: Annotated[str | None, Parameter(name="--height", allow_leading_hyphen=True)] = None
    """The device's z in metres, if it is known; or free, to estimate it whatever the anchors' layout."""
    start_m: Annotated[str | None, Parameter(name="--start", allow_leading_hyphen=True)] = None
    """The start position as X,Y,Z, or none."""
    drop_anchors: str | None = None
    """Anchors or satellites to leave out, such as 1,6 or G05,E11."""
    motion: Motion | None = None
    """How the device moves. Unknown means up to walking indoors, and up to driving for GPS."""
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
    segments: str | None = None
    """Keep only these segments or devices, such as T1,T2."""
    samples: int | None = None
    """Echo logs: how many t_MEAS samples make one range; 20 by default."""
    percentile: float | None = None
    """FTM logs of t1 to t4: which percentile of a burst is its range; 50 by default."""
    grid_step_m: Annotated[float | None, Parameter(name="--grid-step")] = None
    """Feng's layout: the metres in one step of X and Y; 0.6 by default."""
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
    """Which reader of RINEX observations to use; builtin by default."""

    def given(self) -> dict[str, Any]:
        """The options that were set, as keywords for `datasets.load`."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        if self.truth and "," in self.truth and not Path(self.truth).exists():
            values["truth"] = tuple(self.truth.split(","))
        with suppress(TypeError, ValueError):
            values["height_m"] = float(values["height_m"])
        return {name: value for name, value in values.items() if value is not None and value is not False}


NO_INPUTS = Inputs()
