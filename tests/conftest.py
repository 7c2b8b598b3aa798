import os
from pathlib import Path

import pytest

from datasets import public


@pytest.fixture(scope="session", autouse=True)
def private_run_cache(tmp_path_factory):
    """Keep the tests' runs out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TOFBENCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of the public recordings."""
    if not all(map(public.is_present, public.sources())):
        pytest.skip("needs the public recordings: run `tofbench data fetch`, or set TOFBENCH_DATA")
    return public.data_folder()


@pytest.fixture(scope="session")
def reference(real_data):
    """The folder of the tracks that Intel's engines and RTKLIB computed."""
    if not os.environ.get("TOFBENCH_REFERENCE"):
        pytest.skip("needs the reference tracks: set TOFBENCH_REFERENCE")
    return Path(os.environ["TOFBENCH_REFERENCE"])
