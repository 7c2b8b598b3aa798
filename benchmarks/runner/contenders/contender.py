"""The algorithms of a study. Plugin files are imported in a worker, so that none can hang or end the command."""

import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import algorithms
from algorithms import TRACKS, AlgorithmError, Estimator, Parameter
from algorithms.core.plugins import origin, summary_of
from algorithms.core.registry import PluginImportError, installed, is_path
from algorithms.core.survey_option import SURVEY, uses_training
from benchmarks.runner.contenders.data_files import declared_files, named_files
from benchmarks.runner.fingerprint import (
    digest,
    digest_of_files,
    is_ours,
    own_modules,
    source_closure,
    starts_programs,
)
from benchmarks.runner.spec import Spec, parse, split
from benchmarks.runner.workers.isolation import Lost, map_here, map_isolated
from datasets.files.checksums import sha256_of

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
    class_name: str = ""
    heavy_on: tuple[str, ...] = ()
    starts_programs: bool = False
    code: str = ""
    """A digest of the estimator's source, of all that it builds on, and of its data files."""
    own_files: tuple[Path, ...] = ()
    """Those of the source files that are not tofbench's."""
    data_files: tuple[Path, ...] = ()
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


Algorithm = str | Spec
"""An `ALGO` text, or what a Python program gave."""


def contenders(
    given: Sequence[Algorithm], jobs: int, timeout_s: float, here: bool = False, folder: Path | None = None
) -> tuple[list[Contender], list[str]]:
    """The algorithms that these stand for (none: all that are installed), and warnings."""
    plugins = [item for item in dict.fromkeys(given) if _is_plugin(item)]
    requests = [*((item,) for item in plugins), tuple(item for item in given if item not in plugins) if given else None]
    found: dict[Algorithm, list[Contender]] = {}
    registry = _Registry({}, [])
    each = map_here if here else partial(map_isolated, folder=folder)
    limit_s = max(timeout_s, IMPORT_TIMEOUT_S) if plugins else None
    for request, answer in each(_describe, requests, jobs, limit_s):
        if not isinstance(answer, Lost):
            found |= answer[0]
            registry = answer[1]
        elif request and request[0] in plugins:
            found[request[0]] = [_broken(request[0], replace(answer, reason=f"while importing, {answer.reason}"))]
        else:
            raise AlgorithmError(f"an installed plugin cannot be imported: {answer.reason}")
    chosen = [contender for item in given or found for contender in found[item]]
    return _without_clashes(chosen, registry.files), registry.failures


def _is_plugin(item: Algorithm) -> bool:
    return is_path(split(item)[0]) if isinstance(item, str) else bool(item.file or item.pickled)


@dataclass(frozen=True)
class _Registry:
    files: dict[str, Path]
    failures: list[str]


def _describe(items: tuple[Algorithm, ...] | None) -> tuple[dict[Algorithm, list[Contender]], _Registry]:
    plugins = installed()
    if items is None and plugins.clashes:
        raise AlgorithmError(next(iter(plugins.clashes.values())))
    registry = _Registry({name: Path(origin(cls)) for name, cls in algorithms.available().items()}, plugins.failures)
    found: dict[Algorithm, list[Contender]] = {}
    for item in registry.files if items is None else items:
        try:
            found[item] = _described(parse(item) if isinstance(item, str) else [item], registry.files)
        except PluginImportError as error:
            found[item] = [_broken(item, Lost("failed", str(error)))]
    return found, registry


def _described(specs: list[Spec], named: dict[str, Path]) -> list[Contender]:
    """The specs of a sweep are described once, unless they differ in a text: it may name an estimator or a file."""
    known: dict[tuple[Any, ...], tuple[type[Estimator], Contender]] = {}
    found = []
    for spec in specs:
        if (key := (spec.name, *(value for _, value in spec.values if isinstance(value, str)))) not in known:
            known[key] = (cls := spec.estimator_class()), _contender(spec, cls, named)
        cls, alike = known[key]
        found.append(replace(alike, spec=spec, learns=uses_training(cls, dict(spec.values))))
    return found


def _contender(spec: Spec, cls: type[Estimator], named: dict[str, Path]) -> Contender:
    # What has no file, or is defined in the running script, is all in the pickle.
    modules = [base.__module__ for base in cls.__mro__ if issubclass(base, Estimator) and base.__module__ != "__main__"]
    roots = [Path(file) for module in modules if (file := getattr(sys.modules.get(module), "__file__", None))]
    texts = [value for _, value in spec.values if isinstance(value, str)]
    if spec.pickled:
        roots += own_modules(spec.pickled.modules)
        texts += spec.pickled.texts
    files = source_closure([*roots, *(named[text] for text in texts if text in named)], named)
    own_files = tuple(sorted(file for file in files if not is_ours(file)))
    built_in = cls.__module__.startswith("algorithms.") and is_ours(roots[0].resolve())
    declared = declared_files(cls)
    data = (*declared, *(() if built_in else named_files(cls, dict(spec.values))))
    extras = [*map(sha256_of, data), *([spec.pickled.code] if spec.pickled else [])]
    return Contender(
        spec,
        tuple(cls.tracks),
        summary_of(cls),
        tuple(map(_portable, cls.parameters.values())),
        asdict(cls.paper) if isinstance(cls.paper, algorithms.Paper) else None,
        bool(cls.compiled),
        cls.is_offline(),
        built_in=built_in,
        uses=tuple(cls.uses),
        class_name=cls.__name__,
        heavy_on=tuple(cls.heavy_on),
        starts_programs=starts_programs(files) or bool(spec.pickled and "subprocess" in spec.pickled.modules),
        code=digest(digest_of_files(files), extras) if extras else digest_of_files(files),
        own_files=own_files,
        data_files=data,
        watched=tuple((file, file.stat().st_mtime_ns) for file in (roots[0], *own_files, *declared)),
    )


def _portable(parameter: Parameter) -> Parameter:
    """Without objects of the plugin's own, which only a process that has imported it could receive."""
    plain = (bool, int, float, str)
    default = parameter.default if type(parameter.default) in (*plain, type(None)) else repr(parameter.default)
    return replace(
        parameter, default=default, kind=parameter.kind if parameter.kind in plain or parameter.choices else str
    )


def _broken(item: Algorithm, why: Lost) -> Contender:
    name = Path(split(item)[0]).name if isinstance(item, str) else item.name
    return Contender(Spec(name), description="A plugin that could not be imported.", broken=why)


def _without_clashes(chosen: list[Contender], files: dict[str, Path]) -> list[Contender]:
    """Each contender once. Two estimators of one name are an error, since results could not tell them apart."""
    codes: dict[str, str] = {}
    for contender in chosen:
        spec = contender.spec
        if spec.pickled and not contender.built_in and spec.name in files and is_ours(files[spec.name]):
            raise AlgorithmError(f'a built-in algorithm is already named "{spec.name}"; give yours another name')
        if spec.file and not files.setdefault(spec.name, spec.file).samefile(spec.file):
            raise AlgorithmError(
                f'two plugins are named "{spec.name}", in {files[spec.name]} and {spec.file}; rename one'
            )
        if not contender.broken and codes.setdefault(spec.label, contender.code) != contender.code:
            raise AlgorithmError(f'two different estimators are both "{spec.label}"; give one another name')
    return list({contender.spec.label: contender for contender in chosen}.values())
