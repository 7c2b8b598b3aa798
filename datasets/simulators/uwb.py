"""A UWB tag that ranges to one anchor after another.

The errors are those of the training recordings against their truth: `hanyang-los-b3`, `labyrinth`, and the training
points of `hymn-uwb`. Three figures in a comment are theirs, in that order.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from algorithms import BoolArray, FloatArray, IntArray, Motion
from datasets.files.writing import write_table
from datasets.options import Options
from datasets.recording import Recording
from datasets.simulators.building import Building
from datasets.simulators.ftm import RandomField
from datasets.simulators.venues import HAND_HEIGHT_M, Venue, position_columns

STEP_S = 0.025
"""From one range to the next, on average (Hanyang)."""
NOISE_M = 0.05
"""From one range of an anchor to its next: 0.013, 0.047 and 0.094 m."""
MULTIPATH_M, MULTIPATH_LENGTH_M = 0.08, 1.0
"""What changes slowly with the place: 0.11 m over about 1.5 s (Hanyang), and 0.07 m (Labyrinth)."""
TAG_DELAY_M, TAG_DELAY_SPREAD_M = 0.09, 0.05
"""The offset that all anchors share: 0.03, 0.11 and 0.14 m."""
ANCHOR_DELAY_SPREAD_M = 0.04
"""Each anchor's own: 0.02 m (Hanyang) and 0.04 m (Labyrinth)."""
LEAST_DETOUR_M, FURTHER_DETOUR_M, DETOUR_LOG_SPREAD = 0.5, 0.22, 1.1
"""HYMN's links that are over 0.5 m long have a median of 0.72 m, and a quarter of them exceed 1 m."""
SHADOW_LENGTH_M = 3.0
"""How far a blocked path lasts. This one is assumed: HYMN's tag stands still."""
OUTLIER_SHARE, OUTLIER_M = 0.003, 10.0
"""Hanyang's share and size. They are of either sign in HYMN."""
LOST_SHARE, LOST_IN_A_ROW = 0.08, 3.0
"""Hanyang's anchors lose 5 to 15% of their ranges, 2.4 to 3.3 in a row."""


@dataclass(frozen=True, eq=False)
class Ranges:
    """One row per range that arrived."""

    times_s: FloatArray
    anchors: IntArray
    tags_m: FloatArray
    ranges_m: FloatArray


@dataclass(frozen=True)
class UwbScenario:
    venue: Venue
    speed_mps: float
    blocked_share: float
    """Of the paths: 0.5%, 3% and 22%."""
    scale_error: float = 0.0
    height_m: float | None = HAND_HEIGHT_M
    motion: Motion = "walk"
    duration_s: float = 120.0

    def ranges(self, seed: int, walk: int) -> Ranges:
        """Walks of one seed share the radios' delays, and the venue's multipath and obstacles."""
        from scipy.special import ndtri

        count = len(self.venue.anchors_m)
        of_venue, rng = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1, walk])
        delays_m = of_venue.normal(of_venue.normal(TAG_DELAY_M, TAG_DELAY_SPREAD_M), ANCHOR_DELAY_SPREAD_M, count)
        multipath = RandomField(count, MULTIPATH_LENGTH_M, of_venue)
        shadow, detour = (RandomField(count, SHADOW_LENGTH_M, of_venue) for _ in range(2))

        rounds = round(self.duration_s / STEP_S / count)
        anchors = np.tile(np.arange(count), rounds)
        times_s = np.cumsum(STEP_S * rng.uniform(0.6, 1.4, len(anchors))).round(4)
        tags_m = self.venue.walk(times_s, self.speed_mps, rng)
        distances_m = np.linalg.norm(np.array(self.venue.anchors_m)[anchors] - tags_m, axis=1)

        blocked = shadow(anchors, tags_m) < ndtri(self.blocked_share)
        detours_m = LEAST_DETOUR_M + FURTHER_DETOUR_M * np.exp(DETOUR_LOG_SPREAD * detour(anchors, tags_m))
        biases_m = delays_m[anchors] + MULTIPATH_M * multipath(anchors, tags_m) + blocked * detours_m
        ranges_m = rng.normal((1.0 + self.scale_error) * distances_m + biases_m, NOISE_M)
        ranges_m += (rng.random(len(anchors)) < OUTLIER_SHARE) * rng.normal(0.0, OUTLIER_M, len(anchors))
        heard = ~_dropouts(rounds, count, rng).ravel() & (ranges_m > 0.0)
        return Ranges(times_s[heard], anchors[heard], tags_m[heard], ranges_m[heard])

    def __call__(self, folder: Path, seed: int) -> Recording:
        """Write the log with its truth, and another to train on."""
        anchors = self.venue.write_anchors(folder / "anchors.csv")
        options = Options(format="ranges", track="uwb", anchors=anchors, height_m=self.height_m, motion=self.motion)
        walk, survey = (self.ranges(seed, number) for number in range(2))
        log = write_table(folder / "ranges.csv", self._columns(walk))
        truth = write_table(folder / "truth.csv", {"time_s": walk.times_s, **position_columns(walk.tags_m)})
        surveyed = write_table(folder / "survey.csv", self._columns(survey) | position_columns(survey.tags_m))
        return Recording((log,), replace(options, truth=truth), (Recording((surveyed,), options),))

    def _columns(self, ranges: Ranges) -> dict[str, FloatArray]:
        anchors = np.array(self.venue.anchor_ids)[ranges.anchors]
        return {"time_s": ranges.times_s, "anchor": anchors, "range_m": ranges.ranges_m.round(3)}


def _dropouts(rounds: int, anchors: int, rng: np.random.Generator) -> BoolArray:
    """For each round and anchor, by a Markov chain of two states (Gilbert's channel)."""
    recovers = 1.0 / LOST_IN_A_ROW
    fails = recovers * LOST_SHARE / (1.0 - LOST_SHARE)
    draws, lost = rng.random((rounds, anchors)), np.zeros((rounds, anchors), dtype=bool)
    for row in range(1, rounds):
        lost[row] = np.where(lost[row - 1], draws[row] >= recovers, draws[row] < fails)
    return lost


WORKSHOP = Venue(
    Building((30.0, 18.0, 4.0)),
    (
        *((0.5, 0.5, 2.6), (15, 0.3, 2.4), (29.5, 0.5, 2.6), (29.7, 9, 2.5)),
        *((29.5, 17.5, 2.6), (15, 17.7, 2.4), (0.5, 17.5, 2.6), (0.3, 9, 2.5)),
    ),
    tuple((x, y, HAND_HEIGHT_M) for x, y in ((4, 3), (26, 3), (26, 8), (11, 9), (12, 13), (25, 14), (24, 16), (4, 15))),
)

FLYING_ROOM = Venue(
    Building((10.0, 8.0, 4.5)),
    tuple((x, y, z) for z in (0.2, 4.2) for x, y in ((0, 0), (10, 0), (10, 8), (0, 8))),
    tuple(
        (5 + 3.8 * np.sin(turn), 4 + 2.8 * np.sin(2 * turn), 2.2 + 1.4 * np.sin(3 * turn + 1))
        for turn in np.linspace(0.0, 2 * np.pi, 200, endpoint=False)
    ),
)

YARD = Venue(
    Building((45.0, 30.0, 3.0)),
    ((0, 0, 2.0), (6, 0, 1.6), (6, 5, 2.0), (0, 5, 1.6)),
    tuple((x, y, HAND_HEIGHT_M) for x, y in ((3, 2.5), (14, -6), (36, -8), (40, 10), (22, 18), (2, 14))),
)
