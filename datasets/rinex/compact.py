"""Hatanaka-compressed observation files."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

from datasets.errors import quoted
from datasets.files.source import Source
from datasets.rinex.text import identify

_SLOWEST_BYTES_PER_S = 100_000


@contextmanager
def expanded(source: Source, warnings: list[str]) -> Iterator[Source]:
    """The file as ordinary RINEX. Of a damaged file it is the part before the damage, and a warning is added.

    The hatanaka package's function holds the whole result in memory, and drops it on an error. So its program is
    run here, from one temporary file to another.
    """
    if not identify(source).compact:
        yield source
        return
    program = files("hatanaka.bin") / ("crx2rnx.exe" if sys.platform == "win32" else "crx2rnx")
    with tempfile.TemporaryDirectory(prefix="tofbench-") as folder, tempfile.TemporaryFile() as packed:
        size = sum(packed.write(block.encode("ascii", "replace")) for block in source.blocks())
        packed.seek(0)
        path, limit_s = Path(folder) / "expanded", 20 + size / _SLOWEST_BYTES_PER_S
        with path.open("wb") as out:
            try:
                command = [str(program), "-"]
                done = subprocess.run(command, stdin=packed, stdout=out, stderr=subprocess.PIPE, timeout=limit_s)
            except subprocess.TimeoutExpired:
                raise source.error("the Hatanaka compression is damaged: expanding it does not end") from None
        if done.returncode:
            said = quoted(" ".join(done.stderr.decode("ascii", "replace").split()), 120)
            with path.open("rb") as out:
                if not any(b"END OF HEADER" in line for line in out):
                    raise source.error(f"the Hatanaka compression is cut off or damaged; crx2rnx says {said}")
            warnings.append(f"{source.name}: read up to where it is cut off or damaged; crx2rnx says {said}")
        plain = Source(path)
        plain.name = f"{source.name} (expanded)"
        yield plain
