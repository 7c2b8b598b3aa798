import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import datasets
from datasets.files.source import Source
from datasets.rinex.navigation import ephemerides_of, read_navigation
from datasets.rinex.observation import read_observations
from datasets.simulators.gps import scenarios
from datasets.simulators.gps.receiver import IONOSPHERE, simulate, write_files, write_recording
from gps.time import calendar_s
from tests.rinex_files import TOKYO, sample, solve_with_rtklib
from tests.tracking import median_and_p95

PLACES = {
    "Tokyo": (TOKYO, calendar_s(2024, 3, 12, 3, 30)),
    "Svalbard": ((78.93, 11.87, 80.0), calendar_s(2031, 7, 1, 12)),
    "La Paz": ((-16.5, -68.15, 3_640.0), calendar_s(2019, 11, 5, 18)),
    "the date line": ((-17.0, 179.999, 5.0), calendar_s(2022, 1, 1, 23, 59, 56)),
}


@pytest.mark.parametrize(
    ("where", "systems"),
    [*(("Tokyo", systems) for systems in ("G", "E", "C", "R", "GJ")), *((p, "GRECJ") for p in PLACES)],
)
def test_rtklib_and_ls_solve_ideal_files_to_the_simulated_position(tmp_path, where, systems):
    place, start_s = PLACES[where]
    one = sample(place=place, start_s=start_s, speed_mps=14.0, systems="GRECJ")
    solved = np.loadtxt(solve_with_rtklib(one.write(tmp_path), tmp_path, systems), comments="%")
    # What remains is RTKLIB's simpler troposphere mapping.
    assert np.linalg.norm(solved[:, 2:5] - one.made.truth_m, axis=1).max() < 0.3
    assert one.errors_m(one.load(tmp_path, systems=systems)).max() < 0.05


def test_doppler_and_carrier_of_ideal_files_agree_with_the_geometry(tmp_path):
    one = sample(systems="GRECJ", bands=(0, 1))
    trace, receiver_m = one.load(tmp_path, systems="GRECJ", bands="1,5"), one.made.truth_m[0]
    assert set(trace.scene.signals) == {"G1", "R1", "E1", "C2", "J1", "G5", "E5", "C5", "J5"}
    assert "C01" in trace.epochs[0].anchor_ids
    for epoch in trace.epochs:
        directions = (epoch.anchors_m - receiver_m) / np.linalg.norm(epoch.anchors_m - receiver_m, axis=1)[:, None]
        drifts_mps = epoch.range_rates_mps - np.vecdot(directions, epoch.anchor_velocities_mps)
        np.testing.assert_allclose(drifts_mps, 2e-7 * 299_792_458, atol=0.01)
        np.testing.assert_allclose(epoch.carrier_m, epoch.ranges_m, rtol=0, atol=0.002)


@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 2**32),
    latitude=st.floats(-89, 89),
    longitude=st.floats(-180, 180),
    start_s=st.integers(10**9, 2 * 10**9),
    interval_s=st.sampled_from([0.05, 1.0, 30.0, 900.0]),
    base=st.sampled_from([scenarios.OUTDOOR, scenarios.INDOOR_FAIR]),
)
def test_what_the_simulator_writes_is_read_back(seed, latitude, longitude, start_s, interval_s, base):
    scenario = replace(base, place=(latitude, longitude, 0.0), start_s=start_s, interval_s=interval_s, epochs=12)
    made = simulate(scenario, np.random.default_rng(seed))
    with tempfile.TemporaryDirectory() as folder:
        recording = write_files(scenario, Path(folder), np.random.default_rng(seed))
        observed = read_observations(Source(recording.files[0]), "GECJ").observations
        navigation = read_navigation(Source(recording.files[1]), "GECJ")
        trace = recording.read()
    for name, written in vars(made.observations).items():
        np.testing.assert_allclose(getattr(observed, name), written, rtol=0, atol=5.1e-4, err_msg=name)
    for name, read in vars(ephemerides_of([navigation])).items():
        if name != "precise_group_delay_s":
            np.testing.assert_allclose(read, getattr(made.ephemerides, name), rtol=1e-12, err_msg=name)
    assert [(model.alpha, model.beta) for model in navigation.ionosphere] == [(IONOSPHERE.alpha, IONOSPHERE.beta)]
    np.testing.assert_allclose(trace.truth_m, made.truth_m, rtol=0, atol=1e-3)


def test_the_seed_decides_the_files_and_training_is_another_recording(tmp_path):
    scenario = replace(scenarios.DRIVE, epochs=10)
    first, again, other = (write_recording(scenario, tmp_path / str(n), seed) for n, seed in enumerate((3, 3, 4)))
    assert first.files[0].read_text() == again.files[0].read_text() != other.files[0].read_text()
    assert first.training[0].read().times_s.max() < first.read().times_s.min()


def test_less_sky_gives_weaker_signals_and_larger_errors():
    traces = [datasets.load(f"sim-gps-{name}") for name in ("outdoor", "indoor-fair", "indoor-poor")]
    strengths = [np.mean(np.concatenate([epoch.cn0_dbhz for epoch in trace.epochs])) for trace in traces]
    medians_m = [median_and_p95("ls", trace)[0] for trace in traces]
    assert strengths == sorted(strengths, reverse=True)
    assert medians_m == sorted(medians_m)
    assert medians_m[0] < 3


def test_the_drive_moves_and_its_clock_jumps():
    trace = datasets.load("sim-gps-drive")
    assert np.linalg.norm(np.diff(trace.truth_m, axis=0), axis=1).sum() > 2_000
    offsets_m = [
        np.median(epoch.ranges_m - np.linalg.norm(epoch.anchors_m - truth_m, axis=1))
        for epoch, truth_m in zip(trace.epochs, trace.truth_m, strict=True)
    ]
    assert (np.abs(np.diff(offsets_m)) > 250_000).sum() >= 2
