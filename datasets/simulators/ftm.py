"""A phone that ranges to every responder twice a second.

In a house the bias comes from the walls, the floors and the user's body, and never from the observation model
that the estimators assume.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from algorithms import FloatArray, IntArray
from datasets.files.writing import write_table
from datasets.options import Options
from datasets.recording import Recording
from datasets.simulators.building import Material
from datasets.simulators.venues import HAND_HEIGHT_M, Venue, position_columns
from wifi.signal_strength import free_space_rssi_dbm

SWEEP_S = 0.5
BURST_S = 0.02
WALKING_MPS = 0.8
BODY = Material(0.23, 40.0, 10.0)
"""It adds 1.2 m (Horn, section 7)."""
BODY_HALF_ANGLE_RAD = np.radians(40.0)
NOISE_M = 0.15
FADING_ERROR_M = 0.25
DIRECT_PATH_LOST_DB = 20.0
"""Beyond this loss a reflection is timed instead, and its detour grows with the loss."""
DETOUR_M_PER_DB = 0.1
SENSITIVITY_DBM = -90.0
FAILURE_SHARE = 0.02
OUTLIER_SHARE = 0.005
FRAMES_PER_BURST = 8
_FIRST_SECOND = 1_741_082_400
"""2025-03-04, 10:00 UTC."""


@dataclass(frozen=True, eq=False)
class Bursts:
    """One row per burst. The range is 0 where it failed, as phones write it."""

    times_s: FloatArray
    anchors: IntArray
    devices_m: FloatArray
    ranges_m: FloatArray
    sigmas_m: FloatArray
    rssi_dbm: FloatArray


class RandomField:
    """A standard Gaussian that is fixed for each anchor and place, and changes over about `length_m`."""

    def __init__(self, anchors: int, length_m: float, rng: np.random.Generator, waves: int = 24) -> None:
        self.wave_vectors = rng.normal(0.0, 1.0 / length_m, (anchors, waves, 3))
        self.phases = rng.uniform(0.0, 2 * np.pi, (anchors, waves))

    def __call__(self, anchors: IntArray, positions_m: FloatArray) -> FloatArray:
        angles = np.einsum("nwk,nk->nw", self.wave_vectors[anchors], positions_m) + self.phases[anchors]
        return np.cos(angles).sum(axis=1) * np.sqrt(2.0 / angles.shape[1])


def body_shadow(headings_m: FloatArray, rays_m: FloatArray) -> FloatArray:
    """The share of the body's thickness on each ray: 1 for an anchor straight behind the user, 0 beside or ahead."""
    lengths_m2 = np.linalg.norm(headings_m, axis=1) * np.linalg.norm(rays_m, axis=1)
    behind_rad = np.arccos(np.clip(-(headings_m * rays_m).sum(axis=1) / np.maximum(lengths_m2, 1e-12), -1.0, 1.0))
    return np.sqrt(np.maximum(0.0, 1.0 - (behind_rad / BODY_HALF_ANGLE_RAD) ** 2))


def _schedule(venue: Venue, duration_s: float, rng: np.random.Generator) -> tuple[FloatArray, IntArray, FloatArray]:
    sweeps, anchors = np.divmod(np.arange(round(duration_s / SWEEP_S) * len(venue.anchors_m)), len(venue.anchors_m))
    times_s = (sweeps * SWEEP_S + anchors * BURST_S).round(3)
    return times_s, anchors, venue.walk(times_s, WALKING_MPS, rng)


def gaussian_bursts(venue: Venue, duration_s: float, seed: int, walk: int) -> Bursts:
    """The textbook case: 1 m of independent noise, and nothing else."""
    rng = np.random.default_rng([seed, 1, walk])
    times_s, anchors, devices_m = _schedule(venue, duration_s, rng)
    distances_m = np.linalg.norm(np.array(venue.anchors_m)[anchors] - devices_m, axis=1)
    rssi_dbm = free_space_rssi_dbm(distances_m) + rng.normal(-4.0, 2.0, len(times_s))
    return Bursts(times_s, anchors, devices_m, rng.normal(distances_m, 1.0), np.ones(len(times_s)), rssi_dbm)


def indoor_bursts(venue: Venue, duration_s: float, seed: int, walk: int) -> Bursts:
    """Walks of one seed share the building's fading and reflections."""
    of_building, rng = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1, walk])
    fading, reflection = (RandomField(len(venue.anchors_m), length_m, of_building) for length_m in (0.3, 1.5))
    times_s, anchors, devices_m = _schedule(venue, duration_s, rng)
    count, anchors_m = len(times_s), np.array(venue.anchors_m)[anchors]
    distances_m = np.linalg.norm(anchors_m - devices_m, axis=1)
    added_m, loss_db = venue.building.obstruction(devices_m, anchors_m)
    shadow = body_shadow(np.gradient(devices_m, times_s, axis=0) * [1.0, 1.0, 0.0], anchors_m - devices_m)
    added_m += shadow * BODY.added_path_m(np.ones(count))
    detour_m = (
        DETOUR_M_PER_DB * np.maximum(0.0, loss_db - DIRECT_PATH_LOST_DB) * np.exp(reflection(anchors, devices_m) / 2)
    )
    # The signal that is timed has found a way round, so the loss levels off.
    loss_db = np.minimum(loss_db, DIRECT_PATH_LOST_DB + (loss_db - DIRECT_PATH_LOST_DB) / 3) + shadow * BODY.loss_db
    rssi_dbm = free_space_rssi_dbm(np.maximum(distances_m, 0.3)) - loss_db - np.abs(rng.normal(0.0, 4.0, count))
    sigmas_m = NOISE_M * np.maximum(1.0, 10.0 ** ((-70.0 - rssi_dbm) / 40.0))
    ranges_m = rng.normal(distances_m + added_m + detour_m + FADING_ERROR_M * fading(anchors, devices_m), sigmas_m)
    ranges_m += (rng.random(count) < OUTLIER_SHARE) * rng.exponential(15.0, count)
    ranges_m[(rng.random(count) < FAILURE_SHARE) | (rssi_dbm < SENSITIVITY_DBM)] = 0.0
    return Bursts(times_s, anchors, devices_m, ranges_m, sigmas_m * np.sqrt(rng.chisquare(6, count) / 6), rssi_dbm)


def write_ranges(path: Path, bursts: Bursts, venue: Venue, *, with_truth: bool = False) -> Path:
    columns = {
        "time_s": bursts.times_s,
        "anchor": np.array(venue.anchor_ids)[bursts.anchors],
        "range_m": bursts.ranges_m.round(3),
        "sigma_m": bursts.sigmas_m.round(3),
        "rssi_dbm": bursts.rssi_dbm.round().astype(int),
    }
    return write_table(path, {**columns, **position_columns(bursts.devices_m)} if with_truth else columns)


def write_wifirttscanx(path: Path, bursts: Bursts, venue: Venue) -> Path:
    """The columns of the app that matter to a reader. The log starts at `_FIRST_SECOND`."""
    moments = np.datetime64(_FIRST_SECOND, "s") + np.rint(bursts.times_s * 1e3).astype("timedelta64[ms]")
    cells = "T".join(np.datetime_as_string(moments).tolist()).replace(":", "-").split("T")
    dates, times = cells[::2], cells[1::2]
    columns: dict[str, ArrayLike] = {
        "Date": dates,
        "Time": times,
        "Distance": bursts.ranges_m.round(3),
        "St Dev": bursts.sigmas_m.round(3),
        "Successes": np.where(bursts.ranges_m == 0.0, 0, FRAMES_PER_BURST - 1),
        "Attempts": np.full(len(dates), FRAMES_PER_BURST),
        "RSSI(range)": bursts.rssi_dbm.round().astype(int),
        "BSSID": np.array(venue.anchor_ids)[bursts.anchors],
    }
    return write_table(path, columns)


@dataclass(frozen=True)
class FtmScenario:
    venue: Venue
    bursts: Callable[[Venue, float, int, int], Bursts]
    duration_s: float
    android: bool = False
    """Whether the log is in WifiRttScanX's layout, and not the plain one."""

    def __call__(self, folder: Path, seed: int) -> Recording:
        """Write the walk with its truth, and another walk to train on."""
        venue, building = self.venue, self.venue.building
        walk, survey = (self.bursts(venue, self.duration_s, seed, number) for number in range(2))
        log = (write_wifirttscanx if self.android else write_ranges)(folder / "ranges.csv", walk, venue)
        truth = {"time_s": walk.times_s + _FIRST_SECOND * self.android, **position_columns(walk.devices_m)}
        has_storeys = len(building.floors_m) > 1
        options = Options(
            format="ranges",
            anchors=venue.write_anchors(folder / "anchors.csv"),
            height_m=None if has_storeys else HAND_HEIGHT_M,
            floors_m=building.floors_m if has_storeys else (),
            motion="walk",
            bounds_m=building.bounds_m if has_storeys else building.bounds_m[:4],
            floor_plan=building.write_floor_plan(folder / "plan.png") if building.walls else None,
        )
        training = Recording((write_ranges(folder / "survey.csv", survey, venue, with_truth=True),), options)
        layout = "wifirttscanx" if self.android else "ranges"
        tested = replace(options, format=layout, truth=write_table(folder / "truth.csv", truth))
        return Recording((log,), tested, (training,))
