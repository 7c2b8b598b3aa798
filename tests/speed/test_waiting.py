"""A user waits for the estimators, and for little else."""

import subprocess
import time

import pytest

import benchmarks
from reports.folder import Results
from reports.pages.site import write_site
from tests.rinex_files import rtklib_command
from tests.speed.test_gps import day  # noqa: F401
from tests.studies import COMMAND, write_walk

CORES = 2


def tofbench(*words):
    subprocess.run([*COMMAND, *map(str, words)], check=True, capture_output=True)


@pytest.fixture(scope="module")
def run_all(real_data, tmp_path_factory):
    """Its seconds, and its results."""
    out = tmp_path_factory.mktemp("all") / "results"
    words = ["--jobs", CORES, "--no-cache", "-o", out]
    tofbench("run", "sim-gps-drive", "sim-ftm", "sim-ctoa-office", "sim-ctoa-tags", "--to", 20, *words)  # compiles
    began = time.perf_counter()
    tofbench("run", "all", *words)
    return time.perf_counter() - began, Results(out)


def test_run_all_is_a_standard_study(targets, run_all):
    targets.at_most("`run all` on all recordings, on two cores", run_all[0], 300, "s")


def test_run_all_spends_its_time_in_estimators(targets, run_all):
    seconds, runs = run_all[0], run_all[1].summary
    estimating_s = (runs["epoch_mean_us"] * runs["epochs"]).sum() / 1e6 + runs["fit_s"].sum()
    targets.at_least("The estimators' share of its core time", 100 * estimating_s / (CORES * seconds), 60, "%")


def test_no_run_needs_a_gigabyte(targets, run_all):
    targets.at_most("The memory of its largest run", run_all[1].summary["peak_memory_mb"].max(), 1000, "MB")


def test_site_for_all_data_sets(targets, run_all, tmp_path):
    seconds = targets.seconds(lambda: write_site(run_all[1], tmp_path), 1)
    targets.at_most("Rendering its site", seconds, 30, "s")
    targets.at_most("Its largest page", max(path.stat().st_size for path in tmp_path.rglob("*.html")) / 1e6, 3, "MB")


def test_locate_against_rtklib(targets, day, tmp_path):  # noqa: F811
    peer = rtklib_command(day, tmp_path)
    ratio = targets.speed_up(
        lambda: tofbench("locate", *day, "-a", "ls", "-o", tmp_path / "track.csv"),
        lambda: subprocess.run(peer, check=True, capture_output=True),
    )
    targets.at_most("`locate -a ls` on `esbc-day` as a whole process, against rnx2rtkp", 1 / ratio, 0.7)


@pytest.fixture(params=["locally", "on Dask"])
def cluster(request):
    if request.param == "locally":
        yield request.param, None
        return
    settings = {"n_workers": CORES, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with pytest.importorskip("distributed").LocalCluster(**settings) as local:
        yield request.param, local.scheduler_address


def test_ten_times_the_runs(targets, cluster, tmp_path, runs=1000):
    (where, address), walk = cluster, write_walk(tmp_path, epochs=50)

    def seconds(count):
        sweep = "ekf-fixed:sigma_m=" + "|".join(str(1 + step / 1000) for step in range(count))
        began = time.perf_counter()
        results = benchmarks.run(walk, sweep, out=tmp_path / "out", jobs=CORES, cache=False, cluster=address)
        spent_s = time.perf_counter() - began
        assert (results.summary["status"] == "ok").sum() == count
        return spent_s

    seconds(2 * CORES)
    usual_s, tenfold_s = seconds(runs), targets.benchmark.pedantic(seconds, (10 * runs,))
    targets.at_most(f"10,000 light runs against 1,000, {where}", tenfold_s / usual_s, 12)
    largest = max(path.stat().st_size for path in (tmp_path / "out").rglob("*.html"))
    targets.at_most(f"The largest page of their report, {where}", largest / 1e6, 3, "MB")
