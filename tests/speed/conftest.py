"""Speed and memory targets. Each is a ratio within one run, or a limit, and the session ends with a table of them."""

import os
import subprocess
import sys
import time
import tracemalloc

import pytest
from threadpoolctl import threadpool_limits

from benchmarks import manual

ROWS = []


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


class Targets:
    def __init__(self, benchmark):
        self.benchmark = benchmark

    def seconds(self, work, rounds=5):
        """The best time of our own work after a warm-up, recorded by pytest-benchmark. Once per test."""
        self.benchmark.pedantic(work, rounds=rounds, warmup_rounds=1)
        return self.benchmark.stats.stats.min

    def peer_seconds(self, work, rounds=3):
        """The best time of the work to compare with."""
        times = []
        for _ in range(rounds):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
        return min(times)

    def speed_up(self, ours, peer, rounds=7):
        """The peer's best time over ours. They take turns of equal length, so that both meet the same machine."""
        ours()
        repeats = max(round(self.peer_seconds(peer, 1) / self.peer_seconds(ours, 1)), 1)
        peers_s = []

        def our_turn():
            for _ in range(repeats):
                ours()

        self.benchmark.pedantic(our_turn, setup=lambda: peers_s.append(self.peer_seconds(peer, 1)), rounds=rounds)
        return min(peers_s) / (self.benchmark.stats.stats.min / repeats)

    def peak_megabytes(self, code):
        """The peak resident memory of a new interpreter that runs this code."""
        probe = "from benchmarks.runner.workers.memory import peak_megabytes; print(peak_megabytes())"
        done = subprocess.run([sys.executable, "-c", f"{code}\n{probe}"], capture_output=True, text=True, check=True)
        return float(done.stdout.split()[-1])

    def scaling(self, what, usual, tenfold):
        """Ten times the input may cost twelve times the time and memory."""
        ratio = self.speed_up(usual, tenfold, rounds=3)
        self.at_most(f"{what}: time for ten times the input", ratio, 12)
        self.at_most(f"{what}: memory for ten times the input", peak_bytes(tenfold) / peak_bytes(usual), 12)

    def at_least(self, what, measured, target, unit="×"):
        self._record(what, measured, f"≥ {target:g}", unit, measured >= target)

    def at_most(self, what, measured, target, unit="×"):
        self._record(what, measured, f"≤ {target:g}", unit, measured <= target)

    def _record(self, what, measured, target, unit, met):
        figure = f"{measured:.3g}" if measured < 100 else f"{measured:,.0f}"
        ROWS.append(f"| {what} | {figure} {unit} | {target} {unit} | {'met' if met else 'MISSED'} |")
        assert met, ROWS[-1]


@pytest.fixture
def targets(benchmark):
    with threadpool_limits(1):
        yield Targets(benchmark)


def pytest_terminal_summary(terminalreporter):
    if ROWS:
        terminalreporter.section("targets")
        table = "\n".join(["| Work | Measured | Target | |", "| --- | --- | --- | --- |", *ROWS, ""])
        terminalreporter.write_line(table)
        if os.environ.get("TOFBENCH_RECORD"):
            page = terminalreporter.config.rootpath / "docs" / "performance.md"
            page.write_text(manual.refreshed(page, manual.listed_blocks() | {manual.PERFORMANCE: table}), "utf-8")
