"""A GNSS recording's own files, for the one baseline that is another program. No plugin is given them."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from algorithms import Estimator, Trace
from algorithms.core.raw_files import RawFiles, ReadsRawFiles
from datasets.files.archive import Archive
from datasets.recording import Recording


def raw_archive(recording: Recording, trace: Trace) -> Archive:
    """The files as plain text, and the options that the other estimators' epochs were made with. No truth."""
    from datasets.files.source import Source
    from datasets.rinex.compact import expanded
    from datasets.rinex.sp3 import is_sp3
    from datasets.rinex.text import identify, is_rinex

    options, texts = recording.options, {}
    for index, source in enumerate(map(Source, sorted(recording.files))):
        if is_sp3(source):
            texts[f"{index}.sp3"] = source.text()
        elif is_rinex(source):
            with expanded(source, []) as plain:
                texts[f"{index}.{'obs' if identify(source).kind == 'O' else 'nav'}"] = plain.text()
    facts = {
        "mask_deg": options.mask_deg,
        "dropped": options.drop_anchors,
        "without": options.without,
        "span_s": [trace.times_s.min(), trace.times_s.max()],
        "interval_s": float(np.median(np.diff(trace.times_s))) if len(trace.epochs) > 1 else 1.0,
        "epochs": len(trace.epochs),
    }
    return Archive(facts, {n: np.frombuffer(text.encode("ascii", "replace"), np.uint8) for n, text in texts.items()})


@contextmanager
def handed_over(estimator: Estimator, archive: Archive | None) -> Iterator[None]:
    """The estimator has the files until the block ends."""
    if archive is None:
        yield
        return
    assert isinstance(estimator, ReadsRawFiles)
    with tempfile.TemporaryDirectory(prefix="tofbench-") as folder:
        for name, text in archive.arrays.items():
            text.tofile(Path(folder, name))
        estimator.raw_files = RawFiles(Path(folder), tuple(archive.arrays), **archive.facts)
        yield
