"""What the author of a failed estimator is told: its frames, and how to repeat that one run in a debugger."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from benchmarks.runner.engine import Run

MOST_REPORTS = 5
_UNIT = re.compile(r"_(m|s|deg|hz)$")


def failure_reports(runs: Sequence[Run], out: Path, debugging: bool) -> Iterator[str]:
    """One for each place in an estimator that failed, however many runs failed there."""
    places: dict[tuple[str, str], Run] = {}
    for run in runs:
        if run.failure and run.failure.status != "skipped" and not run.contender.broken:
            places.setdefault((run.job.spec.name, run.failure.frames), run)
    for run in list(places.values())[:MOST_REPORTS]:
        subject, failure = run.prepared.subject, run.result()
        seed = f" (seed {subject.seed})" if subject.seed else ""
        lines = [f"{run.job.spec.label} failed on {subject.name}{seed}:", failure.frames, f"  {failure.reason}"]
        if not debugging:
            lines.append(f"To repeat this run in one process, where breakpoint() works:\n  {_repetition(run, out)}")
        yield "\n".join(filter(None, lines)) + "\n"


def _repetition(run: Run, out: Path) -> str:
    """It writes to a folder of its own, or it would replace the whole study."""
    subject, spec, folder = run.prepared.subject, run.job.spec, f"{out}-debug"
    options = {**subject.options, **({"seed": subject.seed} if subject.seed else {})}
    if spec.pickled or "defects" in options or any(isinstance(value, Mapping) for value in options.values()):
        values = ", ".join(f"{name}={value!r}" for name, value in spec.values)
        algorithm = f"{run.contender.class_name}({values})" if spec.pickled else repr(spec.text)
        given = options | ({"train": list(subject.train)} if subject.train else {}) | {"out": folder, "debug": True}
        keywords = ", ".join(f"{key}={(str(v) if isinstance(v, Path) else v)!r}" for key, v in given.items())
        return f"benchmarks.run({list(subject.what)!r}, {algorithm}, {keywords})"
    flags = [_flag(name, value) for name, value in options.items() if value is not None]
    flags += [f"--train={item}" for item in subject.train]
    return shlex.join(
        ["tofbench", "run", *subject.what, "-a", spec.text, *filter(None, flags), "-o", folder, "--debug"]
    )


def _flag(name: str, value: Any) -> str:
    flag = "--" + _UNIT.sub("", name).replace("_", "-")
    if isinstance(value, bool):
        return flag * value
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        return f"{flag}={value}"
    return f"{flag}={','.join('='.join(map(str, item)) if isinstance(item, tuple) else str(item) for item in value)}"
