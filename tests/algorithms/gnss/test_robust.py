"""gnss-robust and gnss-smoother on made-up drives, simulated receivers and the public recordings."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from scipy.linalg import block_diag
from scipy.stats import norm

from algorithms import gnss_smoother
from algorithms.gnss.belief import Record, Rows
from algorithms.gnss.channels import Channels
from algorithms.gnss.mixture import REFLECTED, SHIFT, VARIANCE, judge, weigh
from algorithms.gnss.model import DENSE, Transition
from algorithms.gnss.reflections import code_mixture
from algorithms.gnss.smoother import Stage, smooth
from datasets.simulators.gps.receiver import write_files
from datasets.simulators.gps.scenarios import DRIVE
from gps.frames import enu_rotation
from tests import tracking
from tests.recordings import loaded
from tests.scenes import satellite_trace
from tests.tracking import horizontal_errors, median_and_p95, track

both = pytest.mark.parametrize("algorithm", ["gnss-robust", "gnss-smoother"])
MILLISECOND_M = 299_792.458


@pytest.fixture(scope="module")
def drive():
    return loaded("sim-gps-drive", systems="GE").select(range(150))


def changed(trace, **fields):
    """The trace with `fields[name](index, epoch)` as each epoch's field of that name."""
    epochs = [replace(e, **{name: new(k, e) for name, new in fields.items()}) for k, e in enumerate(trace.epochs)]
    return replace(trace, epochs=epochs)


def without(trace, *names):
    return changed(trace, **{name: lambda k, e: np.full(len(e.ranges_m), np.nan) for name in names})


def only_rows(epoch, rows):
    names = "anchors_m ranges_m systems cn0_dbhz elevations_rad range_rates_mps anchor_velocities_mps carrier_m slips"
    arrays = {name: getattr(epoch, name)[rows] for name in names.split()}
    return replace(epoch, anchor_ids=tuple(np.array(epoch.anchor_ids)[rows].tolist()), **arrays)


def strongest(epoch, trace):
    first = trace.epochs[0]
    return np.array(epoch.anchor_ids) == first.anchor_ids[np.argmax(first.cn0_dbhz)]


@lru_cache(maxsize=16)
def fixes_of(algorithm, trace):
    """Kept, since several tests judge one run."""
    return tracking.fixes_of(algorithm, trace)


def errors_m(algorithm, trace):
    return horizontal_errors(tracking.positions_of(fixes_of(algorithm, trace)), trace)


def ellipse_share(fixes, trace):
    known = np.flatnonzero(np.isfinite(trace.truth_m).all(axis=1))
    level = enu_rotation(trace.truth_m[known])[:, :2]
    errors_m = level @ ([fixes[index].position_m for index in known] - trace.truth_m[known])[..., None]
    covariances_m2 = level @ [fixes[index].covariance_m2 for index in known] @ level.mT
    return np.mean(errors_m.mT @ np.linalg.solve(covariances_m2, errors_m) < 5.991)


@pytest.mark.parametrize("skew", [0.0, 0.8])
@pytest.mark.parametrize("error", [-40.0, -6.0, 0.5, 6.0, 40.0])
def test_the_stand_in_for_a_measurement_gives_the_exact_posterior_mean(error, skew):
    mixture, verdict, offsets = code_mixture(skew), np.empty(5), np.linspace(-15.0, 15.0, 3001)
    direct, reflected, widths, means, spreads = mixture.T
    likelihoods = norm.pdf(error - offsets[:, None], means, np.sqrt(1.5 * widths**2 + spreads**2))
    posterior = norm.pdf(offsets, scale=np.sqrt(2.0)) * (likelihoods @ (0.7 * direct + 0.3 * reflected))
    judge(error, 2.0, 1.5, 0.3, mixture, verdict)
    kalman_mean = 2.0 / (2.0 + verdict[VARIANCE]) * (error - verdict[SHIFT])
    assert kalman_mean == pytest.approx(np.average(offsets, weights=posterior), rel=1e-3)


def test_an_outlier_is_told_from_the_others_without_a_prediction():
    z, nominal = np.array([100.2, 99.9, 160.0, 100.1, 99.8, 100.0]), np.ones(6)
    verdicts = weigh(np.zeros(1), np.array([[1e6]]), np.ones((6, 1)), z, nominal, nominal / 10, code_mixture(0.8))
    assert np.average(z - verdicts[:, SHIFT], weights=1 / verdicts[:, VARIANCE]) == pytest.approx(100.0, abs=0.05)
    assert (verdicts[:, REFLECTED] > 0.5).tolist() == [False, False, True, False, False, False]


def test_one_pass_equals_filterpys_smoother():
    rng, size = np.random.default_rng(0), DENSE + 4
    peer = KalmanFilter(size, 5)
    stages, Fs, Qs, Hs, zs, Rs = [], [], [], [], [], []
    for _ in range(12):
        F, root = np.eye(DENSE) + 0.1 * rng.normal(size=(DENSE, DENSE)), rng.normal(size=(DENSE, DENSE))
        decay, added = np.append(np.ones(DENSE), rng.uniform(0.5, 1, 4)), rng.uniform(0.1, 1, size)
        rows = Rows(rng.normal(size=(5, size)), rng.normal(size=5), rng.uniform(0.5, 2, 5))
        stages.append(Stage(Record(Transition(F, root @ root.T, decay, added, np.zeros(size)), [rows], [])))
        Fs.append(block_diag(F, np.diag(decay[DENSE:])))
        Qs.append(block_diag(root @ root.T, np.zeros((4, 4))) + np.diag(added))
        Hs.append(rows.H), zs.append(rows.z[:, None]), Rs.append(np.diag(rows.R))
    xs, Ps, *_ = peer.rts_smoother(*peer.batch_filter(zs, Fs=Fs, Qs=Qs, Hs=Hs, Rs=Rs)[:2], Fs=Fs, Qs=Qs)
    fixes = smooth(np.zeros(size), np.eye(size), stages, passes=1)
    np.testing.assert_allclose([fix.position_m for fix in fixes], xs[:, :3, 0], atol=1e-8)
    np.testing.assert_allclose([fix.covariance_m2 for fix in fixes], Ps[:, :3, :3], atol=1e-8)


def test_a_new_satellite_takes_the_slot_that_has_idled_longest():
    channels = Channels(3)
    channels.assign(("a", "b", "c"))
    channels.assign(("c", "a"))
    slots, new = channels.assign(("d", "a"))
    assert (slots.tolist(), new) == ([1, 0], [1])


@both
def test_exact_ranges_give_the_exact_track_whatever_each_systems_delay(algorithm):
    trace = satellite_trace(range(30), systems="GGGGGEEECCC", offsets_m=np.repeat([0.0, 40.0, -900.0], [5, 3, 3]))
    assert np.abs(track(algorithm, trace) - trace.truth_m)[10:].max() < 0.02


@both
def test_a_noise_free_receiver_is_followed_round_corners(algorithm, tmp_path):
    trace = write_files(replace(DRIVE, ideal=True, epochs=120), tmp_path, np.random.default_rng(0)).read()
    assert errors_m(algorithm, trace).max() < 0.1


def test_between_buildings_the_filter_beats_the_papers_and_the_smoother_beats_the_filter(drive):
    ekf, causal, offline = (median_and_p95(a, drive)[1] for a in ("ekf-dll", "gnss-robust", "gnss-smoother"))
    assert offline < causal < ekf / 3


@both
def test_ellipses_are_positive_and_hold_the_truth(algorithm, drive):
    fixes = fixes_of(algorithm, drive)
    assert min(np.linalg.eigvalsh(fix.covariance_m2)[0] for fix in fixes) > 0
    assert ellipse_share(fixes, drive) > 0.85


@both
@pytest.mark.parametrize(
    "names",
    [("range_rates_mps",), ("carrier_m",), ("cn0_dbhz",), ("range_rates_mps", "carrier_m", "cn0_dbhz")],
    ids="+".join,
)
def test_any_measurement_but_code_may_be_missing(algorithm, names, drive):
    trace = without(drive, *names)
    errors = errors_m(algorithm, trace)
    assert np.isfinite(errors).all()
    assert np.median(errors) < median_and_p95("ekf-fixed", trace)[0]


@both
@pytest.mark.parametrize("jump_m", [7 * MILLISECOND_M, -MILLISECOND_M, 12_345.0, 80.0])
@pytest.mark.parametrize("fields", [("ranges_m",), ("carrier_m",), ("ranges_m", "carrier_m")], ids="+".join)
def test_the_clock_of_code_or_carrier_may_jump_on_consecutive_epochs(algorithm, jump_m, fields, drive):
    drive = drive.select(range(80))
    jumped = {name: lambda k, e, name=name: getattr(e, name) + jump_m * np.clip(k - 50, 0, 2) for name in fields}
    assert np.abs(track(algorithm, changed(drive, **jumped)) - track(algorithm, drive))[20:].max() < 1.0


def test_a_clock_that_steps_by_100_ns_at_most_epochs_costs_nothing(drive):
    steps_m = MILLISECOND_M / 1e4 * np.floor(0.7 * np.arange(150))
    stepping = changed(
        drive, ranges_m=lambda k, e: e.ranges_m + steps_m[k], carrier_m=lambda k, e: e.carrier_m + steps_m[k]
    )
    assert np.abs(track("gnss-robust", stepping) - track("gnss-robust", drive))[30:].max() < 0.3


@both
def test_a_clock_that_is_steered_against_its_drift_is_followed(algorithm, drive):
    assert errors_m(algorithm, changed(drive, ranges_m=lambda k, e: e.ranges_m + 3.0 * k))[30:].max() < 5.0


def test_the_smoother_never_leaps_where_the_filter_does(drive):
    """For 40 s the pseudoranges agree on a place 80 m away, while Doppler and carrier tell the true motion."""
    away_m = 80.0 * enu_rotation(drive.truth_m[0])[0]

    def misleading_m(k, epoch):
        there_m, here_m = (np.linalg.norm(epoch.anchors_m - drive.truth_m[k] - s, axis=1) for s in (away_m, 0.0))
        return epoch.ranges_m + (k < 40) * (there_m - here_m)

    def worst_step_m(algorithm):
        errors = track(algorithm, changed(drive, ranges_m=misleading_m)) - drive.truth_m
        return np.linalg.norm(np.diff(errors, axis=0), axis=1).max()

    assert worst_step_m("gnss-robust") > 30.0
    assert worst_step_m("gnss-smoother") < 1.0


@pytest.mark.parametrize("receiver", ["m8t", "mi8"])
def test_in_a_city_the_smoother_keeps_to_the_cars_speed_and_ellipses_hold(receiver, real_data):
    trace = loaded(f"hk-tst2021-{receiver}")
    causal, offline = fixes_of("gnss-robust", trace), fixes_of("gnss-smoother", trace)
    steps_m = np.linalg.norm(np.diff([fix.position_m for fix in offline if fix], axis=0), axis=1)
    assert steps_m.max() < np.nanmax(np.linalg.norm(np.diff(trace.truth_m, axis=0), axis=1)) + 2.0
    found = trace.select([k for k, fix in enumerate(causal) if fix])
    assert min(ellipse_share([fix for fix in fixes if fix], found) for fixes in (causal, offline)) > 0.75


@both
def test_a_cycle_slip_without_a_flag_does_not_move_the_track(algorithm, drive):
    trace = changed(drive, carrier_m=lambda k, e: e.carrier_m + 19.0 * (k > 60) * strongest(e, drive))
    assert np.abs(track(algorithm, trace) - track(algorithm, drive)).max() < 0.1


@both
@pytest.mark.parametrize(("first", "error_m"), [(0, MILLISECOND_M), (0, -5000.0), (40, 60.0), (40, 1e7)])
def test_one_satellite_may_be_wrong_for_good(algorithm, first, error_m, drive):
    trace = changed(drive, ranges_m=lambda k, e: e.ranges_m + error_m * (k >= first) * strongest(e, drive))
    assert errors_m(algorithm, trace)[30:].max() < 3.0


@both
@pytest.mark.parametrize("gap_s", [20, 600, 86_400])
def test_tracking_resumes_after_a_gap_and_a_turn(algorithm, gap_s):
    trace = satellite_trace(np.append(np.arange(30), gap_s + np.arange(30, 60)), noise_m=1.0, speed_mps=0.0)
    shift_m = np.outer(np.arange(60) >= 30, [0.0, min(10.0 * gap_s, 50_000.0), 0.0])

    def farther_m(k, epoch):
        now_m, before_m = (np.linalg.norm(epoch.anchors_m - trace.truth_m[k] - s, axis=1) for s in (shift_m[k], 0))
        return epoch.ranges_m + now_m - before_m

    errors = errors_m(algorithm, replace(changed(trace, ranges_m=farther_m), truth_m=trace.truth_m + shift_m))
    assert errors.max() < 6.0


@both
@pytest.mark.parametrize("count", [0, 2])
def test_a_tunnel_is_bridged_and_there_is_no_fix_before_the_first(algorithm, count, drive):
    hidden = [k < 3 or 70 <= k < 80 for k in range(len(drive.epochs))]
    epochs = [only_rows(e, slice(count)) if hide else e for e, hide in zip(drive.epochs, hidden, strict=True)]
    errors = errors_m(algorithm, replace(drive, epochs=epochs))
    assert np.isnan(errors[:3]).all() and np.isfinite(errors[3:]).all()
    assert errors[100:].max() < 3.0


@both
def test_no_satellites_give_no_fix(algorithm, drive):
    assert fixes_of(algorithm, replace(drive, epochs=[only_rows(e, slice(0)) for e in drive.epochs])) == [None] * 150


@both
def test_a_receiver_that_is_suddenly_elsewhere_is_found_again(algorithm):
    here, there = (satellite_trace(range(60), noise_m=1.0, speed_mps=speed_mps) for speed_mps in (0.0, 30.0))
    trace = replace(there, epochs=here.epochs[:30] + there.epochs[30:])
    assert errors_m(algorithm, trace)[45:].max() < 5.0


@both
def test_the_order_of_the_satellites_does_not_matter(algorithm, drive):
    trace = replace(
        drive, epochs=[only_rows(e, slice(None, None, -1 if k % 2 else 1)) for k, e in enumerate(drive.epochs)]
    )
    np.testing.assert_allclose(track(algorithm, trace), track(algorithm, drive), atol=0.01, rtol=0)


def test_a_receiver_that_stands_is_recognised():
    told, untold = (loaded("sim-gps-outdoor", motion=motion) for motion in ("static", "unknown"))
    assert np.abs(track("gnss-robust", untold) - track("gnss-robust", told))[30:].max() < 0.1
    assert np.ptp(track("gnss-smoother", untold)[30:], axis=0).max() < 0.05


def test_smoothing_in_windows_gives_a_fix_for_each_epoch(drive, monkeypatch):
    whole_m = track("gnss-smoother", drive, passes=1)
    monkeypatch.setattr(gnss_smoother, "WINDOW", 50)
    monkeypatch.setattr(gnss_smoother, "OVERLAP", 30)
    windowed_m = track("gnss-smoother", drive, passes=1)
    np.testing.assert_allclose(windowed_m[100:], whole_m[100:], atol=1e-3, rtol=0)
    np.testing.assert_allclose(
        windowed_m[:50], track("gnss-smoother", drive.select(range(79)), passes=1)[:50], atol=0.1, rtol=0
    )


@pytest.mark.parametrize(
    ("name", "systems", "algorithm", "percentile", "target_m"),
    [
        ("pixel5-drive", "G", "gnss-robust", 50, 3.0),
        ("pixel5-drive", "G", "gnss-smoother", 50, 2.5),
        ("hk-tst-drive", "GC", "gnss-robust", 95, 7.0),
        ("hk-tst-drive", "GC", "gnss-smoother", 50, 2.5),
        ("hk-tst-drive", "GC", "gnss-smoother", 95, 5.0),
    ],
)
def test_accuracy_on_the_recorded_drives(name, systems, algorithm, percentile, target_m, real_data):
    errors = errors_m(algorithm, loaded(name, systems=systems))
    assert np.isfinite(errors).mean() >= 0.99
    assert np.nanpercentile(errors, percentile) <= target_m


RTKLIB_MEDIANS_M = {"esbc-day": 0.73, "usno-day": 1.23, "nagoya-static": 3.21, "kamakura-static": 0.98}


def test_static_receivers_of_unknown_motion_beat_rtklib(real_data):
    ratios = [median_and_p95("gnss-robust", loaded(n, motion="unknown"))[0] / m for n, m in RTKLIB_MEDIANS_M.items()]
    assert np.exp(np.log(ratios).mean()) <= 0.70


def test_ellipses_hold_the_truth_over_the_recordings(real_data):
    traces = [loaded(name, systems="G") for name in (*RTKLIB_MEDIANS_M, "pixel5-drive", "hk-tst-drive")]
    traces += [loaded("hk-whampoa-m8t"), loaded("berlin")]
    assert 0.85 <= np.mean([ellipse_share(fixes_of("gnss-robust", trace), trace) for trace in traces]) <= 0.99
