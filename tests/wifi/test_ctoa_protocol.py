import numpy as np
import pytest

from wifi import ctoa_protocol as protocol
from wifi.ctoa_schedule import Schedule, away_share, make_schedule


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("kind", ["random", "multi-user", "split-multi-user", "hopping"])
def test_every_station_reports_at_the_rate(kind, rng):
    plan = make_schedule(kind, 6, 5.0, 10.0, rng)
    assert np.bincount(plan.transmitters[plan.reports]).tolist() == [50] * 6
    assert (np.diff(plan.times_s) >= 0).all()
    assert not plan.tuned_in[np.arange(len(plan.times_s)), plan.transmitters].any()


@pytest.mark.parametrize(("kind", "bursts"), [("multi-user", 1), ("split-multi-user", 2)])
def test_multi_user_beacons_come_in_bursts(kind, bursts, rng):
    gaps_s = np.diff(make_schedule(kind, 6, 5.0, 10.0, rng).times_s)
    assert np.sum(gaps_s > 0.09) + 1 == 50 * bursts
    assert gaps_s[gaps_s < 0.09] == pytest.approx(50e-6)


def test_a_hopping_access_point_visits_each_neighbour_and_is_away_half_a_percent(rng):
    plan = make_schedule("hopping", 6, 5.0, 10.0, rng)
    own = plan.transmitters == 0
    assert plan.tuned_in[own].sum(axis=1).max() == 1
    assert plan.tuned_in[own].sum(axis=0)[1:] == pytest.approx(50, abs=15)
    away_s = np.ptp(plan.times_s[own].reshape(50, -1), axis=1).sum()
    assert away_s / 10.0 == pytest.approx(0.005) == away_share(5.0)


def test_clocks_drift_within_their_accuracy_and_wander_as_set(rng):
    clocks, everyone = protocol.free_running_clocks(500, 101.0, 10.0, 3.0, rng), np.arange(500)
    first, last = (
        clocks.read_s(everyone, np.full(500, at_s + 0.5)) - clocks.read_s(everyone, np.full(500, at_s))
        for at_s in (0.0, 100.0)
    )
    assert 9.5e-6 < np.abs(first / 0.5 - 1).max() < 10.01e-6
    assert np.std((last - first) / 0.5) == pytest.approx(3e-9 * np.sqrt(100), rel=0.1)


def test_each_transmitter_counts_its_own_packets_and_wraps(rng):
    transmitters = rng.integers(3, size=200)
    ids = protocol.packet_ids(transmitters, 16, rng)
    assert all(set(np.diff(ids[transmitters == one])) == {1, -15} for one in range(3))


@pytest.mark.parametrize(("relays", "reached"), [(0, {2}), (1, {1, 2}), (2, {0, 1, 2})])
def test_each_relay_brings_reports_from_one_station_further(relays, reached):
    transmitters = np.tile([0, 1, 2], 4)
    heard = np.abs(transmitters[:, None] - np.arange(3)) == 1
    plan = Schedule(np.arange(12.0), transmitters, np.ones(12, dtype=bool), heard)
    delivered = protocol.reports_delivered(protocol.next_reports(plan), heard, transmitters == 2, relays)
    assert set(transmitters[delivered[:-1]]) == reached


def test_an_arrival_matches_its_own_departure_and_not_one_from_before_the_wrap():
    departures = protocol.Log(np.array([1, 2, 1]), np.array([7, 7, 7]), np.array([0.0, 0.1, 50.0]))
    arrivals = protocol.Log(np.array([1, 2, 1, 2, 0]), np.array([7, 7, 8, 7, 7]), np.array([50, 0.1, 50, 50.1, 0]))
    assert protocol.match_timestamps(arrivals, departures, 25.0).tolist() == [2, 1, -1, -1, -1]
