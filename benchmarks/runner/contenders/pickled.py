"""An estimator that no worker could import: a class from a notebook cell or a script, or an instance with state."""

import hashlib
import io
import linecache
import marshal
import pickle
import re
import sys
from copy import deepcopy
from dataclasses import dataclass, field
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from algorithms.core.plugins import FILE_MODULE_PREFIX


@dataclass(frozen=True, eq=False)
class Pickled:
    """It goes from our process to our worker, and never into a file."""

    payload: bytes = field(repr=False)
    code: str
    """A digest of the code, and of the values that it refers to. Running the same cell again does not change it."""
    modules: frozenset[str] = field(repr=False)
    """What it may import."""
    texts: frozenset[str] = field(repr=False)
    sources: dict[str, list[str]] = field(repr=False)
    """The lines of its cells, for the worker's error messages."""
    folders: tuple[str, ...] = ()
    """On a cluster: where the modules are that came with it."""
    original: Any = field(default=None, repr=False)
    """In the process that made it, for `debug`. Loading it there would cut the user's class off from its variables."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"original": None}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pickled) and self.code == other.code

    def __hash__(self) -> int:
        return hash(self.code)

    @classmethod
    def of(cls, value: object) -> "Pickled":
        for name in [name for name in sys.modules if name.startswith(FILE_MODULE_PREFIX)]:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        payload, survey = dumps(value), _Survey(stream := io.BytesIO())
        survey.dump(value)
        sources = {file: linecache.getlines(file) for file in survey.files}
        code = hashlib.sha256(stream.getvalue()).hexdigest()
        return cls(payload, code, frozenset(survey.modules), frozenset(survey.texts), sources, original=value)

    def load(self) -> Any:
        if self.original is not None:
            return deepcopy(self.original)
        sys.path += [folder for folder in self.folders if folder not in sys.path]
        for file, lines in self.sources.items():
            linecache.cache.setdefault(file, (0, None, lines, file))
        return pickle.loads(self.payload)


def dumps(value: object) -> bytes:
    _Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle would drop the name of its file, which leads to its source lines
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


class _Survey(_Pickler):
    """Writes what is the same in each session: no cell's name, no line number, no id of a class, and sets in order."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.modules: set[str] = set()
        self.texts: set[str] = set()
        self.files: set[str] = set()

    def persistent_id(self, value: Any) -> Any:
        if type(value) is str:
            self.texts.add(value)
            return value.encode(errors="replace")  # or it would matter whether two equal texts are one object
        if type(value) in (set, frozenset) and all(isinstance(item, str | int | float) for item in value):
            return sorted(value, key=repr)
        if isinstance(value, CodeType):
            self.files.add(value.co_filename)
            self.modules |= {*value.co_names}
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable]
        return None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, type | FunctionType):
            self.modules.add(value.__module__ or "builtins")
        elif type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):  # numba adds a random id
            return tuple, ([value.py_func, value.targetoptions],)
        reduced = super().reducer_override(value)
        if isinstance(value, type) and isinstance(reduced, tuple):
            arguments = tuple(a for a in reduced[1] if not (isinstance(a, str) and re.fullmatch("[0-9a-f]{32}", a)))
            return reduced[0], arguments, *reduced[2:]
        return reduced
