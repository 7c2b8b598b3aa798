import hashlib
import shlex
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from benchmarks.console.terminal import say


def command(name: str, /, *, out: Annotated[Path, Parameter(name=("--out", "-o"))], seed: int = 0) -> None:
    """Write a simulated recording in its real file format, with its anchors and truth.

    Example:

        tofbench simulate sim-gps-drive -o drive --seed 3

    Parameters
    ----------
    name
        A simulated data set; `list datasets` shows them.
    out
        The folder to write.
    seed
        The same seed gives the same files.
    """
    import shutil

    from algorithms.core.errors import suggestion
    from benchmarks.console.outputs import check_output_folder
    from datasets import InputError, catalog
    from datasets.catalog.description import FILE_NAME, describe
    from datasets.files.writing import replacing, write_text
    from datasets.loading import opened

    simulated = {key: entry for key, entry in catalog.entries().items() if entry.origin == "simulator"}
    if name not in simulated:
        raise InputError(f'no simulator is named "{name}"; {suggestion(name, simulated)}')
    with opened(simulated[name], seed) as recording:
        scratch = recording.files[0].parent
        description = write_text(scratch / FILE_NAME, describe(simulated[name], recording, scratch))
        names = sorted(path.name for path in scratch.iterdir())
        description.write_bytes(description.read_bytes() + _seal(scratch, names))
        untouched = (out / FILE_NAME).is_file() and (out / FILE_NAME).read_bytes().endswith(_seal(out, names))
        check_output_folder(out, names if untouched else ())
        for file in names:
            with replacing(out / file) as temporary:
                shutil.copyfile(scratch / file, temporary)
    say(f"Wrote {', '.join(names)} in {out}. To run on them:\n  tofbench run {shlex.quote(str(out / FILE_NAME))}")


def _seal(folder: Path, names: list[str]) -> bytes:
    """The description's last line. Files that no longer match it are the user's own, and are never replaced."""
    mark, digest = b"\n# As simulated: ", hashlib.sha256()
    for path in filter(Path.is_file, map(folder.joinpath, names)):
        digest.update(path.read_bytes().partition(mark)[0])
    return mark + digest.hexdigest()[:16].encode() + b"\n"
