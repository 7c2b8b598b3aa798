"""Small made-up recordings whose right answer is known."""

import numpy as np

from algorithms import PseudorangeEpoch, RangeEpoch, Scene, Trace

ROOM_M = np.array([[0.0, 0.0, 2.5], [20.0, 0.0, 2.5], [20.0, 15.0, 2.5], [0.0, 15.0, 2.5], [9.0, 7.0, 2.5]])
ON_EARTH_M = np.array([4_000_000.0, 900_000.0, 4_870_000.0])


def circle_m(times_s, radius_m=5.0, speed_mps=1.0):
    angles = times_s * speed_mps / radius_m
    return np.column_stack([10 + radius_m * np.cos(angles), 7 + radius_m * np.sin(angles), np.full(len(angles), 1.2)])


def ranging_trace(times_s, noise_m=0.0, anchors_m=ROOM_M, truth_m=None, seed=0, **scene):
    times_s = np.asarray(times_s, dtype=float)
    truth_m = circle_m(times_s) if truth_m is None else np.broadcast_to(truth_m, (len(times_s), 3))
    ids = tuple(f"ap{index}" for index in range(len(anchors_m)))
    ranges_m = np.linalg.norm(truth_m[:, None] - anchors_m, axis=2)
    ranges_m += np.random.default_rng(seed).normal(0, noise_m, ranges_m.shape)
    epochs = [
        RangeEpoch(time_s=time_s, anchor_ids=ids, anchors_m=anchors_m, ranges_m=row)
        for time_s, row in zip(times_s, ranges_m, strict=True)
    ]
    scene = Scene(track="ftm", anchor_ids=ids, anchors_m=anchors_m, **{"height_m": 1.2, **scene})
    return Trace(scene=scene, epochs=epochs, truth_m=truth_m)


def satellite_trace(times_s, noise_m=0.0, clock_m=0.0, systems="GGGGGGGG", offsets_m=0.0, speed_mps=10.0):
    """A drive in a straight line under satellites that stand still. The clock drifts by 0.3 ppm."""
    rng = np.random.default_rng(1)
    times_s = np.asarray(times_s, dtype=float)
    directions = ON_EARTH_M / np.linalg.norm(ON_EARTH_M) + rng.uniform(-0.7, 0.7, (len(systems), 3))
    satellites_m = ON_EARTH_M + 2.1e7 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    truth_m = ON_EARTH_M + np.outer(times_s, [0.0, speed_mps, 0.0])
    ranges_m = np.linalg.norm(truth_m[:, None] - satellites_m, axis=2) + offsets_m
    ranges_m += (5000.0 + 90.0 * times_s + clock_m)[:, None] + rng.normal(0, noise_m, ranges_m.shape)
    ids = tuple(f"{system}{index:02}" for index, system in enumerate(systems))
    cn0_dbhz = np.linspace(30, 48, len(ids))
    epochs = [
        PseudorangeEpoch(
            time_s=time_s,
            anchor_ids=ids,
            anchors_m=satellites_m,
            ranges_m=row,
            systems=list(systems),
            cn0_dbhz=cn0_dbhz,
        )
        for time_s, row in zip(times_s, ranges_m, strict=True)
    ]
    scene = Scene(track="gps", measurements={"cn0"}, systems="".join(dict.fromkeys(systems)))
    return Trace(scene=scene, epochs=epochs, truth_m=truth_m)
