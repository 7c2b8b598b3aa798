"""CToA recordings to test with, ways to disturb them, and Intel's filter as a competent user writes it on filterpy."""

from dataclasses import replace
from decimal import Decimal

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from datasets.simulators.ctoa import Network
from datasets.simulators.ctoa_venues import SMALL_OFFICE

C = 299_792_458.0
SMALL = Network(venue=SMALL_OFFICE, duration_s=20.0, rate_hz=5.0, nearest=None)
TX, RX, DEPARTURE, ARRIVAL = 2, 3, 10, 11


def read_cells(path):
    return [[cell.strip() for cell in line.split(",")] for line in path.read_text().splitlines()]


def write_cells(path, rows):
    path.write_text("".join(",".join(row) + "\n" for row in rows))
    return path


def with_seconds_added(rows, clock, seconds, from_row=0):
    """The cells of a file in which this clock jumps."""
    rows = [list(row) for row in rows]
    for row in rows[from_row:]:
        for who, stamp in ((TX, DEPARTURE), (RX, ARRIVAL)):
            if row[who] == str(clock):
                row[stamp] = str(Decimal(row[stamp]) + Decimal(seconds))
    return rows


def with_scene(trace, **changes):
    return replace(trace, scene=replace(trace.scene, **changes))


def rebooted(trace, clock, from_epoch, jump_s, ppm=0.0):
    """The trace in which this clock (a station's index, or −1 for the client) jumps, and may change its rate."""

    def changed(epoch):
        sent_s, heard_s = (stamps_s * (1 + 1e-6 * ppm) + jump_s for stamps_s in (epoch.departures_s, epoch.arrivals_s))
        return replace(
            epoch,
            time_s=epoch.time_s + (jump_s if clock < 0 else 0.0),
            departures_s=np.where(epoch.transmitters == clock, sent_s, epoch.departures_s),
            arrivals_s=np.where(epoch.receivers == clock, heard_s, epoch.arrivals_s),
        )

    return replace(trace, epochs=(*trace.epochs[:from_epoch], *map(changed, trace.epochs[from_epoch:])))


def only_rows(epoch, kept):
    names = ("transmitters", "receivers", "departures_s", "arrivals_s")
    return replace(epoch, **{name: getattr(epoch, name)[kept] for name in names})


def filterpy_track(trace):
    """The position and its covariance after each epoch. The state is [x, y, z, offset₁, drift₁, …] in metres."""
    stations_m = trace.scene.anchors_m
    count = len(stations_m)
    size = 3 + 2 * count
    offsets, drifts = np.arange(3, size, 2), np.arange(4, size, 2)
    ekf = ExtendedKalmanFilter(dim_x=size, dim_z=1)
    ekf.x = np.concatenate([trace.scene.start_m, np.zeros(2 * count)])
    ekf.P = np.diag([3.0, 3.0, 0.5] + [0.0, 0.0] * count) ** 2
    Q_per_s = np.diag([1.0, 1.0, 0.001] + [1e-15 * C, 1e-7 * C] * count) ** 2
    client_R, station_R = np.array([[(6e-9 * C) ** 2]]), np.array([[(3e-9 * C) ** 2]])
    baselines_m = np.linalg.norm(stations_m[:, None] - stations_m, axis=2)
    link_H = np.eye(size)[offsets][None, :, None] - np.eye(size)[offsets][:, None, None]

    def link_jacobian(x, tx, rx):
        return link_H[tx, rx]

    def link_model(x, tx, rx):
        return baselines_m[tx, rx] + x[3 + 2 * rx] - x[3 + 2 * tx]

    def client_jacobian(x, tx):
        H, vector = np.zeros((1, size)), x[:3] - stations_m[tx]
        H[0, :3], H[0, 3 + 2 * tx] = vector / np.linalg.norm(vector), -1.0
        return H

    def client_model(x, tx):
        return np.linalg.norm(x[:3] - stations_m[tx]) - x[3 + 2 * tx]

    def start_clock(station, offset_m):
        known.add(station)
        clock = slice(3 + 2 * station, 5 + 2 * station)
        ekf.x[clock] = offset_m, 0.0
        ekf.P[clock], ekf.P[:, clock] = 0.0, 0.0
        ekf.P[clock, clock] = np.diag([10e-3 * C, 100e-6 * C]) ** 2

    known, time_s, packet, positions, covariances = set(), None, None, [], []
    for epoch in trace.epochs:
        columns = (epoch.transmitters, epoch.receivers, epoch.departures_s, epoch.arrivals_s)
        for tx, rx, departure_s, arrival_s in zip(*(column.tolist() for column in columns), strict=True):
            z = C * (arrival_s - departure_s)
            if tx not in known:
                if rx < 0 or rx in known:
                    time_s = arrival_s if time_s is None else time_s
                    start_clock(tx, (ekf.x[3 + 2 * rx] if rx >= 0 else 0.0) - z)
                continue
            if rx >= 0 and rx not in known:
                start_clock(rx, ekf.x[3 + 2 * tx] + z)
                continue
            if (tx, departure_s) != packet:
                packet = tx, departure_s
                dt = max(0.0, (departure_s - time_s - ekf.x[3 + 2 * tx] / C) / (1 + ekf.x[4 + 2 * tx] / C))
                time_s += dt
                ekf.F[offsets, drifts], ekf.Q = dt, dt * Q_per_s
                ekf.predict()
            if rx < 0:
                ekf.update(z, client_jacobian, client_model, client_R, tx, tx)
            else:
                ekf.update(z, link_jacobian, link_model, station_R, (tx, rx), (tx, rx))
        positions.append(ekf.x[:3].copy())
        covariances.append(ekf.P[:3, :3].copy())
    return np.array(positions), np.array(covariances)
