"""Which job starts next."""

from collections import deque
from collections.abc import Iterator, Mapping

from benchmarks.runner.job import Job

Kind = tuple[str, str]
"""An estimator's name and a track. The first job of a kind may have kernels to compile."""


class Schedule(Iterator[Job]):
    """First jobs start early, one of a family (ls, ekf, ctoa…) at a time: a second would wait for the same kernels."""

    def __init__(self, tracks: Mapping[Job, str]) -> None:
        self._untried: dict[Kind, deque[Job]] = {}
        self._trying: dict[Job, deque[Job]] = {}
        """The first jobs that are running, each with the others of its kind."""
        self._tried: deque[Job] = deque()
        for job, track in tracks.items():
            self._untried.setdefault((job.spec.name, track), deque()).append(job)

    def __next__(self) -> Job:
        busy = {_family(job.spec.name) for job in self._trying}
        free = [kind for kind in self._untried if _family(kind[0]) not in busy]
        if kinds := free or ([] if self._tried else list(self._untried)):
            jobs = self._untried.pop(kinds[0])
            first = jobs.popleft()
            self._trying[first] = jobs
            return first
        if jobs := self._tried or next(filter(None, self._trying.values()), deque()):
            return jobs.popleft()
        raise StopIteration

    def finished(self, job: Job) -> None:
        self._tried += self._trying.pop(job, ())


def _family(name: str) -> str:
    return name.partition("-")[0]
