"""A CToA network, simulated beacon by beacon and written in Intel's layout."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from algorithms import BoolArray, FloatArray, IntArray
from algorithms.core.epochs import CLIENT
from datasets.files.writing import write_table
from datasets.options import Options
from datasets.recording import Recording
from datasets.simulators.venues import Venue, position_columns
from wifi import ctoa_protocol as protocol
from wifi.constants import SPEED_OF_LIGHT_MPS
from wifi.ctoa_schedule import Schedule, ScheduleKind, make_schedule

SPEED_MPS = 1.0
MULTIPATH_M_PER_DB = 0.05
"""The weaker the direct path, the later the one that is timed: the mean of an exponential excess."""
ALL_LOST_DB = 100.0
"""Walls lose frames in proportion to their attenuation, and all of them at this much."""
CLIENT_ID = -1


@dataclass(frozen=True, kw_only=True)
class Network:
    """The defaults are the whitepaper's: clocks, rate and neighbours from section IV, noise from section III-B."""

    venue: Venue
    duration_s: float = 120.0
    schedule: ScheduleKind = "random"
    rate_hz: float = 2.0
    nearest: int | None = 4
    """How many stations a client, tag or station is in touch with. None means all."""
    accuracy_ppm: float = 10.0
    drift_noise_ppb: float = 1.0
    """Per √s."""
    client_sigma_m: float = 1.5
    station_sigma_m: float = 0.6
    loss: float = 0.0
    """The share of frames that are lost in line of sight."""
    relays: int = 0
    """How often stations pass on each other's reports."""
    packet_id_bits: int = 8
    client: bool = True
    tags: int = 0
    tag_rate_hz: float = 1.0
    moving_tags: float = 0.2
    """The share of tags that go round the venue's route. The others stand still."""

    def write(self, folder: Path, seed: int = 0) -> Recording:
        """Write the beacons, with the stations and the truth once more in files of their own, and a floor plan."""
        rows = simulate(self, seed)
        stations_m, building = np.array(self.venue.anchors_m), self.venue.building
        write_table(folder / "anchors.csv", {"id": np.arange(len(stations_m)) + 1, **position_columns(stations_m)})
        write_table(folder / "truth.csv", _truth_columns(rows, bool(self.tags)))
        options = Options(
            format="ctoa",
            height_m=self.venue.route_m[0][2],
            motion="walk",
            bounds_m=building.bounds_m,
            floor_plan=building.write_floor_plan(folder / "floor-plan.png"),
        )
        return Recording(
            (write_table(folder / "beacons.csv", _intel_columns(rows, stations_m), header=False),), options
        )


@dataclass(frozen=True, eq=False)
class Receptions:
    """Stations count from 1. The client is −1 as a receiver, and tags are negative as transmitters."""

    sent_s: FloatArray
    """The true time."""
    packet_ids: IntArray
    transmitters: IntArray
    receivers: IntArray
    departures_s: FloatArray
    arrivals_s: FloatArray
    truth_m: FloatArray
    """The position of the row's tag, or else of the client."""
    epoch_times_s: FloatArray
    """The time of the epoch that the row locates, on one row of each; NaN on the others."""


def simulate(network: Network, seed: int = 0) -> Receptions:
    """The rows that reach the client or, where there are tags, the server; in the order of the beacons."""
    air = _Air(network, np.random.default_rng(seed))
    parts = [air.station_beacons(), *([air.tag_beacons()] if network.tags else [])]
    columns = [np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Receptions)]
    order = np.argsort(columns[0], kind="stable")
    return Receptions(*(column[order] for column in columns))


class _Air:
    """Clock 0 is the client's, and the stations' follow, so that a station's id is its clock."""

    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        self.network, self.rng = network, rng
        self.stations_m = np.array(network.venue.anchors_m, dtype=float).round(3)
        self.count = len(self.stations_m)
        self.clocks = self._clocks(1 + self.count, network.drift_noise_ppb)
        self.modulus = 2**network.packet_id_bits

    def station_beacons(self) -> Receptions:
        network = self.network
        plan = make_schedule(network.schedule, self.count, network.rate_hz, network.duration_s, self.rng)
        ids = protocol.packet_ids(plan.transmitters, self.modulus, self.rng)
        client_m = network.venue.walk(plan.times_s, SPEED_MPS, self.rng)
        link_paths_m, link_chances = self._links()
        heard = plan.tuned_in & (self.rng.random(plan.tuned_in.shape) < link_chances[plan.transmitters])
        client_paths_m, chances = self._paths(client_m, self.stations_m[plan.transmitters])
        in_reach = self._in_reach(client_m)[np.arange(len(ids)), plan.transmitters]
        client_heard = in_reach & plan.reports & (self.rng.random(len(ids)) < chances) & network.client

        # The last column stands for the client.
        beacons, columns = np.nonzero(np.column_stack([self._reported(plan, ids, heard, client_heard), client_heard]))
        by_client, senders, sent_s = columns == self.count, plan.transmitters[beacons], plan.times_s[beacons]
        paths_m = np.where(by_client, client_paths_m[beacons], link_paths_m[senders, columns % self.count])
        receivers = np.where(by_client, CLIENT_ID, columns + 1)
        sigmas_m = np.where(by_client, network.client_sigma_m, network.station_sigma_m)
        arrivals_s = self._arrivals_s(receivers, sent_s, paths_m, sigmas_m)
        departures_s = self.clocks.read_s(senders + 1, sent_s)
        truth_m, times_s = client_m[beacons] * network.client, np.where(by_client, arrivals_s, np.nan)
        return Receptions(sent_s, ids[beacons], senders + 1, receivers, departures_s, arrivals_s, truth_m, times_s)

    def tag_beacons(self) -> Receptions:
        network, rng = self.network, self.rng
        wakes = np.arange(round(network.duration_s * network.tag_rate_hz))
        phases = rng.uniform(0, 0.9, (network.tags, 1)) + rng.uniform(0, 0.1, (network.tags, len(wakes)))
        by_tag_s = (wakes + phases) / network.tag_rate_hz
        places_m = np.concatenate([self._tag_positions_m(tag, times_s) for tag, times_s in enumerate(by_tag_s)])
        tags, times_s = np.repeat(np.arange(network.tags), len(wakes)), by_tag_s.ravel()
        ids = protocol.packet_ids(tags, self.modulus, rng)
        beacons, stations = np.nonzero(self._in_reach(places_m))
        paths_m, chances = self._paths(places_m[beacons], self.stations_m[stations])
        heard = rng.random(len(beacons)) < chances
        beacons, receivers = beacons[heard], stations[heard] + 1
        sent_s = times_s[beacons]
        is_first = np.diff(beacons, prepend=-1) != 0
        return Receptions(
            sent_s,
            ids[beacons],
            -1 - tags[beacons],
            receivers,
            self._clocks(network.tags, 0.0).read_s(tags[beacons], sent_s),
            self._arrivals_s(receivers, sent_s, paths_m[heard], network.client_sigma_m),
            places_m[beacons],
            np.where(is_first, self.clocks.read_s(np.ones_like(beacons), sent_s), np.nan),
        )

    def _clocks(self, count: int, drift_noise_ppb: float) -> protocol.Clocks:
        network = self.network
        return protocol.free_running_clocks(
            count, network.duration_s + 1.0, network.accuracy_ppm, drift_noise_ppb, self.rng
        )

    def _tag_positions_m(self, tag: int, times_s: FloatArray) -> FloatArray:
        venue = self.network.venue
        if tag < round(self.network.moving_tags * self.network.tags):
            return venue.walk(times_s, SPEED_MPS, self.rng)
        x_m, y_m, _ = self.rng.uniform(self.stations_m.min(axis=0), self.stations_m.max(axis=0))
        return np.tile([x_m, y_m, venue.route_m[0][2]], (len(times_s), 1))

    def _in_reach(self, places_m: FloatArray) -> BoolArray:
        distances_m = np.linalg.norm(places_m[:, None] - self.stations_m, axis=2)
        return protocol.among_nearest(distances_m, self.network.nearest)

    def _paths(self, from_m: FloatArray, to_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The length of each path with its NLoS bias, and the chance that a frame gets through."""
        added_m, loss_db = self.network.venue.building.obstruction(from_m, to_m)
        biases_m = added_m + self.rng.exponential(MULTIPATH_M_PER_DB * loss_db)
        chances = (1.0 - self.network.loss) * np.clip(1.0 - loss_db / ALL_LOST_DB, 0.0, 1.0)
        return np.linalg.norm(to_m - from_m, axis=1) + biases_m, chances

    def _links(self) -> tuple[FloatArray, FloatArray]:
        """Paths and chances between stations, the same both ways. Neighbours hear each other."""
        first, second = np.triu_indices(self.count, 1)
        paths_m, chances = np.zeros((2, self.count, self.count))
        paths_m[first, second], chances[first, second] = self._paths(self.stations_m[first], self.stations_m[second])
        distances_m = np.linalg.norm(self.stations_m[:, None] - self.stations_m, axis=2)
        np.fill_diagonal(distances_m, np.inf)
        near = protocol.among_nearest(distances_m, self.network.nearest)
        return paths_m + paths_m.T, (chances + chances.T) * (near | near.T)

    def _reported(self, plan: Schedule, ids: IntArray, heard: BoolArray, client_heard: BoolArray) -> BoolArray:
        """The receptions whose arrival reaches the client in a report, and finds its departure there."""
        if self.network.tags:
            return heard  # a server collects every station's log
        carriers = protocol.next_reports(plan)
        delivered = protocol.reports_delivered(carriers, heard, client_heard, self.network.relays)
        announced = np.flatnonzero(delivered[:-1] | delivered[carriers[np.arange(len(ids)), plan.transmitters]])
        beacons, stations = np.nonzero(heard & delivered[carriers])
        arrivals, departures = (
            protocol.Log(plan.transmitters[logged], ids[logged], plan.times_s[logged])
            for logged in (beacons, announced)
        )
        half_a_wrap_s = 0.5 * self.modulus * plan.times_s[-1] * self.count / len(ids)
        matched = protocol.match_timestamps(arrivals, departures, half_a_wrap_s) >= 0
        reported = np.zeros_like(heard)
        reported[beacons[matched], stations[matched]] = True
        return reported

    def _arrivals_s(
        self, receivers: IntArray, sent_s: FloatArray, paths_m: FloatArray, sigmas_m: FloatArray | float
    ) -> FloatArray:
        flights_s = self.rng.normal(paths_m, sigmas_m) / SPEED_OF_LIGHT_MPS
        return self.clocks.read_s(np.maximum(receivers, 0), sent_s + flights_s)


def _intel_columns(rows: Receptions, stations_m: FloatArray) -> dict[str, FloatArray | IntArray]:
    places_m = np.vstack([np.zeros(3), stations_m])
    return {
        "packet_id": rows.packet_ids,
        "type": (rows.receivers != CLIENT_ID).astype(np.int64),
        "tx_id": rows.transmitters,
        "rx_id": rows.receivers,
        **{
            f"{end}_{name}": column
            for end, ids in (("tx", rows.transmitters), ("rx", rows.receivers))
            for name, column in position_columns(places_m[np.maximum(ids, 0)]).items()
        },
        "tx_time_s": rows.departures_s.round(12),
        "rx_time_s": rows.arrivals_s.round(12),
        **position_columns(rows.truth_m),
    }


def _truth_columns(rows: Receptions, has_tags: bool) -> dict[str, FloatArray]:
    located = np.isfinite(rows.epoch_times_s)
    columns = {"time_s": rows.epoch_times_s[located].round(12), **position_columns(rows.truth_m[located])}
    senders = rows.transmitters[located]
    return {**columns, "target": np.where(senders < 0, senders.astype(str), CLIENT)} if has_tags else columns
