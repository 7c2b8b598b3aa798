from pathlib import Path

from benchmarks.runner.job import Job
from benchmarks.runner.schedule import Schedule
from benchmarks.runner.spec import Spec

JOBS = [Job(Spec(name), Path(data), (), Path()) for data in "ab" for name in ("ctoa-ekf", "ctoa-mle", "ls")]


def test_while_a_family_compiles_the_other_worker_does_all_else_first():
    schedule = Schedule(dict.fromkeys(JOBS, "ctoa"))
    assert next(schedule) == JOBS[0]
    others = []
    for job in schedule:
        others.append(JOBS.index(job))
        schedule.finished(job)
    assert others == [2, 5, 1, 4, 3]


def test_many_workers_start_every_job_at_once():
    assert sorted(map(JOBS.index, Schedule(dict.fromkeys(JOBS, "ctoa")))) == list(range(6))
