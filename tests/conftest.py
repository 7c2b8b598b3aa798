import gc
import os
import signal
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest

from benchmarks.__main__ import OBJECTS_PER_COLLECTION
from benchmarks.runner.workers.call import ONE_THREAD

# As the command and its workers run. numpy reads these when it is imported, and its threads would fight over the cores.
gc.set_threshold(OBJECTS_PER_COLLECTION)
os.environ.update(ONE_THREAD)


def pytest_collection_modifyitems(items):
    """Whole commands first and units last, so that no long file is left for one core at the end."""
    folders = ("benchmarks", "reports", "tests", "released", "algorithms")
    here = Path(__file__).parent.parent

    def place(item):
        folder = item.path.parent.relative_to(here).parts[:2][-1]
        return folders.index(folder) if folder in folders else len(folders)

    items.sort(key=place)


def pytest_collection_finish():
    gc.freeze()  # all that was imported stays, so no search for garbage need look at it


@pytest.fixture(scope="session", autouse=True)
def private_run_cache(tmp_path_factory):
    """Keep the tests' runs out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TOFBENCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of the public recordings."""
    from datasets.catalog import public

    if not all(map(public.is_present, public.sources())):
        pytest.skip("needs the public recordings: run `tofbench data fetch`, or set TOFBENCH_DATA")
    return public.data_folder()


@pytest.fixture(scope="session")
def reference(real_data):
    """The folder of the tracks that Intel's engines and RTKLIB computed."""
    if not os.environ.get("TOFBENCH_REFERENCE"):
        pytest.skip("needs the reference tracks: set TOFBENCH_REFERENCE")
    return Path(os.environ["TOFBENCH_REFERENCE"])


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Runs a command line in an empty folder, and returns its status, output and errors."""
    from benchmarks.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        capfd.readouterr()
        status = main([str(word) for word in words])
        return Done(status, *capfd.readouterr())

    return run


@pytest.fixture
def started():
    """Starts a command that Ctrl-C can stop. It and its children end with the test, whatever the outcome."""
    processes = []

    def start(words, **settings):
        # A shell's background job ignores SIGINT, and a child inherits that. It does not inherit a handler.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            processes.append(psutil.Popen(list(map(str, words)), start_new_session=True, **settings))
        finally:
            signal.signal(signal.SIGINT, before)
        return processes[-1]

    yield start
    for process in processes:
        with suppress(ProcessLookupError, PermissionError, psutil.NoSuchProcess):
            os.killpg(process.pid, signal.SIGKILL) if os.name == "posix" else process.kill()
        process.wait()


class Done(NamedTuple):
    status: int
    out: str
    err: str

    def refused(self, *parts):
        """Whether it ended with status 2 and one line of error that holds all these texts."""
        errors = [line for line in self.err.splitlines() if line.startswith("error: ")]
        clean = self.status == 2 and len(errors) == 1 and "Traceback" not in self.err
        return clean and all(part in errors[0] for part in parts)
