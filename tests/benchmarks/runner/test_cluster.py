import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import benchmarks
from algorithms import Estimator, Fix
from tests.benchmarks.runner.test_run import POSITIONS, wait_for
from tests.studies import write_plugin, write_walk

distributed = pytest.importorskip("distributed")

WAITS = """if self.count == 100 and os.path.exists(GATE):
    open(GATE + '.waiting', 'w').write(str(os.getpid()))
    while os.path.exists(GATE): time.sleep(0.05)
return Fix(self.ls.step(epoch).position_m + SHIFT)"""


def test_a_cluster_gives_the_same_fixes_though_a_worker_is_killed_and_no_file_is_shared(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("TOFBENCH_CACHE", str(tmp_path / "cache"))
    gate, waiting = tmp_path / "gate", tmp_path / "gate.waiting"
    walk = write_walk("own/walk")
    Path("own/shift.py").write_text("SHIFT = 0.25\n")
    Path("own/weights.txt").write_text("0.5")
    top = f"from shift import SHIFT\nGATE = {str(gate)!r}\n"
    top += "SHIFT += np.loadtxt(os.path.dirname(__file__) + '/weights.txt')"
    plugin = write_plugin("own/waits.py", WAITS, top=top, extra="data_files = ('weights.txt',)")

    class Inline(Estimator):
        name, tracks = "inline", ("ftm",)
        weights: str = "own/weights.txt"

        def start(self, scene):
            self.fix = Fix(np.full(3, np.loadtxt(self.weights)))

        def step(self, epoch):
            return self.fix

    algorithms = [
        plugin,
        Inline,
        Inline(weights=str(tmp_path / "own/weights.txt")),
        "ekf-fixed:sigma_m=1|2",
        "particle",
    ]
    local = benchmarks.run(walk, algorithms, out="local")
    gate.touch()
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        ThreadPoolExecutor(1) as thread,
    ):
        running = thread.submit(benchmarks.run, walk, algorithms, out="remote", cluster=cluster.scheduler_address)
        try:
            wait_for(lambda: running.done() or (waiting.exists() and waiting.read_text()))
            # The run has to start again elsewhere, and by then none of its files is left here.
            shutil.rmtree("own")
            for file in Path("cache").glob("epochs-*"):
                file.unlink()
            workers = {nanny.pid for nanny in cluster.workers.values()}
            next(
                p for p in psutil.Process(int(waiting.read_text())).parents() if p.pid in workers - {os.getpid()}
            ).kill()
        finally:
            gate.unlink()
        remote = running.result(timeout=120)
    assert set(remote.summary["status"]) == {"ok"}
    pd.testing.assert_frame_equal(local.fixes[POSITIONS], remote.fixes[POSITIONS], check_exact=True)


def test_an_address_that_is_none_is_refused(cli):
    assert cli("run", write_walk("walk"), "-a", "ls", "--cluster", "nonsense://127.0.0.1").refused("no Dask scheduler")
