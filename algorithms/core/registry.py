"""Estimators by name, or by the path of their file."""

import os
from functools import cache
from pathlib import Path
from typing import Any

from algorithms.core.errors import AlgorithmError, suggestion
from algorithms.core.estimator import Estimator
from algorithms.core.plugins import Plugins, describe_exception, discover, import_file, named_classes, origin
from algorithms.core.sensors import SENSORS
from algorithms.core.survey_option import instantiate
from algorithms.core.tracks import TRACKS

ENTRY_POINT_GROUP = "tofbench.algorithms"


@cache
def installed(name: str = "") -> Plugins[Estimator]:
    """All of them; or, more quickly, a part that is likely to have the one of this name."""
    return discover(Estimator, "algorithms", ENTRY_POINT_GROUP, name)


def available() -> dict[str, type[Estimator]]:
    """The built-in and installed estimators, by name."""
    return dict(sorted(installed().classes.items()))


def create(algorithm: str | os.PathLike[str], /, **parameters: Any) -> Estimator:
    """A new estimator, given its name or the path of its plugin file."""
    classes = find(os.fspath(algorithm))
    if len(classes) > 1:
        names = ", ".join(cls.name for cls in classes)
        raise AlgorithmError(f"{algorithm} defines several estimators ({names}); choose one as {algorithm}#NAME")
    return instantiate(classes[0], parameters)


def is_path(algorithm: str) -> bool:
    return algorithm.endswith(".py") or ".py#" in algorithm


def find(algorithm: str) -> list[type[Estimator]]:
    """The estimator of this name; or those of `file.py`; or one of them, as `file.py#name`."""
    if is_path(algorithm):
        stem, _, name = algorithm.partition(".py#")
        return [checked_class(cls) for cls in _from_file(Path(f"{stem}.py" if name else algorithm), name)]
    plugins = installed(algorithm)
    if algorithm not in plugins.classes:
        plugins = installed()
    if algorithm in plugins.clashes:
        raise AlgorithmError(plugins.clashes[algorithm])
    if algorithm not in plugins.classes:
        failures = "".join(f" Note that {failure}." for failure in plugins.failures)
        raise AlgorithmError(f'no algorithm is named "{algorithm}"; {suggestion(algorithm, plugins.classes)}{failures}')
    return [checked_class(plugins.classes[algorithm])]


class PluginImportError(AlgorithmError):
    """A plugin file exists, and running it failed, or a file that it needs is missing."""


def _from_file(path: Path, name: str) -> list[type[Estimator]]:
    if not path.is_file():
        raise AlgorithmError(f"{path}: no such plugin file; `tofbench new NAME -o {path}` starts one")
    try:
        module = import_file(path)
    except (Exception, SystemExit) as error:
        raise PluginImportError(f"plugin {path.name} cannot be imported: {describe_exception(error)}") from error
    classes = named_classes(Estimator, module)
    if not classes:
        raise AlgorithmError(f'{path} defines no estimator; it needs a subclass of Estimator with name = "…"')
    names = [cls.name for cls in classes]
    if len(set(names)) < len(names):
        raise AlgorithmError(f'{path} has two estimators named "{max(names, key=names.count)}"; rename one')
    if name and name not in names:
        raise AlgorithmError(f'{path} has no estimator named "{name}"; {suggestion(name, names)}')
    return [cls for cls in classes if name in ("", cls.name)]


def checked_class(cls: type[Estimator]) -> type[Estimator]:
    if not isinstance(cls.name, str):
        raise AlgorithmError(f"{origin(cls)}: the name of {cls.__name__} must be text")
    if not isinstance(cls.tracks, tuple | list) or not cls.tracks or not set(cls.tracks) <= set(TRACKS):
        raise AlgorithmError(
            f"{origin(cls)}: {cls.name} has tracks = {cls.tracks!r}; "
            f'expected a tuple out of {", ".join(TRACKS)}, such as ("ftm",)'
        )
    for name, example in (("uses", "odometry"), ("data_files", "weights.npz"), ("heavy_on", "gps")):
        if not isinstance(value := getattr(cls, name), tuple | list):
            raise AlgorithmError(f'{origin(cls)}: {cls.name} has {name} = {value!r}; expected such as ("{example}",)')
    if unknown := [sensor for sensor in cls.uses if sensor not in SENSORS]:
        raise AlgorithmError(f'{origin(cls)}: {cls.name} uses "{unknown[0]}"; {suggestion(str(unknown[0]), SENSORS)}')
    return cls
