"""The same runs on a Dask cluster. Data and plugin files travel with them, so no file system is shared."""

import multiprocessing
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from benchmarks.console.progress import Progress
from benchmarks.runner import job
from benchmarks.runner.contenders.contender import Contender, contenders
from benchmarks.runner.fingerprint import is_library, top_folder
from benchmarks.runner.job import Job, Result
from benchmarks.runner.spec import Spec
from benchmarks.runner.workers.isolation import Lost, map_isolated
from datasets.errors import InputError
from datasets.files.writing import write_bytes

CONNECT_TIMEOUT_S = 10


@dataclass(frozen=True)
class Parcel:
    """A run, as a worker on another machine needs it. Each of its paths is laid out under a scratch folder there."""

    job: Job
    plugin_files: tuple[Path, ...]
    folder: Path
    """The current one."""
    code: str
    timeout_s: float

    @property
    def files(self) -> tuple[Path, ...]:
        return (*self.job.inputs, *self.plugin_files)


def map_on_cluster(
    address: str, jobs: Mapping[Job, Contender], timeout_s: float, progress: Progress
) -> Iterator[tuple[Job, Result | Lost | None]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--cluster needs Dask; install it with: pip install "dask[distributed]" (the extra `cluster`)'
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--cluster {address}: no Dask scheduler answers there ({error})") from None
    with client:
        if not client.nthreads():
            progress.note(f"waiting for a worker to join {address}")
        parcels = [_parcel(planned, contender, timeout_s) for planned, contender in jobs.items()]
        # As tasks, not scattered: the scheduler can then give the bytes to another worker if one dies.
        paths = dict.fromkeys(path for parcel in parcels for path in parcel.files)
        data = {path: client.submit(bytes, path.read_bytes(), pure=False) for path in paths}
        contents = [[data[path] for path in parcel.files] for parcel in parcels]
        futures = dict(zip(client.map(perform_remotely, parcels, contents, pure=False), jobs, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            planned = futures.pop(future)
            yield planned, _received(future, planned)
            future.release()


def _parcel(planned: Job, contender: Contender, timeout_s: float) -> Parcel:
    spec = planned.spec
    sources = [file for file in contender.own_files if spec.file or spec.pickled]
    files = tuple(file for file in (*sources, *contender.data_files) if not is_library(file))
    if spec.pickled:
        folders = {str(top_folder(file).parent) for file in sources if file in files}
        planned = replace(planned, spec=replace(spec, pickled=replace(spec.pickled, folders=tuple(folders))))
    return Parcel(
        planned, tuple(dict.fromkeys([*files, *filter(None, [spec.file])])), Path.cwd(), contender.code, timeout_s
    )


def _received(future: Any, planned: Job) -> Result | Lost | None:
    try:
        answer = future.result()
    except Exception as error:
        return Lost("failed", f"on the cluster: {type(error).__name__}: {error}")
    if not isinstance(answer, bytes):
        return answer
    write_bytes(planned.output, answer)
    return None


_CHECKED: set[str] = set()
"""On a worker: the digests of the estimators whose code here is known to be the sender's."""


def perform_remotely(parcel: Parcel, contents: list[bytes]) -> bytes | Result | Lost:
    """Runs on a Dask worker, which isolates the run in a process just as the local runner does."""
    multiprocessing.current_process().daemon = False  # Dask's workers are daemons, which may not start processes
    with tempfile.TemporaryDirectory(prefix="tofbench-") as scratch:

        def here(path: Path) -> Path:
            return Path(scratch, "files", *path.parts[1:])

        for path, content in zip(map(here, parcel.files), contents, strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        (folder := here(parcel.folder)).mkdir(parents=True, exist_ok=True)
        sent = parcel.job
        spec = _moved(sent.spec, parcel.plugin_files, here)
        if parcel.code not in _CHECKED:
            (found,), _ = contenders([spec], 1, parcel.timeout_s, folder=folder)
            if found.code != parcel.code:
                return found.broken or Lost(
                    "failed", "the worker has other code for it; install the same version there"
                )
            _CHECKED.add(parcel.code)
        inputs: dict[str, Any] = {"epochs": here(sent.epochs), "training": tuple(map(here, sent.training))}
        raw_files = sent.raw_files and here(sent.raw_files)
        planned = replace(sent, spec=spec, output=Path(scratch, "result"), raw_files=raw_files, **inputs)
        ((_, answer),) = map_isolated(job.perform, [planned], 1, parcel.timeout_s, folder)
        return answer or planned.output.read_bytes()


def _moved(spec: Spec, files: tuple[Path, ...], here: Callable[[Path], Path]) -> Spec:
    texts = {name: value for name, value in spec.values if isinstance(value, str)}
    spec = spec.with_values({name: str(here(Path(text))) for name, text in texts.items() if Path(text) in files})
    if spec.pickled:
        folders = tuple(str(here(Path(folder))) for folder in spec.pickled.folders)
        return replace(spec, pickled=replace(spec.pickled, folders=folders))
    return replace(spec, file=spec.file and here(spec.file))
