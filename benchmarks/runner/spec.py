"""`ALGO` on the command line: a name or plugin file, with parameter values."""

import importlib
import itertools
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from algorithms import AlgorithmError, Estimator
from algorithms.core.plugins import named_classes, origin
from algorithms.core.registry import find, is_path
from algorithms.core.survey_option import SURVEY, instantiate, split_survey, uses_training, without_survey

if TYPE_CHECKING:
    from benchmarks.runner.contenders.pickled import Pickled

PARAMETERS_FORMAT = 1
MAX_SWEEP = 10_000


@dataclass(frozen=True)
class Spec:
    """One estimator with one set of parameter values."""

    name: str
    values: tuple[tuple[str, Any], ...] = ()
    """The parameters that the user set."""
    file: Path | None = None
    """The plugin file; None for a built-in or installed estimator."""
    module: str | None = None
    """Where an installed estimator is defined. With it, a worker need not import all the others to find it."""
    pickled: "Pickled | None" = None
    """The class, or the instance with its values already set, if a worker cannot import it."""

    @property
    def label(self) -> str:
        """The algorithm's name in results, which is also valid as an `ALGO`."""
        values = ",".join(f"{key}={shown(value)}" for key, value in self.values)
        return f"{self.name}:{values}" if values else self.name

    @property
    def locator(self) -> str:
        return f"{self.file}#{self.name}" if self.file else self.name

    @property
    def text(self) -> str:
        """The `ALGO` that stands for it."""
        return self.locator + self.label.removeprefix(self.name)

    @property
    def reads_raw_files(self) -> bool:
        return (self.name, self.file, self.pickled) == ("rtklib", None, None)

    def estimator_class(self) -> type[Estimator]:
        if self.pickled:
            loaded = self.pickled.load()
            return loaded if isinstance(loaded, type) else without_survey(type(loaded))[0]
        defined = named_classes(Estimator, importlib.import_module(self.module)) if self.module else []
        return next((cls for cls in defined if cls.name == self.name), None) or find(self.locator)[0]

    def create(self) -> Estimator:
        if self.pickled and not isinstance(instance := self.pickled.load(), type):
            return instance
        return instantiate(self.estimator_class(), dict(self.values))

    def learns(self) -> bool:
        """Whether it uses training data, where there is any."""
        return uses_training(self.estimator_class(), dict(self.values))

    def with_values(self, values: Mapping[str, Any]) -> "Spec":
        return replace(self, values=tuple(sorted((dict(self.values) | dict(values)).items())))


def shown(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def split(text: str) -> tuple[str, dict[str, list[Any]]]:
    """The name or file, and each parameter's values. A file's path may hold colons; `a|b` is a sweep."""
    match = re.fullmatch(r"(.*\.(?:py(?:#[^:]*)?|json))(?::(.*))?|([^:]*)(?::(.*))?", text.strip(), re.S)
    assert match
    head, tail = match[1] or match[3], match[2] or match[4] or ""
    head, values = _read_parameters(Path(head)) if head.endswith(".json") else (head, {})
    given: dict[str, list[Any]] = {}
    for item in filter(str.strip, tail.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not (key and equals and value) or key in given:
            raise AlgorithmError(f'{head}: cannot use "{item}"; write each parameter once, as in name:key=1,other=2|3')
        given[key] = [choice.strip() for choice in value.split("|")]
    return head, values | given


def parse(text: str) -> list[Spec]:
    """Every estimator and combination of values that the text stands for."""
    return expand(*split(text))


def expand(head: str, sweeps: dict[str, list[Any]]) -> list[Spec]:
    combinations = list(itertools.islice(itertools.product(*sweeps.values()), MAX_SWEEP + 1))
    if len(combinations) > MAX_SWEEP:
        raise AlgorithmError(f"{head}: the sweep has more than {MAX_SWEEP:,} combinations; try `tofbench tune`")
    return [
        Spec(
            cls.name,
            tuple(sorted(_checked(cls, dict(zip(sweeps, values, strict=True))).items())),
            Path(origin(cls)) if is_path(head) else None,
            None if is_path(head) else cls.__module__,
        )
        for cls in find(head)
        for values in combinations
    ]


def _checked(cls: type[Estimator], values: dict[str, Any]) -> dict[str, Any]:
    survey, others = split_survey(cls, values)
    return cls.checked(others) | ({} if survey is None else {SURVEY.name: survey})


def parse_one(text: str) -> Spec:
    specs = parse(text)
    if len(specs) > 1:
        raise AlgorithmError(f'"{text}" stands for {len(specs)} algorithms; give one here, such as {specs[0].locator}')
    return specs[0]


def _read_parameters(path: Path) -> tuple[str, dict[str, list[Any]]]:
    """A file that `tune` wrote. A plugin's path in it counts from the file's own folder."""
    try:
        saved = json.loads(path.read_bytes())
        version, algorithm = saved["format_version"], str(saved["algorithm"])
        values = {key: [value] for key, value in saved["parameters"].items()}
    except OSError as error:
        raise AlgorithmError(f"{path}: {error.strerror}") from None
    except json.JSONDecodeError as error:
        raise AlgorithmError(f"{path} line {error.lineno}: not valid JSON ({error.msg})") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise AlgorithmError(f"{path}: expected a file from `tofbench tune`, with algorithm and parameters") from None
    if version != PARAMETERS_FORMAT:
        raise AlgorithmError(f"{path}: format {version!r} is not format {PARAMETERS_FORMAT}; upgrade tofbench")
    return str(path.parent / algorithm) if is_path(algorithm) else algorithm, values
