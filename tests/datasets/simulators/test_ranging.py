import numpy as np
import pytest

import datasets
from datasets import catalog
from datasets.simulators import ftm, venues
from datasets.simulators.building import Building, Material, Wall
from tests.range_logs import contents
from tests.recordings import loaded
from tests.tracking import median_and_p95


@pytest.mark.parametrize("algorithm", ["ls-ewma", "ekf-fixed", "ekf-covmatch"])
def test_filters_are_within_a_metre_on_a_metre_of_gaussian_noise(algorithm):
    trace = loaded("sim-ftm")
    distances_m = np.linalg.norm(trace.truth_m[:, None] - trace.scene.anchors_m, axis=2)
    assert np.std([epoch.ranges_m for epoch in trace.epochs] - distances_m) == pytest.approx(1.0, abs=0.05)
    assert median_and_p95(algorithm, trace)[0] < 1.0


@pytest.mark.parametrize("name", ["sim-ftm", "sim-ftm-house", "sim-ftm-storeys"])
def test_what_the_ftm_simulator_writes_is_read_back(name):
    scenario, trace = catalog.entries()[name].build, loaded(name)
    bursts = scenario.bursts(scenario.venue, scenario.duration_s, 0, 0)
    good = bursts.ranges_m != 0
    for field in ("ranges_m", "sigmas_m", "rssi_dbm"):
        read = np.concatenate([getattr(epoch, field) for epoch in trace.epochs])
        np.testing.assert_allclose(read, getattr(bursts, field)[good], atol=0.5 if field == "rssi_dbm" else 5e-4)
    ends = np.cumsum([len(epoch.ranges_m) for epoch in trace.epochs]) - 1
    np.testing.assert_allclose(trace.truth_m, bursts.devices_m[good][ends], atol=1e-3)


def test_what_the_echo_simulator_writes_is_read_back(tmp_path):
    recording = catalog.entries()["sim-echo"].build(tmp_path, 0)
    rows = [line.split(",") for line in recording.files[0].read_text().splitlines()[1:]]
    written_m = [(int(row[2], 16) - 18967.3) * 299_792_458 / 176e6 for row in rows if row[2]]
    trace = datasets.load(
        recording.files, anchors=recording.options.anchors, calibration=recording.options.calibration, samples=1
    )
    read_m = np.concatenate([epoch.ranges_m for epoch in trace.epochs])
    np.testing.assert_allclose(
        np.sort(read_m), sorted(r for r in written_m if -50 <= r <= read_m.max() + 1e-6), atol=1e-6
    )
    assert len(read_m) > 0.98 * len(written_m)


def test_a_seed_picks_the_simulation_and_training_is_another_walk():
    assert (
        contents(datasets.load("sim-ftm")) == contents(loaded("sim-ftm")) != contents(datasets.load("sim-ftm", seed=1))
    )
    (training,) = datasets.load_training("sim-ftm")
    assert np.abs(training.truth_m - loaded("sim-ftm").truth_m).mean() > 0.5


def test_the_testbed_has_the_papers_counts_and_an_estimated_offset_costs_little():
    true, estimated = loaded("sim-echo"), loaded("sim-echo-estimated")
    assert (len(true.scene.anchor_ids), len(true.segments)) == (5, 11)
    assert contents(true) != contents(estimated)
    assert median_and_p95("ekf-fixed", estimated)[0] < median_and_p95("ekf-fixed", true)[0] + 1.0
    assert median_and_p95("ekf-fixed", true)[0] < median_and_p95("nearest-ap", true)[0] - 2.0


def test_anchors_come_and_go_on_the_echo_walk():
    trace = loaded("sim-echo-walk")
    heard = [sum(anchor in epoch.anchor_ids for epoch in trace.epochs) for anchor in trace.scene.anchor_ids]
    assert 0 < min(heard) <= max(heard) < 0.8 * len(trace.epochs)
    assert dict(trace.details)["ACK rates"] == "1, 11 Mb/s"


def test_walls_and_floors_add_their_thickness_times_root_permittivity_less_one():
    wall, slab = Material(0.2, 9.0, 5.0), Material(0.3, 4.0, 7.0)
    building = Building((10, 10, 6), (Wall((5, 0), (5, 4), wall, storey=0),), (0.0, 3.0), slab)
    devices_m = np.array([[1, 2, 1], [1, 6, 1], [1, 2, 4], [9, 2, 5]], dtype=float)
    anchors_m = np.array([[9, 2, 1], [9, 6, 1], [9, 2, 4], [9, 2, 1]], dtype=float)
    added_m, loss_db = building.obstruction(devices_m, anchors_m)
    np.testing.assert_allclose(added_m, [0.4, 0, 0, 0.3])
    assert loss_db.tolist() == [5, 0, 0, 7]


def test_the_body_delays_only_what_is_behind_the_user():
    rays_m = np.array([[-5.0, 0, 0], [5, 0, 0], [0, 5, 0]])
    added_m = ftm.body_shadow(np.tile([1.0, 0, 0], (3, 1)), rays_m) * ftm.BODY.added_path_m(np.ones(3))
    assert 1.0 < added_m[0] < 1.5
    assert not added_m[1:].any()


def test_the_walk_visits_every_storey():
    trace = loaded("sim-ftm-storeys")
    assert trace.scene.floors_m == venues.THREE_STOREYS.building.floors_m
    assert trace.scene.held_height_m is None
    assert np.histogram(trace.truth_m[:, 2], [0, 2.8, 5.6, 8.4])[0].min() > 50
