from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from algorithms import Scene, Trace
from benchmarks.claims.evidence import Evidence, Finding
from benchmarks.claims.standstills import standstills
from datasets.errors import InputError

ERRORS_M = np.random.default_rng(0).rayleigh(2.0, 500)


def evidence(factors):
    return Evidence.of_errors({name: ERRORS_M * f for name, f in factors.items()}, dict.fromkeys(factors, ERRORS_M))


def test_the_interval_is_students_over_venues_and_two_sets_of_one_count_once():
    found = evidence({"hk-whampoa-m8t": 0.25, "hk-whampoa-mi8": 1.0, "berlin": 0.8, "esbc-day": 0.9})

    ratio = found.ratios["over 3 venues"]
    expected = np.exp(stats.ttest_1samp(np.log([0.5, 0.8, 0.9]), 0).confidence_interval())
    assert (ratio.low, ratio.high) == pytest.approx(expected)


def test_the_papers_direction_with_too_little_evidence_is_not_against_it():
    assert evidence({"hk-whampoa-m8t": 0.5, "berlin": 0.8, "esbc-day": 0.9}).within(most=1.0) == Finding.OPEN


@pytest.mark.parametrize(("other", "finding"), [(0.8, Finding.FOR), (1.2, Finding.OPEN)])
def test_two_venues_decide_only_if_they_agree(other, finding):
    assert evidence({"berlin": 0.5, "esbc-day": other}).within(most=1.0) == finding


def test_missing_fixes_count_against_their_estimator():
    gaps = np.where(np.arange(500) % 3, np.inf, 0.5)

    assert evidence({"berlin": gaps}).within(most=1.0) == Finding.AGAINST
    assert evidence({"berlin": gaps, "esbc-day": gaps, "pixel5-drive": gaps}).within(most=1.0) == Finding.AGAINST


def drive(speeds_mps):
    truth_m = np.cumsum(speeds_mps)[:, None] * [1.0, 0.0, 0.0]
    epochs = [SimpleNamespace(time_s=float(second)) for second in range(len(truth_m))]
    return Trace(scene=Scene(track="gps", motion="drive"), epochs=epochs, truth_m=truth_m)


def test_each_long_stop_of_a_drive_is_a_static_segment():
    stops = standstills(drive(np.repeat([0.0, 5.0, 0.0, 5.0, 0.05], [30, 10, 10, 10, 25])))

    assert stops.scene.motion == "static"
    assert [(stop.times_s[0], stop.times_s[-1]) for stop in stops.segments] == [(0, 29), (59, 84)]
    with pytest.raises(InputError, match="never stands still"):
        standstills(drive(np.full(60, 5.0)))
