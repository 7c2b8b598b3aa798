import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from benchmarks.runner.workers.isolation import Lost, map_isolated

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only there are workers forked")


def call(function, item=None, timeout_s=None):
    ((_, answer),) = map_isolated(function, [item], 1, timeout_s)
    return answer


def use_a_kernel(_):
    from algorithms.kernels import kalman

    loaded, spoilt = bool(kalman.workspace.signatures), hasattr(kalman, "spoilt")
    kalman.workspace(1)
    kalman.spoilt = True
    return loaded, spoilt, "algorithms.ls" in sys.modules


def test_a_later_worker_has_the_kernels_of_an_earlier_one_and_nothing_of_its_state():
    call(use_a_kernel)
    assert call(use_a_kernel) == (True, False, False)


def start_a_program(request):
    file, waits = request
    program = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    Path(file).write_text(str(program.pid))
    return program.wait() if waits else None


@pytest.mark.parametrize("waits", [True, False])
def test_a_program_that_a_run_started_ends_with_it(tmp_path, waits):
    assert isinstance(call(start_a_program, (tmp_path / "pid", waits), timeout_s=2), Lost) == waits
    with suppress(psutil.NoSuchProcess):
        program = psutil.Process(int((tmp_path / "pid").read_text()))
        assert any(program.status() == psutil.STATUS_ZOMBIE or time.sleep(0.01) for _ in range(100))


def wait_a_while(parts):
    for _ in range(parts):
        time.sleep(0.01)
    return os.getppid()


def test_a_server_that_dies_costs_the_running_call_only():
    server = call(wait_a_while, 1)
    answers = map_isolated(wait_a_while, [6000, 1, 1], 2, None)
    next(answers)
    psutil.Process(server).kill()
    assert isinstance(dict(answers)[6000], Lost) and call(wait_a_while, 1) not in (server, None)


def test_a_server_that_dies_between_calls_costs_none():
    answers = map_isolated(wait_a_while, [1] * 4, 1, None)
    server = psutil.Process(next(answers)[1])
    server.kill()
    while server.status() != psutil.STATUS_ZOMBIE:
        time.sleep(0.01)
    assert [isinstance(answer, Lost) for _, answer in answers] == [False] * 3
