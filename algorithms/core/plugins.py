"""Finding plugin classes: in a package's folder, behind entry points, and in single files."""

import hashlib
import importlib
import inspect
import pkgutil
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from glob import glob
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Generic, TypeVar

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

T = TypeVar("T")
FILE_MODULE_PREFIX = "tofbench_plugin_"


@dataclass
class Plugins(Generic[T]):
    """The classes found, by name, and what went wrong on the way."""

    classes: dict[str, type[T]] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    """A message for each module that could not be imported."""
    clashes: dict[str, str] = field(default_factory=dict)
    """A message for each name that two classes claim. Neither of them is in `classes`."""

    def add(self, name: str, cls: type[T]) -> None:
        other = self.classes.setdefault(name, cls)
        if other is not cls:
            self.clashes[name] = f'two plugins are named "{name}", in {origin(other)} and {origin(cls)}; rename one'
        if name in self.clashes:
            del self.classes[name]


def origin(cls: type) -> str:
    return getattr(sys.modules.get(cls.__module__), "__file__", None) or cls.__module__


def summary_of(cls: type) -> str:
    """The first paragraph of a class's own docstring, as plain text."""
    return " ".join(inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].replace("`", "").split())


def discover(base: type[T], package: str, group: str, name: str = "") -> Plugins[T]:
    """Every named subclass of `base` in the modules of `package` and behind the entry points of `group`.

    With a `name`, a module of the package is imported only if its source holds that text in quotes.
    """
    plugins: Plugins[T] = Plugins()
    for label, load in _loaders(package, group, name):
        try:
            loaded = load()
        except (Exception, SystemExit) as error:
            plugins.failures.append(f"plugin {label} cannot be imported: {describe_exception(error)}")
            continue
        for cls in named_classes(base, loaded):
            plugins.add(vars(cls)["name"], cls)
    return plugins


def _loaders(package: str, group: str, name: str) -> Iterator[tuple[str, Callable[[], object]]]:
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}."):
        if not module.name.rpartition(".")[2].startswith("_") and (not name or _may_hold(module, name)):
            yield module.name, partial(importlib.import_module, module.name)
    for point in entry_points(group):
        yield point.value, point.load


def entry_points(group: str) -> list["EntryPoint"]:
    """Python's own function parses the metadata of every distribution, and few have anything for us."""
    folders = [folder or "." for folder in map(str, sys.path)]
    files = (Path(f, name) for f in folders for name in glob("*-info/entry_points.txt", root_dir=f))  # noqa: PTH207
    has_archives = any(folder.endswith(".egg") or Path(folder).is_file() for folder in folders)
    if not has_archives and not any(group.encode() in file.read_bytes() for file in files):
        return []
    return list(importlib.import_module("importlib.metadata").entry_points(group=group))


def _may_hold(module: pkgutil.ModuleInfo, name: str) -> bool:
    file = Path(getattr(module.module_finder, "path", ""), f"{module.name.rpartition('.')[2]}.py")
    return not file.is_file() or re.search(f"[\"']{re.escape(name)}[\"']", file.read_text("latin-1")) is not None


def named_classes(base: type[T], loaded: object) -> list[type[T]]:
    """The subclasses with a `name` of their own that a module or its submodules define; or the class itself."""
    if isinstance(loaded, ModuleType):
        inside = f"{loaded.__name__}."
        members = [m for m in vars(loaded).values() if isinstance(m, type) and f"{m.__module__}.".startswith(inside)]
    else:
        members = [loaded] if isinstance(loaded, type) else []
    return [cls for cls in dict.fromkeys(members) if issubclass(cls, base) and vars(cls).get("name")]


def import_file(path: Path) -> ModuleType:
    """Run a Python file as a module, once for each version of its text. It may import the files beside it."""
    path = path.resolve()
    source = path.read_bytes()
    name = f"{FILE_MODULE_PREFIX}{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name in sys.modules:
        return sys.modules[name]
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        # Python's own byte code cache goes by whole seconds and size, so it can miss a quick edit.
        exec(compile(source, str(path), "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


def describe_exception(error: BaseException) -> str:
    """One line: the exception, and the innermost place outside of libraries where it arose."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if frame.line or not frame.filename.startswith("<")
    ]
    own = [frame for frame in frames if not frame.filename.startswith((sys.prefix, sys.base_prefix))] or frames
    if isinstance(error, SyntaxError) or not own:
        return text
    return f"{text} ({Path(own[-1].filename).name} line {own[-1].lineno})"
