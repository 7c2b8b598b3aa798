from dataclasses import replace

import numpy as np
import pytest

from datasets.simulators.scenarios import SCENARIOS
from tests.recordings import loaded
from tests.tracking import horizontal_errors, track


def errors_by_anchor_m(scenario, seed=0, walk=0):
    ranges = scenario.ranges(seed, walk)
    distances_m = np.linalg.norm(np.array(scenario.venue.anchors_m)[ranges.anchors] - ranges.tags_m, axis=1)
    return [(ranges.ranges_m - distances_m)[ranges.anchors == anchor] for anchor in np.unique(ranges.anchors)]


@pytest.mark.parametrize("name", ["sim-uwb", "sim-uwb-flight", "sim-uwb-outside"])
def test_the_log_is_read_back_and_least_squares_follows_it(name):
    trace, written = loaded(name), SCENARIOS[name].ranges(0, 0)
    assert trace.scene.track == "uwb"
    assert len(set(written.times_s)) == len(written.times_s)
    np.testing.assert_allclose(np.concatenate([e.ranges_m for e in trace.epochs]), written.ranges_m, atol=5e-4)
    errors_m = horizontal_errors(track("ls", trace), trace)
    assert np.isfinite(errors_m).mean() > 0.9
    assert np.nanmedian(errors_m) < 0.7


def test_a_blocked_path_lasts():
    blocked = np.concatenate(errors_by_anchor_m(SCENARIOS["sim-uwb"])) > 0.45
    assert 0.1 < blocked.mean() < 0.3
    assert blocked[1:][blocked[:-1]].mean() > 0.85


def test_ranges_drop_out_in_runs():
    ranges = SCENARIOS["sim-uwb"].ranges(0, 0)
    lost = np.concatenate([np.rint(np.diff(ranges.times_s[ranges.anchors == a]) / 0.2) - 1 for a in range(8)])
    assert 0.05 < lost.sum() / len(lost) < 0.15
    assert 2 < lost[lost > 0].mean() < 4


def test_the_training_walk_has_the_same_antenna_delays_and_another_seed_has_others():
    clear = replace(SCENARIOS["sim-uwb"], blocked_share=1e-9)
    test, training, other = (
        np.array([np.median(errors_m) for errors_m in errors_by_anchor_m(clear, *which)])
        for which in ((0, 0), (0, 1), (1, 0))
    )
    assert np.abs(test - training).max() < 0.03 < np.abs(test - other).max()


def test_the_flight_has_a_free_height_and_the_tag_leaves_the_yards_anchors():
    flight, outside = loaded("sim-uwb-flight"), loaded("sim-uwb-outside")
    assert flight.scene.held_height_m is None and np.ptp(flight.truth_m[:, 2]) > 2
    assert outside.truth_m[:, 0].max() > outside.scene.anchors_m[:, 0].max() + 30
