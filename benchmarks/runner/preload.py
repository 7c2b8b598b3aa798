"""Imported once by the server that workers are forked from, so that none of them pays for these imports."""

import contextlib
import gc
import importlib
import signal

from benchmarks.runner.isolation import limit_threads

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command, which then stops its workers
limit_threads()

# No estimator is imported: the server outlives an edit to one, in a Python session that runs several studies.
# Whatever fails here fails again in a worker, where it is reported.
with contextlib.suppress(Exception):
    for module in ("benchmarks.runner.job", "benchmarks.runner.contender", "threadpoolctl", "scipy.linalg"):
        importlib.import_module(module)
    # The first call of any kernel sets up numba itself.
    importlib.import_module("algorithms.kernels.kalman").workspace(1)
gc.freeze()
