import subprocess
import time

import numpy as np
import psutil
import pytest

import datasets
from algorithms import Estimator, Fix
from algorithms.kernels.least_squares import LeastSquares
from benchmarks.runner.execution import execute
from gps.dll import dll_sigma_m
from tests.peers import filterpy_gps_track, scipy_fix
from tests.scenes import ranging_trace
from tests.studies import COMMAND, write_plugin, write_walk
from tests.tracking import fixes_of


def test_ekf_dll_against_filterpy(targets, real_data):
    trace = datasets.load("esbc-day")
    solver, first = LeastSquares(trace.scene), trace.epochs[0]
    solver.solve(first.anchors_m, first.ranges_m, first.system_indices)

    def peer():
        return filterpy_gps_track(trace.epochs, solver.x, lambda epoch: dll_sigma_m(epoch.cn0_dbhz), 0.001, 0.01)[0]

    assert np.array([fix.position_m for fix in fixes_of("ekf-dll", trace)]) == pytest.approx(peer(), abs=1e-3, rel=0)
    ratio = targets.speed_up(lambda: fixes_of("ekf-dll", trace), peer, rounds=15)
    targets.at_least("`ekf-dll` on `esbc-day`, against filterpy's EKF", ratio, 8)


def test_ls_against_scipy(targets, real_data):
    trace = datasets.load("intel-office2")
    trace = trace.select([index for index, fix in enumerate(fixes_of("ls", trace)) if fix])

    def cost(epoch, xy):
        return np.sum((np.linalg.norm([*xy, 1.4] - epoch.anchors_m, axis=1) - epoch.ranges_m) ** 2)

    def peer():
        return [scipy_fix(epoch, 1.4) for epoch in trace.epochs]

    # The same minimum, or a lower one: ours also tries the mirror image.
    for epoch, ours, theirs in zip(trace.epochs, fixes_of("ls", trace), peer(), strict=True):
        assert cost(epoch, ours.position_m[:2]) <= cost(epoch, theirs) + 1e-3
    ratio = targets.speed_up(lambda: fixes_of("ls", trace), peer, rounds=3)
    targets.at_least("`ls` on Office2, against `scipy.optimize.least_squares`", ratio, 50)


def test_harness_overhead(targets):
    class Idle(Estimator):
        tracks = ("ftm",)
        answer = Fix(np.zeros(3), np.eye(3))

        def step(self, epoch):
            return self.answer

    trace = ranging_trace(range(20_000))
    targets.at_most(
        "Harness overhead per epoch", targets.seconds(lambda: execute(Idle(), trace)) / 20_000 * 1e6, 10, "µs"
    )


def test_help(targets):
    seconds = targets.seconds(lambda: subprocess.run([*COMMAND, "--help"], check=True, capture_output=True))
    targets.at_most("`--help`", seconds, 0.5, "s")


@pytest.fixture
def timed(started):
    def measure(*words):
        """Seconds that a command takes, and the peak of the memory of all its processes together."""
        began, peak = time.perf_counter(), 0
        process = started([*COMMAND, *words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            time.sleep(0.25)
            try:
                infos = [member.memory_full_info() for member in (process, *process.children(recursive=True))]
            except psutil.Error:
                continue
            peak = max(peak, sum(getattr(info, "pss", info.rss) for info in infos))
        assert process.returncode == 0
        return time.perf_counter() - began, peak / 1e6

    return measure


def test_run_all_on_the_simulated_sets(targets, timed, tmp_path, monkeypatch):
    monkeypatch.setenv("TOFBENCH_DATA", str(tmp_path / "no data"))
    words = ["run", "all", "-o", tmp_path / "results"]
    timed(*words)  # compiles
    seconds, megabytes = timed(*words, "--no-cache")
    cached_s = targets.seconds(lambda: timed(*words), rounds=2)
    targets.at_most("`run all` on the simulated sets, all processes together", megabytes, 1000, "MB")
    targets.at_most("`run all` on the simulated sets", seconds, 120, "s")
    targets.at_most("The same from the cache, as a share of that", cached_s / seconds, 0.25)


def test_two_workers(targets, timed, tmp_path):
    sweep = "ukf:acceleration_mps2=" + "|".join(str(1 + step / 10) for step in range(24))
    words = ["run", write_walk(tmp_path, epochs=4000), "-a", sweep, "--no-cache", "-o", tmp_path / "results"]
    two_s = min(timed(*words, "--jobs", "2")[0] for _ in range(2))
    targets.at_least("Two workers against one, on 24 runs", timed(*words, "--jobs", "1")[0] / two_s, 1.6)


def test_memory_from_100_to_1000_runs(targets, tmp_path):
    plugin = write_plugin(
        tmp_path / "idle.py",
        "return Fix(epoch.ranges_m[:3] * self.gain)",
        extra="gain: float = 1.0\ndef start(self, scene): self.count = 0",
    )
    walk = write_walk(tmp_path, epochs=1000)

    def megabytes(runs):
        sweep = f"{plugin}:gain=" + "|".join(map(str, range(runs)))
        return targets.peak_megabytes(
            f"import benchmarks; benchmarks.run({str(walk)!r}, {sweep!r}, out={str(tmp_path / 'out')!r})"
        )

    targets.at_most("Memory of 1,000 runs against that of 100", megabytes(1000) / megabytes(100), 1.25)
