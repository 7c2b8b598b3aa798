"""The commands `run` and `score` as functions."""

import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from algorithms import Estimator
from benchmarks.console.progress import Progress
from benchmarks.runner.contenders.contender import Algorithm
from benchmarks.runner.contenders.given import spec_of
from benchmarks.runner.resources import Resources
from benchmarks.studies.definition import Study
from benchmarks.studies.outside_tracks import Outsider, score_tracks
from benchmarks.studies.running import run_study, without_folders
from datasets.errors import InputError
from reports.folder import Results
from reports.results.manifest import Command

if TYPE_CHECKING:
    import pandas as pd

Word = str | os.PathLike[str]
Given = Word | Estimator | type[Estimator]


def run(
    datasets: Word | Sequence[Word],
    algorithms: Given | Sequence[Given] = (),
    *,
    out: Word = "results",
    jobs: int | None = None,
    seeds: int | None = None,
    seed: int | None = None,
    timeout_s: float | None = None,
    full: bool | None = None,
    train: Word | Sequence[Word] = (),
    baseline: str | None = None,
    cache: bool = True,
    cluster: str | None = None,
    progress: bool = False,
    debug: bool = False,
    **options: Any,
) -> Results:
    """What `tofbench run` does. The result's `summary`, `leaderboard`, `ranking` and `fixes` are DataFrames.

    An algorithm is an `ALGO` text, or an estimator's class or instance, also from a notebook cell. Further keywords
    are those of `datasets.load`.
    """
    words, chosen, parts = _words(datasets), _algorithms(algorithms), _words(train)
    settings = {"seeds": seeds, "seed": seed, "timeout_s": timeout_s, "full": full, "baseline": baseline}
    study = Study.of(words, algorithms=chosen, train=parts, options=options, **settings)
    command = _command("run", [words], algorithms=_texts(chosen), train=parts, **settings, **options)
    return run_study(study, Path(out), command, Resources(jobs, cache, cluster, Progress(progress), debug))


def score(
    fixes: "pd.DataFrame | Word",
    dataset: Word | Sequence[Word],
    name: str | None = None,
    *,
    algorithms: Given | Sequence[Given] = (),
    offline: bool = False,
    survey: bool = False,
    uses: str | Sequence[str] = (),
    out: Word = "results",
    jobs: int | None = None,
    train: Word | Sequence[Word] = (),
    cache: bool = True,
    progress: bool = False,
    **options: Any,
) -> Results:
    """What `tofbench score` does, with a file, a folder, or a DataFrame of `time_s`, `x_m`, `y_m` and `z_m`."""
    words, chosen, parts = _words(dataset), _algorithms(algorithms), _words(train)
    study = Study.of(words, algorithms=chosen, train=parts, options=options)
    with tempfile.TemporaryDirectory(prefix="tofbench-") as scratch:
        if isinstance(fixes, str | os.PathLike):
            path, shown = Path(fixes), os.fspath(fixes)
        elif hasattr(fixes, "to_csv"):
            path = Path(scratch, shown := "DataFrame")
            fixes.to_csv(path, index=fixes.index.name == "time_s" and "time_s" not in fixes)
        else:
            raise InputError(f"fixes is a {type(fixes).__name__}; give a file, or a DataFrame of time_s, x_m, y_m, z_m")
        outsider = Outsider(path, name or path.resolve().name, offline, survey, _words(uses))
        command = _command("score", [shown, words], name=name, algorithms=_texts(chosen), train=parts, **options)
        try:
            return score_tracks(outsider, study, Path(out), command, Resources(jobs, cache, None, Progress(progress)))[
                0
            ]
        except InputError as error:
            raise InputError(str(error).replace(f"{scratch}{os.sep}", "")) from None


def _words(given: Any) -> tuple[str, ...]:
    items = [given] if isinstance(given, str | os.PathLike) or not hasattr(given, "__iter__") else list(given)
    if wrong := [item for item in items if not isinstance(item, str | os.PathLike)]:
        raise InputError(f"expected a name or the path of a file, and got a {type(wrong[0]).__name__}")
    return tuple(map(os.fspath, items))


def _algorithms(given: Any) -> tuple[Algorithm, ...]:
    def one(item: Any) -> Algorithm:
        is_estimator = issubclass(item if isinstance(item, type) else type(item), Estimator)
        return spec_of(item) if is_estimator else _words([item])[0]

    is_one = isinstance(given, str | type | Estimator) or not hasattr(given, "__iter__")
    return tuple(map(one, [given] if is_one else given))


def _texts(chosen: Sequence[Algorithm]) -> tuple[str, ...]:
    return tuple(item if isinstance(item, str) else item.text for item in chosen)


def _command(function: str, arguments: list[Any], **keywords: Any) -> Command:
    def call(shown: Callable[[Any], Any]) -> str:
        given = {key: value for key, value in keywords.items() if value is not None and repr(value) != "()"}
        words = [*(repr(shown(value)) for value in arguments), *(f"{k}={shown(v)!r}" for k, v in given.items())]
        return f"benchmarks.{function}({', '.join(words)})"

    return Command(typed=call(lambda value: value), portable=call(without_folders))
