"""The files that a plugin reads beside its source, such as weights."""

import os
from collections.abc import Mapping
from glob import glob
from pathlib import Path
from typing import Any

from algorithms import Estimator
from algorithms.core.plugins import origin
from algorithms.core.registry import PluginImportError


def declared_files(cls: type[Estimator]) -> list[Path]:
    """Its `data_files`. They count from the file that lists them; in a notebook, from the current folder."""
    owner = next(base for base in cls.__mro__ if "data_files" in vars(base))
    folder = Path(origin(owner)).parent if origin(owner).endswith(".py") else Path.cwd()
    files = []
    for entry in cls.data_files:
        named = folder / entry
        paths = [named] if named.exists() else [folder / name for name in glob(os.fspath(entry), root_dir=folder)]  # noqa: PTH207
        found = [file for path in paths for file in (path.rglob("*") if path.is_dir() else [path]) if file.is_file()]
        if not found:
            raise PluginImportError(f"{cls.name} lists {entry} in data_files, and there is no such file in {folder}")
        files += sorted(Path(os.path.normpath(file)) for file in found)
    return files


def named_files(cls: type[Estimator], values: Mapping[str, Any]) -> list[Path]:
    """Those that a parameter's value names, as in weights=run7.npz: from the current folder, or beside the plugin."""
    settings = {name: parameter.default for name, parameter in cls.parameters.items()} | dict(values)
    names = [value for value in settings.values() if isinstance(value, str | os.PathLike)]
    paths = (os.path.abspath(Path(folder, name)) for name in names for folder in (".", Path(origin(cls)).parent))  # noqa: PTH100
    return [Path(path) for path in dict.fromkeys(paths) if os.path.isfile(path)]  # noqa: PTH113
