"""The same runs on a Dask cluster. Data and plugin files travel with them, so no file system is shared."""

import multiprocessing
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from benchmarks.console.progress import Progress
from benchmarks.runner import job
from benchmarks.runner.contender import Contender, contenders
from benchmarks.runner.isolation import Lost, map_isolated
from benchmarks.runner.job import Job, Result
from benchmarks.runner.spec import Spec
from datasets.errors import InputError
from datasets.files.writing import replacing

CONNECT_TIMEOUT_S = 10


@dataclass(frozen=True)
class Parcel:
    """An estimator, as a worker on another machine needs it."""

    spec: Spec
    """Its `file` counts from the folder that `files` are unpacked in."""
    files: Mapping[str, bytes]
    code: str
    timeout_s: float


def map_on_cluster(
    address: str, jobs: Mapping[Job, Contender], timeout_s: float, progress: Progress
) -> Iterator[tuple[Job, Result | Lost | None]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--cluster needs Dask; in the checkout, run `pip install -e '.[cluster]'`") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--cluster {address}: no Dask scheduler answers there ({error})") from None
    with client:
        if not client.nthreads():
            progress.note(f"waiting for a worker to join {address}")
        # As tasks, not scattered: the scheduler can then give the bytes to another worker if one dies.
        paths = dict.fromkeys(path for planned in jobs for path in (planned.epochs, *planned.training))
        data = {path: client.submit(bytes, path.read_bytes(), key=path.stem) for path in paths}
        futures = {
            client.submit(
                perform_remotely,
                _parcel(contender, timeout_s),
                *(data[path] for path in (planned.epochs, *planned.training)),
                pure=False,
            ): planned
            for planned, contender in jobs.items()
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            planned = futures.pop(future)
            yield planned, _received(future, planned)
            future.release()


def _parcel(contender: Contender, timeout_s: float) -> Parcel:
    spec = contender.spec
    if spec.file is None:
        return Parcel(spec, {}, contender.code, timeout_s)
    folder = spec.file.parent
    beside = [file for file in contender.own_files if file.is_relative_to(folder)]
    files = {file.relative_to(folder).as_posix(): file.read_bytes() for file in beside}
    return Parcel(replace(spec, file=Path(spec.file.name)), files, contender.code, timeout_s)


def _received(future: Any, planned: Job) -> Result | Lost | None:
    try:
        answer = future.result()
    except Exception as error:
        return Lost("failed", f"on the cluster: {type(error).__name__}: {error}")
    if not isinstance(answer, bytes):
        return answer
    with replacing(planned.output) as temporary:
        temporary.write_bytes(answer)
    return None


_CHECKED: set[str] = set()
"""On a worker: the digests of the estimators whose code here is known to be the sender's."""


def perform_remotely(parcel: Parcel, *inputs: bytes) -> bytes | Result | Lost:
    """Runs on a Dask worker, which isolates the run in a process just as the local runner does."""
    multiprocessing.current_process().daemon = False  # Dask's workers are daemons, which may not start processes
    with tempfile.TemporaryDirectory(prefix="tofbench-") as scratch:
        folder = Path(scratch)
        paths = [folder / f"{index}.npz" for index in range(len(inputs))]
        plugin = {folder / "plugin" / name: content for name, content in parcel.files.items()}
        for path, content in (dict(zip(paths, inputs, strict=True)) | plugin).items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        spec = replace(parcel.spec, file=parcel.spec.file and folder / "plugin" / parcel.spec.file)
        if parcel.code not in _CHECKED:
            here = contenders([spec.locator + spec.label.removeprefix(spec.name)], 1, parcel.timeout_s)[0][0]
            if here.code != parcel.code:
                return here.broken or Lost("failed", "the worker has other code for it; install the same version there")
            _CHECKED.add(parcel.code)
        planned = Job(spec, paths[0], tuple(paths[1:]), folder / "result.npz")
        ((_, answer),) = map_isolated(job.perform, [planned], 1, parcel.timeout_s)
        return answer or planned.output.read_bytes()
