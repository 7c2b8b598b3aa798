"""The Kalman filter over station clocks that every CToA estimator runs, and its parameters."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from algorithms.core import BeaconEpoch, Estimator, FloatArray, Scene, Unsupported, parameter, tracks_of
from algorithms.core.arrays import NOTHING, frozen
from algorithms.core.epochs import MAX_STATIONS
from algorithms.core.parameters import NOT_NEGATIVE, POSITIVE
from algorithms.ctoa.kernels.clocks import STATION
from algorithms.ctoa.kernels.filter import FILTER, LINK, NO_CLIENT, take_epoch
from algorithms.kernels.compiler import specialised
from wifi.constants import SPEED_OF_LIGHT_MPS

OFFSET_NOISE_M = 1e-15 * SPEED_OF_LIGHT_MPS
NANOSECOND_M = 1e-9 * SPEED_OF_LIGHT_MPS
_NO_IDS = frozen((), np.int64)


class BeaconEstimator(Estimator):
    """The defaults are those of Intel's released engine."""

    tracks = tracks_of("beacon")
    compiled = True

    client_sigma_ns: float = parameter(6.0, "Noise of a client's or tag's row", search=(1.0, 30.0), limits=POSITIVE)
    station_sigma_ns: float = parameter(3.0, "Noise of a row between stations", search=(0.5, 30.0), limits=POSITIVE)
    horizontal_noise_m: float = parameter(1.0, "Random walk in x and y, per √s", search=(0.1, 5.0), limits=NOT_NEGATIVE)
    vertical_noise_m: float = parameter(0.001, "Random walk in z, per √s", limits=NOT_NEGATIVE)
    drift_noise_ppb: float = parameter(
        100.0, "Random walk of a clock's drift, per √s", search=(0.5, 500.0), limits=POSITIVE
    )
    gate: float | None = parameter(
        None, "Skip a row whose innovation is over this many standard deviations", limits=POSITIVE
    )
    link_bias: bool = parameter(False, "Estimate the NLoS bias β of each link between stations", search=(False, True))


def check_stations(scene: Scene) -> None:
    if len(scene.anchor_ids) > MAX_STATIONS:
        raise Unsupported(f"{len(scene.anchor_ids):,} stations are more than the limit of {MAX_STATIONS}")


def check_client_mode(scene: Scene) -> None:
    """An estimator is scored on every epoch, so one that follows a client does not compete where there are tags."""
    check_stations(scene)
    if "tags" in scene.measurements:
        raise Unsupported("it follows a listening client, and there are tags; --drop-anchors tags leaves them out")


class BeaconFilter:
    """Each station's clock offset and drift, followed by the client's states with this mean and these deviations."""

    def __init__(
        self,
        scene: Scene,
        settings: BeaconEstimator,
        client_states: int = NO_CLIENT,
        mean_m: ArrayLike = (),
        sigmas_m: ArrayLike = (),
        *,
        track_clocks: bool = True,
    ) -> None:
        count = len(scene.anchor_ids)
        self.anchor_ids = scene.anchor_ids
        self.x: FloatArray = np.concatenate([np.zeros(2 * count), mean_m])
        self.P: FloatArray = np.diag(np.concatenate([np.zeros(2 * count), np.square(sigmas_m)]))
        self.stations = np.zeros(count, STATION)
        self.stations["position_m"] = scene.anchors_m
        self.links = np.zeros((count, count), LINK)
        self.state = np.zeros(1, FILTER)
        for name, value in {
            "client_states": client_states,
            "client_r": (settings.client_sigma_ns * NANOSECOND_M) ** 2,
            "station_r": (settings.station_sigma_ns * NANOSECOND_M) ** 2,
            "horizontal_q": settings.horizontal_noise_m**2,
            "vertical_q": settings.vertical_noise_m**2 if scene.height_m is None else 0.0,
            "offset_q": OFFSET_NOISE_M**2,
            "drift_q": (settings.drift_noise_ppb * NANOSECOND_M) ** 2,
            "gate": settings.gate or math.inf,
            "track_clocks": track_clocks,
            "link_bias": settings.link_bias,
        }.items():
            self.state[name] = value
        own = self.x, self.P, self.state, self.stations, self.links
        self._take = partial(specialised(take_epoch, *own, _NO_IDS, _NO_IDS, NOTHING, NOTHING), *own)

    def take(self, epoch: BeaconEpoch) -> None:
        self._take(epoch.transmitters, epoch.receivers, epoch.departures_s, epoch.arrivals_s)

    def just_heard(self) -> int | None:
        """The station whose `range_m` the last epoch has set, if its client row was used."""
        station = int(self.state["just_heard"][0])
        return None if station < 0 else station

    def tables(self) -> dict[str, dict[str, ArrayLike]]:
        """Each station's drift and reboots, and the bias of each link that has been measured both ways."""
        ids = np.array(self.anchor_ids, dtype=str)
        drifts_ppm = self.x[1 : 2 * len(ids) : 2] / SPEED_OF_LIGHT_MPS * 1e6
        tables: dict[str, dict[str, ArrayLike]] = {
            "clocks": {
                "station": ids,
                "drift_ppm": np.where(self.stations["known"], drifts_ppm, np.nan),
                "reboots": self.stations["reboots"].copy(),
            }
        }
        counts, means_m = self.links["count"], self.links["mean_m"]
        first, second = np.nonzero(np.triu(counts * counts.T))
        if len(first):
            biases_m = (means_m + means_m.T)[first, second] / 2
            tables["link_biases"] = {"station": ids[first], "other_station": ids[second], "bias_m": biases_m}
        return tables
