"""Ranges from logs that have the round trip of each FTM frame."""

from collections.abc import Sequence

import numpy as np

from algorithms import BoolArray
from datasets.files.source import Source
from datasets.options import Options
from datasets.ranging.groups import last_rows, rows_by_code
from datasets.ranging.log import RangeLog
from datasets.ranging.placement import given_anchors, has_anchors
from datasets.tables.columns import parse_id
from wifi.ftm import METRES_PER_ROUND_TRIP_PS

_MAD_SIGMAS = 1.4826


def ranges_from_frames(frames: RangeLog, starts: BoolArray, percentile: float) -> RangeLog:
    """A row per burst, at its last frame, from the column round_trip_ps. That is NaN for an invalid frame."""
    is_frame = frames.numbers("in_report") != 0  # a board may tell of a whole session in one row
    invalid = np.isnan(frames["round_trip_ps"]) & is_frame
    frames = frames.noting(invalid, "the timestamps are invalid", unit="frame", routine=True)
    frames_m, frames_dbm = frames["round_trip_ps"] * METRES_PER_ROUND_TRIP_PS, frames.numbers("rssi_dbm")
    ranges_m, sigmas_m, rssi_dbm = np.full((3, starts.sum()), np.nan)
    for burst, rows in enumerate(rows_by_code(np.cumsum(starts))):
        valid = rows[np.isfinite(frames_m[rows])]
        if len(valid):
            ranges_m[burst], median_m = np.percentile(frames_m[valid], [percentile, 50.0])
            sigmas_m[burst] = _MAD_SIGMAS * np.median(np.abs(frames_m[valid] - median_m))
            rssi_dbm[burst] = np.median(frames_dbm[valid])
    return frames.take(last_rows(starts)).with_columns(range_m=ranges_m, sigma_m=sigmas_m, rssi_dbm=rssi_dbm)


def unnamed_responder(source: Source, sources: Sequence[Source], options: Options) -> str:
    """The id for a log that does not name its responder: the only anchor there is, or else the file's name."""
    stem = parse_id(source.path.name.split(".")[0])
    if not has_anchors(options):
        return stem
    anchors = given_anchors(source.name, options)
    if len(anchors.ids) == 1 and len(sources) == 1:
        return anchors.ids[0]
    if stem not in anchors.ids:
        example = anchors.ids[0].replace(":", "-") + source.path.suffix
        raise source.error(f"the log does not name its responder; name the file after its anchor, such as {example}")
    return stem
