import os
import sys

import pytest

from benchmarks.runner.recordings import read_ahead
from datasets import InputError
from datasets.options import Options
from datasets.packing import pack
from datasets.recording import Recording
from tests.rinex_files import sample

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only there does it fork")


@pytest.fixture(autouse=True)
def always(monkeypatch):
    monkeypatch.setattr(read_ahead, "LARGE_BYTES", 0)
    monkeypatch.setattr(read_ahead.threading, "active_count", lambda: 1)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})


def test_another_process_gives_the_same_trace_with_its_notes(tmp_path):
    obs, nav = sample().write(tmp_path, obs=sample().obs[:-30])
    recording = Recording((obs, nav), Options(truth=tuple(sample().made.truth_m[0])))
    here = recording.read("cut", 3)
    with read_ahead.reading_ahead(recording, "cut", 3) as read:
        object.__setattr__(recording, "files", ())  # this process could no longer read it
        there = read()
    assert pack(there, with_truth=True).digest() == pack(here, with_truth=True).digest()
    assert (there.name, there.skipped, there.details) == ("cut", here.skipped, here.details) and here.skipped


def test_a_bad_file_raises_its_error_here(tmp_path):
    recording = Recording(sample().write(tmp_path)[:1])
    with read_ahead.reading_ahead(recording, "", 0) as read, pytest.raises(InputError, match="no navigation file"):
        read()
