"""A laptop that times DATA/ACK exchanges with each access point in turn. No public log of this kind is known."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms import FloatArray
from datasets.files.source import Source
from datasets.files.writing import write_table
from datasets.options import Options
from datasets.positions.anchors import read_anchors
from datasets.ranging import echo_survey
from datasets.ranging.builder import truth_by_row
from datasets.ranging.calibration import write_calibration
from datasets.ranging.echo_samples import read_samples
from datasets.recording import Recording
from datasets.simulators.venues import HAND_HEIGHT_M, Venue, position_columns
from wifi.echo import METRES_PER_CYCLE

CHIPSET = "bcm4318"
TRUE_OFFSETS_CYCLES = {1.0: 27854.0, 11.0: 18967.3}
"""Fakhreddine et al., Table I."""
NOISE_CYCLES = 4.0
"""The jitter of SIFS (section V)."""
WILD_SHARE = 0.02
WILD_CYCLES = 400.0
TIMEOUT_SHARE = 0.03
FRAMES_PER_VISIT = 20
FRAME_S = 0.002
ROUND_S = 1.0
POINTS = 11
WALKING_MPS = 1.0
FALLBACK_LOSS_DB = 48.0
"""A link with more path loss than this, counted from 1 m, falls back to 1 Mb/s."""
UNHEARD_LOSS_DB = 60.0


@dataclass(frozen=True, eq=False)
class Frames:
    """When each DATA frame goes out, to which anchor, and from where."""

    times_s: FloatArray
    anchors: NDArray[np.int64]
    devices_m: FloatArray
    segments: NDArray[np.int64] | None = None


def _rounds(venue: Venue, count: int) -> tuple[FloatArray, NDArray[np.int64]]:
    per_round = len(venue.anchors_m) * FRAMES_PER_VISIT
    rounds, frames = np.divmod(np.arange(count * per_round), per_round)
    return rounds * ROUND_S + frames * FRAME_S, frames // FRAMES_PER_VISIT


def standing(venue: Venue, rounds: int, rng: np.random.Generator) -> Frames:
    """At 11 points spread along the building, with a minute to move from one to the next."""
    length_m, depth_m, _ = venue.building.size_m
    x_m = 2.0 + (np.arange(POINTS) + rng.random(POINTS)) / POINTS * (length_m - 4.0)
    points_m = np.column_stack([x_m, rng.uniform(2.0, depth_m - 2.0, POINTS), np.full(POINTS, HAND_HEIGHT_M)])
    times_s, anchors = _rounds(venue, POINTS * rounds)
    points = np.repeat(np.arange(POINTS), len(times_s) // POINTS)
    return Frames(times_s + 60.0 * points, anchors, points_m.round(2)[points], points + 1)


def walking(venue: Venue, rounds: int, rng: np.random.Generator) -> Frames:
    times_s, anchors = _rounds(venue, rounds)
    return Frames(times_s, anchors, venue.walk(times_s, WALKING_MPS, rng))


def measured_cycles(paths_m: FloatArray, offsets_cycles: FloatArray | float, rng: np.random.Generator) -> FloatArray:
    """t_MEAS (eq. 1) in whole cycles, with the jitter of SIFS and some wild samples."""
    cycles = rng.normal(paths_m / METRES_PER_CYCLE + offsets_cycles, NOISE_CYCLES)
    is_wild = rng.random(len(cycles)) < WILD_SHARE
    return np.rint(cycles + is_wild * rng.uniform(-WILD_CYCLES, WILD_CYCLES, len(cycles)))


def multipath_m(distances_m: FloatArray, loss_db: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Each frame locks on the strongest path. The weaker the direct one, the more often that is an echo."""
    is_echo = rng.random(len(loss_db)) > 0.85 * np.exp(-loss_db / 20.0)
    return is_echo * rng.exponential(3.0 + 0.25 * distances_m)


def log_columns(
    venue: Venue, frames: Frames, rates_mbps: FloatArray | None, reach_db: float, rng: np.random.Generator
) -> dict[str, NDArray[Any]]:
    """The echo log with its truth. Without `rates_mbps`, each link's rate follows its loss."""
    anchors_m = np.array(venue.anchors_m)[frames.anchors]
    distances_m = np.linalg.norm(anchors_m - frames.devices_m, axis=1)
    added_m, loss_db = venue.building.obstruction(frames.devices_m, anchors_m)
    path_loss_db = 20.0 * np.log10(distances_m) + loss_db
    if rates_mbps is None:
        rates_mbps = np.where(path_loss_db > FALLBACK_LOSS_DB, 1.0, 11.0)
    offsets_cycles = np.where(rates_mbps == 1.0, TRUE_OFFSETS_CYCLES[1.0], TRUE_OFFSETS_CYCLES[11.0])
    cycles = measured_cycles(distances_m + added_m + multipath_m(distances_m, loss_db, rng), offsets_cycles, rng)
    timed_out = rng.random(len(cycles)) < TIMEOUT_SHARE
    columns = {
        "time_s": frames.times_s.round(3),
        "ap": np.array(venue.anchor_ids)[frames.anchors],
        "t_meas": np.where(timed_out, "", [f"0x{value:X}" for value in cycles.astype(int).tolist()]),
        "ack_rate_mbps": rates_mbps.astype(int),
        **position_columns(frames.devices_m),
        **({} if frames.segments is None else {"segment": frames.segments}),
    }
    return {name: values[path_loss_db <= reach_db] for name, values in columns.items()}


@dataclass(frozen=True)
class EchoScenario:
    venue: Venue
    walks: bool = False
    """A walk on which anchors come and go and rates change; otherwise 11 points at 11 Mb/s."""
    estimates_offsets: bool = False

    def __call__(self, folder: Path, seed: int) -> Recording:
        """Write the log, a survey at other points, and the calibration that the survey gives."""
        rng, venue = np.random.default_rng([seed, 2]), self.venue
        if self.walks:
            surveyed, tested = standing(venue, 6, rng), walking(venue, 150, rng)
            both_rates_mbps = np.where(surveyed.times_s // ROUND_S % 2, 1.0, 11.0)
            survey = log_columns(venue, surveyed, both_rates_mbps, UNHEARD_LOSS_DB, rng)
            log = log_columns(venue, tested, None, UNHEARD_LOSS_DB, rng)
        else:
            survey, log = (
                log_columns(venue, frames, np.full(len(frames.times_s), 11.0), np.inf, rng)
                for frames in (standing(venue, 8, rng), standing(venue, 20, rng))
            )
        anchors = venue.write_anchors(folder / "anchors.csv", [CHIPSET] * len(venue.anchors_m))
        survey_file = write_table(folder / "survey.csv", survey)
        options = Options(
            format="echo",
            anchors=anchors,
            calibration=self._calibrate(survey_file, anchors, folder / "calibration.json"),
            height_m=HAND_HEIGHT_M,
            motion="static",
            bounds_m=venue.building.bounds_m[:4],
            floor_plan=venue.building.write_floor_plan(folder / "plan.png"),
        )
        # The log has the truth in its own columns. This copy is for scoring a track of it.
        ends = np.append(np.diff(log["time_s"] // ROUND_S) > 0, True)
        truth = {name: values[ends] for name, values in log.items() if name not in ("ap", "t_meas", "ack_rate_mbps")}
        write_table(folder / "truth.csv", truth)
        return Recording(
            (write_table(folder / "echo.csv", log),),
            replace(options, motion="walk" if self.walks else "static"),
            (Recording((survey_file,), options),),
        )

    def _calibrate(self, survey: Path, anchors: Path, path: Path) -> Path:
        samples = read_samples([Source(survey)], strict=True)
        links = echo_survey.survey_links(samples, truth_by_row(samples, HAND_HEIGHT_M), read_anchors(anchors))
        offsets_cycles = {CHIPSET: TRUE_OFFSETS_CYCLES}
        if self.estimates_offsets:
            offsets_cycles = echo_survey.mean_offsets_cycles(echo_survey.link_offsets_cycles(links))
        return write_calibration(path, echo_survey.echo_calibration(links, offsets_cycles))
