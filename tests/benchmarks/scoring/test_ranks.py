import numpy as np
import pytest
from scipy import stats

from benchmarks.scoring.leaderboard import rank_by_errors
from benchmarks.scoring.paired import Means, Noise, holm, tiers
from reports.tables.answers import all_answers
from tests.benchmarks.scoring.test_statistics import wandering
from tests.boards import results_of

LENGTH = 400


def errors(rng, share):
    """Their correlation time, which is twice the decay's, is this share of the recording."""
    return np.hypot(*wandering(rng, LENGTH, round(LENGTH * share / 2)).T)


def ranked(*series_m, seeds=None):
    """The rows, in the order of the arguments."""
    rows = [
        {
            "algorithm": i,
            "dataset": "",
            "seeds": 99,
            "ranked_median_m": np.median(m),
            "h_median_m": np.median(m[m < np.inf]),
        }
        for i, m in enumerate(series_m)
    ]
    rank_by_errors(list(rows), series_m.__getitem__, np.zeros(len(series_m[0]), int) if seeds is None else seeds)
    return rows


@pytest.mark.parametrize("share", [1 / 20, 1 / 5])
@pytest.mark.parametrize("equals", [2, 4, 10])
def test_one_of_several_equals_rarely_loses_the_first_rank(share, equals):
    rng = np.random.default_rng(0)
    rows = [row for _ in range(1200 // equals) for row in ranked(*(errors(rng, share) for _ in range(equals)))]
    print(f"loses rank 1: {np.mean([row['rank'] > 1 for row in rows]):.3f}")
    assert np.mean([row["rank"] > 1 for row in rows]) <= 0.07


@pytest.mark.parametrize(("share", "least"), [(1 / 20, 0.95), (1 / 5, 0.70)])
def test_twice_the_error_is_told_apart_and_its_interval_holds_two(share, least):
    rng = np.random.default_rng(0)
    worse = [ranked(errors(rng, share), 2 * errors(rng, share))[1] for _ in range(600)]
    print(f"told apart: {np.mean([row['rank'] == 2 for row in worse]):.3f}")
    assert np.mean([row["rank"] == 2 for row in worse]) >= least
    assert np.mean([row["to_leader_low"] <= 2 <= row["to_leader_high"] for row in worse]) > 0.9


def test_leaving_out_the_worst_epochs_or_a_long_stretch_only_costs():
    rng = np.random.default_rng(1)
    own_m = errors(rng, 1 / 20)
    for skipped in (own_m > np.quantile(own_m, 0.9), np.arange(LENGTH) < 0.3 * LENGTH):
        whole, picky = ranked(own_m, np.where(skipped, np.inf, own_m))
        assert (whole["rank"], picky["rank"]) == (1, 2) and picky["to_leader_low"] > 1


def test_a_perfect_track_does_not_make_the_others_tie():
    own_m = errors(np.random.default_rng(0), 1 / 20)
    assert [row["rank"] for row in ranked(0 * own_m, own_m, 2 * own_m, 2 * own_m)] == [1, 2, 3, 3]


def test_with_several_seeds_the_test_is_the_paired_t_test_across_them():
    rng, seeds = np.random.default_rng(0), np.repeat(np.arange(5), 40)
    first, second = rng.normal(size=(2, 200))
    noise = Noise(seeds)
    found = Means(
        np.array([first.mean(), second.mean()]), np.array([noise.terms(first), noise.terms(second)]), noise.degrees
    )
    expected = stats.ttest_rel(second.reshape(5, -1).mean(axis=1), first.reshape(5, -1).mean(axis=1))
    assert found.ratios([1], 0).p_value == pytest.approx([expected.pvalue])


@pytest.mark.parametrize("epochs", [1, 2, 5])
def test_a_handful_of_epochs_is_ranked_without_an_error(epochs):
    assert ranked(np.linspace(1, 2, epochs), np.linspace(3, 2.5, epochs))[0]["rank"] == 1


def test_holms_correction_worked_by_hand():
    assert holm(np.array([0.04, 0.01, 0.03, 0.005])) == pytest.approx([0.06, 0.03, 0.06, 0.02])


def test_a_rank_reaches_down_to_the_last_that_is_tied_with_its_leader():
    assert list(tiers(5, lambda leader, rivals: np.array([(leader, rival) != (0, 2) for rival in rivals]))) == [
        range(3),
        range(3, 4),
        range(4, 5),
    ]


def by_class(results):
    return results.ranking.set_index(["survey", "algorithm"]).sort_index()


def test_ratios_are_capped_and_keep_to_common_test_sets_of_one_kind(tmp_path):
    sizes = {
        "a": {"ls": 2, "good": 1, "wild": 2000, "rare": 0.1},
        "b": {"ls": 8, "good": 1, "wild": "failed", "rare": "skipped"},
        "c": {"ls": 1, "good": "skipped", "wild": 1, "rare": "skipped"},
        "train": {"ls": 1, "good": 9, "wild": 1, "rare": 1},
        "sim": {"ls": 1, "good": 3},
    }
    results = results_of(tmp_path / "out", sizes, {"train": {"training": True}, "sim": {"simulated": True}})
    expected = {(False, "good"): 0.25, (False, "ls"): 1, (False, "wild"): 10, (True, "ls"): 1, (True, "good"): 3}
    assert results.ranking.set_index(["simulated", "algorithm"])["ratio"].to_dict() == pytest.approx(expected)
    assert results.ranking["ratio_low"].isna().all()
    assert "No interval is possible" in (results.folder / "tracks/ftm.html").read_text("utf-8")


def test_neither_a_weak_baseline_nor_an_offline_estimator_takes_a_venue_away(tmp_path):
    def venues(size):
        sizes = {name: {"ls": 1, "mine": 0.5, "ekf-huber": size, "later:offline=true": 0.3} for name in "abc"}
        sizes["c"] |= {"ekf-huber": "skipped", "later:offline=true": "skipped"}
        return results_of(tmp_path / "out", sizes).ranking.set_index("algorithm")["venues"].to_dict()

    assert venues(2) == {"mine": 3, "ls": 3, "later:offline=true": 2}
    assert venues(0.7) == {"mine": 2, "ekf-huber": 2, "ls": 2, "later:offline=true": 2}


def test_a_venue_counts_once_however_many_sets_it_has(tmp_path):
    ratios = {"office-1": 0.1, "office-2": 0.4, "office-3": 0.2, "hall": 0.3, "mall": 0.25, "yard": 0.5}
    sizes = {name: {"ls": 1, "ekf-huber": 0.6 + ratio / 9, "mine": ratio} for name, ratio in ratios.items()}
    results = results_of(tmp_path / "out", sizes, {name: {"venue": name.split("-")[0]} for name in ratios})
    row, logs = by_class(results).loc[False, "mine"], np.log([0.2, 0.3, 0.25, 0.5])
    assert (row["venues"], row["datasets"], row["rank"], row["strongest"]) == (4, 6, 1, "ekf-huber")
    expected = np.exp([logs.mean(), *stats.ttest_1samp(logs, 0).confidence_interval()])
    assert row[["ratio", "ratio_low", "ratio_high"]].tolist() == pytest.approx(expected)
    assert results.venue_ratios.query("algorithm == 'mine'")["ratio"].tolist() == pytest.approx(np.exp(logs))
    (answer,) = all_answers(results)
    assert (answer.algorithm, answer.rival, answer.verdict, len(answer.venues)) == ("mine", "ekf-huber", "wins", 4)
    assert answer.ratio == pytest.approx(np.exp(np.log(list(answer.venues.values())).mean()))


def test_the_headline_says_where_we_lose_and_never_rests_on_training_data(tmp_path):
    sizes = {f"v{i}": {"ls": 1, "ekf-huber": 0.5, "range-robust": 0.8 + i / 50} for i in range(3)}
    sizes |= {name: {"ls": 1, "ekf-huber": 1, "range-robust": 0.01} for name in ("train", "other")}
    facts = {"train": {"training": True}, "other": {"training": True, "track": "uwb"}}
    results = results_of(tmp_path / "out", sizes, facts)
    assert [(a.group.track, a.algorithm, a.verdict) for a in all_answers(results)] == [("ftm", "range-robust", "loses")]
    assert "it loses" in (results.folder / "index.html").read_text("utf-8")


def test_each_class_has_its_own_ranks_and_baseline(tmp_path):
    plain = {"ls": 4, "mine:survey=false": 2, "fused:uses=odometry": 1, "later:offline=true": 1}
    sizes = {"a": plain | {"ls:survey=true": 2, "mine:survey=true": 1.5}, "b": {"ls": 4, "mine": 0.5}}
    results = results_of(tmp_path / "out", {"a": sizes["a"], "b": sizes["b"] | {"later:offline=true": 1}})
    firsts = results.leaderboard.query("dataset == 'a' and rank == 1")
    assert set(firsts["algorithm"]) == {
        "mine:survey=false",
        "mine:survey=true",
        "fused:uses=odometry",
        "later:offline=true",
    }
    rows = by_class(results)[["baseline", "ratio", "datasets"]]
    assert rows.loc[False, "mine:survey=false"].tolist() == ["ls", pytest.approx(0.25), 2]
    assert rows.loc[True, "mine:survey=true"].tolist() == ["ls:survey=true", pytest.approx(0.75), 1]
    assert rows.loc[False, "fused:uses=odometry"].tolist() == ["ls", pytest.approx(0.25), 1]


def test_without_truth_the_ranks_follow_held_out_ranges_and_say_what_that_means(tmp_path):
    results = results_of(tmp_path / "out", {"log": {"ls": 0.9, "mine": 0.4, "odd": "failed"}}, truth=False)
    assert results.leaderboard[["algorithm", "rank"]].values.tolist()[:2] == [["mine", 1], ["ls", 2]]
    assert results.ranking.empty
    assert "consistency, and not accuracy" in (results.folder / "datasets/log.html").read_text("utf-8")


def test_the_truths_quality_and_declared_defects_stand_beside_the_leaderboard(tmp_path):
    facts = {"a": {"truth_quality": "A tape measure", "defects": {"truth-time": "It lags by 2 s."}}}
    page = (results_of(tmp_path / "out", {"a": {"ls": 1}}, facts).folder / "datasets/a.html").read_text("utf-8")
    assert "Truth: A tape measure." in page and "It lags by 2 s." in page
