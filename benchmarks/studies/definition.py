"""What to run: data sets, algorithms and settings, from a command line, from Python, or from a TOML file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from algorithms import TRACKS
from algorithms.core.errors import suggestion
from algorithms.core.registry import is_path
from benchmarks.runner.contenders.contender import Algorithm, Contender
from benchmarks.runner.recordings.subject import Prepared, Subject
from benchmarks.runner.resources import DEFAULT_TIMEOUT_S
from datasets import catalog
from datasets.catalog.description import OPTION_NAMES, read_options
from datasets.catalog.public import is_present
from datasets.errors import InputError
from datasets.files.toml import Settings
from datasets.loading import description_at, resolve


@dataclass(frozen=True, kw_only=True)
class Study:
    datasets: tuple[str, ...]
    """`all`, tracks, catalog names and descriptions. Any other paths are the files of one recording."""
    algorithms: tuple[Algorithm, ...] = ()
    """None: all that are installed."""
    options: Mapping[str, Any] = field(default_factory=dict)
    train: tuple[str, ...] = ()
    seeds: int = 1
    seed: int = 0
    """The first of the seeds."""
    full: bool = False
    timeout_s: float = DEFAULT_TIMEOUT_S
    baseline: str | None = None

    def __post_init__(self) -> None:
        if self.seeds < 1:
            raise InputError(f"seeds is {self.seeds}; expected at least 1")
        if self.seed < 0:
            raise InputError(f"the seed is {self.seed}; expected a whole number of at least 0")
        if not 0 < self.timeout_s < math.inf:
            raise InputError(f"the timeout is {self.timeout_s:g}; expected a number of seconds above 0")

    @classmethod
    def of(cls, datasets: tuple[str, ...], **given: Any) -> "Study":
        """The study in a TOML file, if that is what `datasets` names, with what is given laid over it."""
        given = {key: value for key, value in given.items() if value not in (None, (), {})}
        files = [Path(word) for word in datasets if word.lower().endswith(".toml")]
        studies = [settings for settings in map(Settings.read, files) if "datasets" in settings.values]
        if not studies:
            return cls(datasets=datasets, **given)
        if len(datasets) > 1:
            raise studies[0].error("a study names its own data sets; run it by itself")
        study = _read_study(studies[0])
        algorithms = study.algorithms + given.pop("algorithms", ())
        return replace(study, algorithms=algorithms, options={**study.options, **given.pop("options", {})}, **given)

    def leaves_out(self, contender: Contender, prepared: Prepared) -> bool:
        """Whether the estimator is too heavy here. A data set that is named by itself is spared a track's mark."""
        if self.algorithms or self.full:
            return False
        is_named = prepared.subject.what[0] in self.datasets
        return prepared.subject.name in contender.heavy_on or (prepared.track in contender.heavy_on and not is_named)

    def subjects(self) -> tuple[list[Subject], list[str]]:
        """A subject for each data set and seed, and the public downloads whose absence left some out."""
        entries = catalog.entries()
        chosen: list[tuple[str, ...]] = []
        files: list[str] = []
        absent: list[str] = []
        for word in self.datasets:
            if word == "all" or word in TRACKS:
                wanted = [e for e in entries.values() if word in ("all", e.track) and (self.full or not e.heavy)]
                absent += [e.source for e in wanted if e.source and not is_present(e.source)]
                chosen += [(entry.name,) for entry in wanted if entry.source not in absent]
            elif word in entries or description_at(Path(word)):
                chosen.append((word,))
            elif Path(word).exists() or Path(word).suffix or Path(word).name != word:
                files.append(word)
            else:
                raise InputError(
                    f'no file or data set is named "{word}"; {suggestion(word, ["all", *TRACKS, *entries])}'
                )
        subjects: list[Subject] = []
        names: set[str] = set()
        for what in dict.fromkeys([*chosen, tuple(files)] if files else chosen):
            entry = resolve(what)
            if entry.name in names:
                raise InputError(f'{what[0]}: another data set here is named "{entry.name}" too; change its name')
            names.add(entry.name)
            seeds = range(self.seed, self.seed + (self.seeds if entry.origin == "simulator" else 1))
            subjects += [Subject(what, entry.name, self.options, self.train, seed) for seed in seeds]
        return subjects, list(dict.fromkeys(absent))


def absence_note(absent: list[str]) -> str:
    return (
        f"note: the public recordings ({', '.join(absent)}) are not on this machine, and were left out. "
        "`tofbench data fetch` downloads them; or set TOFBENCH_DATA to a folder that has them."
    )


def _read_study(settings: Settings) -> Study:
    settings.allow(*(field.name for field in fields(Study)))
    options: dict[str, Any] = {}
    for table in settings.tables("options"):
        table.allow(*OPTION_NAMES)
        options |= read_options(table)

    def dataset(word: str) -> str:
        named = word == "all" or word in TRACKS or word in catalog.entries()
        return (
            word if named or not (Path(word).suffix or settings.beside(word).exists()) else str(settings.beside(word))
        )

    def algorithm(text: str) -> str:
        is_file = ".py:" in text or ".json" in text or is_path(text)
        return text if not is_file or Path(text).is_absolute() else f"{settings.path.parent}/{text}"

    if not settings.many("datasets", str):
        raise settings.error('the list of datasets is empty; name some, such as datasets = ["ftm"]')
    values = {
        "datasets": tuple(map(dataset, settings.many("datasets", str))),
        "algorithms": tuple(map(algorithm, settings.many("algorithms", str))),
        "train": tuple(map(dataset, settings.many("train", str))),
        "seeds": settings.get("seeds", int, 1),
        "seed": settings.get("seed", int, 0),
        "full": settings.get("full", bool, False),
        "timeout_s": settings.get("timeout_s", float, DEFAULT_TIMEOUT_S),
        "baseline": settings.get("baseline", str),
    }
    try:
        return Study(options=options, **values)
    except InputError as error:
        raise settings.error(str(error)) from None
