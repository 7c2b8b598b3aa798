"""The algorithms of a study. Plugin files are imported in a worker, so that none can hang or end the command."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import algorithms
from algorithms import TRACKS, AlgorithmError, Estimator, Parameter
from algorithms.core.plugins import origin, summary_of
from algorithms.core.registry import PluginImportError, installed, is_path
from algorithms.core.surveying import SURVEY, uses_training
from benchmarks.runner.fingerprint import digest_of_files, is_ours, source_closure, starts_programs
from benchmarks.runner.isolation import Lost, map_isolated
from benchmarks.runner.spec import Spec, parse, split

IMPORT_TIMEOUT_S = 10.0
"""The least time that a plugin gets for its imports, however short the timeout of a run."""


@dataclass(frozen=True)
class Contender:
    spec: Spec
    tracks: tuple[str, ...] = TRACKS
    description: str = ""
    parameters: tuple[Parameter, ...] = ()
    paper: dict[str, Any] | None = None
    compiled: bool = False
    offline: bool = False
    built_in: bool = False
    learns: bool = False
    """Whether it uses training data, where there is any."""
    uses: tuple[str, ...] = ()
    """The other sensors that it reads."""
    starts_programs: bool = False
    code: str = ""
    """A digest of the estimator's source and of all that it builds on."""
    own_files: tuple[Path, ...] = ()
    """Those of the source files that are not tofbench's."""
    broken: Lost | None = None
    """Why it could not be imported. It then gets a failed row on every data set."""
    watched: tuple[tuple[Path, int], ...] = ()
    """The files that its author may be editing, and when each was last changed."""

    @property
    def survey(self) -> bool | None:
        """What `ALGO:survey=` asked for."""
        is_its_own = any(parameter.name == SURVEY.name for parameter in self.parameters)
        return None if is_its_own else dict(self.spec.values).get(SURVEY.name)

    def in_other_class(self) -> "Contender | None":
        """The same estimator with a survey if it has none, and the reverse; None if it keeps that name for itself."""
        other = replace(self, spec=self.spec.with_values({SURVEY.name: not self.learns}), learns=not self.learns)
        return None if other.survey is None else other

    def was_edited(self) -> bool:
        return any(not file.exists() or file.stat().st_mtime_ns != changed_ns for file, changed_ns in self.watched)


def contenders(texts: Sequence[str], jobs: int, timeout_s: float) -> tuple[list[Contender], list[str]]:
    """The algorithms that these `ALGO` texts stand for (none: all that are installed), and warnings."""
    files = [text for text in dict.fromkeys(texts) if is_path(split(text)[0])]
    names = tuple(text for text in texts if text not in files)
    requests = [names if texts else None, *((text,) for text in files)]
    found: dict[str, list[Contender]] = {}
    registry = _Registry({}, [])
    for request, answer in map_isolated(_describe, requests, jobs, max(timeout_s, IMPORT_TIMEOUT_S) if files else None):
        if not isinstance(answer, Lost):
            found |= answer[0]
            registry = answer[1]
        elif request and request[0] in files:
            found[request[0]] = [_broken(request[0], replace(answer, reason=f"while importing, {answer.reason}"))]
        else:
            raise AlgorithmError(f"an installed plugin cannot be imported: {answer.reason}")
    chosen = [contender for text in texts or found for contender in found[text]]
    return _without_clashes(chosen, registry.files), registry.failures


@dataclass(frozen=True)
class _Registry:
    files: dict[str, Path]
    failures: list[str]


def _describe(texts: tuple[str, ...] | None) -> tuple[dict[str, list[Contender]], _Registry]:
    plugins = installed()
    if texts is None and plugins.clashes:
        raise AlgorithmError(next(iter(plugins.clashes.values())))
    registry = _Registry({name: Path(origin(cls)) for name, cls in algorithms.available().items()}, plugins.failures)
    found = {}
    for text in registry.files if texts is None else texts:
        try:
            specs = parse(text)
        except PluginImportError as error:
            found[text] = [_broken(text, Lost("failed", str(error)))]
            continue
        examples = {spec.name: spec for spec in specs}
        classes = {name: spec.estimator_class() for name, spec in examples.items()}
        described = {name: _contender(spec, classes[name], registry.files) for name, spec in examples.items()}
        found[text] = [
            replace(described[spec.name], spec=spec, learns=uses_training(classes[spec.name], dict(spec.values)))
            for spec in specs
        ]
    return found, registry


def _contender(spec: Spec, cls: type[Estimator], named: dict[str, Path]) -> Contender:
    roots = [Path(origin(base)) for base in cls.__mro__ if issubclass(base, Estimator)]
    roots += [named[value] for _, value in spec.values if isinstance(value, str) and value in named]
    files = source_closure(roots, named)
    own_files = tuple(sorted(file for file in files if not is_ours(file)))
    return Contender(
        spec,
        tuple(cls.tracks),
        summary_of(cls),
        tuple(map(_portable, cls.parameters.values())),
        asdict(cls.paper) if isinstance(cls.paper, algorithms.Paper) else None,
        bool(cls.compiled),
        cls.is_offline(),
        built_in=is_ours(roots[0].resolve()),
        uses=tuple(cls.uses),
        starts_programs=starts_programs(files),
        code=digest_of_files(files),
        own_files=own_files,
        watched=tuple((file, file.stat().st_mtime_ns) for file in (roots[0], *own_files)),
    )


def _portable(parameter: Parameter) -> Parameter:
    """Without objects of the plugin's own, which only a process that has imported it could receive."""
    plain = (bool, int, float, str)
    default = parameter.default if type(parameter.default) in (*plain, type(None)) else repr(parameter.default)
    return replace(
        parameter, default=default, kind=parameter.kind if parameter.kind in plain or parameter.choices else str
    )


def _broken(text: str, why: Lost) -> Contender:
    return Contender(Spec(Path(split(text)[0]).name), description="A plugin that could not be imported.", broken=why)


def _without_clashes(chosen: list[Contender], files: dict[str, Path]) -> list[Contender]:
    """Each contender once. Two estimators of one name are an error, since results could not tell them apart."""
    for spec in (contender.spec for contender in chosen):
        if spec.file and not files.setdefault(spec.name, spec.file).samefile(spec.file):
            raise AlgorithmError(
                f'two plugins are named "{spec.name}", in {files[spec.name]} and {spec.file}; rename one'
            )
    return list({contender.spec.label: contender for contender in chosen}.values())
