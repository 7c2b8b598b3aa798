"""Invariants that hold for every format and every estimator."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import algorithms
import datasets
from algorithms import BeaconEpoch
from algorithms.classic.kernels.ekf import advance
from algorithms.kernels.range_model import clock_slots
from datasets.loading import opened, resolve
from tests import MUTATIONS
from tests.scenes import ranging_trace, satellite_trace
from tests.tracking import track

PIECES = [
    b"",
    b"\n",
    b",",
    b";",
    b"-",
    b".",
    b" ",
    b"0",
    b"9" * 25,
    b"e99",
    b"nan",
    b"\x00",
    b"\xff",
    b'"',
    b">",
    b"-1",
]
MUTATION = st.tuples(
    st.integers(0, 99), st.integers(0, 10**6), st.integers(0, 12) | st.just(10**6), st.sampled_from(PIECES)
)


@pytest.fixture(
    scope="module", params=["sim-gps-drive", "sim-echo-walk", "sim-ftm", "sim-ftm-house", "sim-ctoa-office"]
)
def small_recording(request):
    """A simulator's files, cut down to their first lines."""
    with opened(resolve(request.param)) as recording:
        recording = replace(recording, training=(), options=replace(recording.options, floor_plan=None))
        for path in recording.files:
            if not path.name.endswith("nav"):
                path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:300]))
        assert recording.read().epochs
        yield recording, {path: path.read_bytes() for path in recording.inputs}


@settings(
    max_examples=MUTATIONS,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(mutations=st.lists(MUTATION, min_size=1, max_size=4))
def test_a_mutated_or_cut_file_gives_a_trace_or_an_input_error(small_recording, mutations):
    recording, originals = small_recording
    files = dict(originals)
    for which, place, length, piece in mutations:
        path = list(files)[which % len(files)]
        start = place % (len(files[path]) + 1)
        files[path] = files[path][:start] + piece + files[path][start + length :]
    for path, content in files.items():
        path.write_bytes(content)
    with contextlib.suppress(datasets.InputError):
        assert np.isfinite(recording.read().times_s).all()


def moved(trace, turn, shift_m):
    scene = trace.scene
    anchors_m = scene.anchors_m @ turn.T + shift_m
    bounds_m = np.sort(scene.bounds_m @ turn.T + shift_m, axis=0) if np.allclose(turn, turn.round()) else None
    start_m = None if scene.start_m is None else turn @ scene.start_m + shift_m
    scene = replace(scene, anchors_m=anchors_m, bounds_m=bounds_m, start_m=start_m)
    epochs = [
        e if isinstance(e, BeaconEpoch) else replace(e, anchors_m=e.anchors_m @ turn.T + shift_m) for e in trace.epochs
    ]
    return replace(trace, scene=scene, epochs=epochs)


@pytest.fixture(scope="module")
def traces():
    walk = ranging_trace(np.arange(60) / 2, noise_m=0.5, measurements={"rssi"})
    walk = replace(walk, epochs=[replace(epoch, rssi_dbm=-40 - epoch.ranges_m) for epoch in walk.epochs])
    return {
        "ftm": walk,
        "ctoa": datasets.load("sim-ctoa-office", to_s=15),
        "tags": datasets.load("sim-ctoa-tags", to_s=15),
    }


@pytest.mark.parametrize("name", [name for name, cls in algorithms.available().items() if cls.tracks != ("gps",)])
def test_turning_and_moving_the_scene_moves_the_fixes_with_it(traces, name):
    kind = "ftm" if "ftm" in algorithms.available()[name].tracks else "tags" if name == "ctoa-network" else "ctoa"
    turn, shift_m = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]]), np.array([1000.0, -300.0, 0.0])
    expected_m = track(name, traces[kind]) @ turn.T + shift_m
    distances_m = np.linalg.norm(track(name, moved(traces[kind], turn, shift_m)) - expected_m, axis=1)
    # Particles fall anew in the turned scene, and a grid's cells and the UKF's sigma points follow the axes.
    sampled = name == "ukf" or {"particles", "cell_m"} & set(algorithms.available()[name].parameters)
    assert np.isfinite(distances_m).mean() > 0.5
    assert np.nanmedian(distances_m) < (0.15 if sampled else 1e-3)


@pytest.mark.parametrize(
    "name", [name for name, cls in algorithms.available().items() if "gps" in cls.tracks and name != "rtklib"]
)
def test_turning_the_earth_turns_the_fixes_with_it(name):
    trace = satellite_trace(range(40), noise_m=2.0)
    turn = np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, 1]])
    turned = replace(trace, epochs=[replace(epoch, anchors_m=epoch.anchors_m @ turn.T) for epoch in trace.epochs])
    assert track(name, turned) == pytest.approx(track(name, trace) @ turn.T, abs=1e-3, rel=0)


def test_the_covariance_stays_symmetric_and_positive_over_a_million_steps():
    trace = satellite_trace([0], speed_mps=0.0)
    epoch, slots = trace.epochs[0], clock_slots(trace.scene)
    x, P = np.array([*trace.truth_m[0], 0, 0, 0, 5000.0, 0]), np.diag([1e4] * 3 + [400.0] * 3 + [1e10, 1e7])
    q = np.array([0, 0, 0, 1e-6, 1e-6, 1e-6, 9.0, 1.0])
    rows = epoch.anchors_m, epoch.ranges_m, epoch.system_indices, np.geomspace(1e-4, 1e3, 8)
    for steps_s in 10 ** np.random.default_rng(0).uniform(-3, 2, (1000, 1000)):
        for dt in steps_s.tolist():
            advance(x, P, q, 3, slots, dt, *rows)
        assert (P == P.T).all()
        np.linalg.cholesky(P)
    assert x[:3] == pytest.approx(trace.truth_m[0], abs=1e-3, rel=0)
