"""Digests of code and of the machine, by which the cache knows that a saved result still holds."""

import hashlib
import json
import os
import platform
import re
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from glob import glob
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from benchmarks.shadowing import PACKAGES, PROJECT, own_sources
from datasets.files.checksums import sha256_of

_QUOTED_NAME = re.compile(r"""["']([\w. -]+)(?=["'])""")
_COMMENT = re.compile(r"""("[^"\n]*"|'[^'\n]*')|#.*""")
_IMPORT = re.compile(r"(?:from\b[ \t]*(\.*)[ \t]*([\w.]*?)[ \t]*\bimport|import)\b[ \t]*(\([^)]*|[^\n;]*)")
_IMPORTED_NAME = re.compile(r",\s*([\w.]+|\*)")


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]


def digest_of_files(files: Iterable[Path | str]) -> str:
    """Of their content alone, so that it is the same on another machine."""
    return digest(sorted(map(sha256_of, set(files))))


@cache
def is_ours(file: Path) -> bool:
    return any(file.is_relative_to(PROJECT / package) for package in PACKAGES)


def source_closure(roots: Iterable[Path], named: Mapping[str, Path] | None = None) -> set[Path]:
    """These files and all that they import, but for other distributions, which count by their version.

    Code that holds one of the `named` texts, as in `algorithms.create("ls")`, builds on that file too.
    """
    waiting = [root.resolve() for root in roots]
    own_packages = {top_folder(root) for root in waiting}
    found: set[Path] = set()
    search = (*sys.path, str(PROJECT))
    while waiting:
        # `benchmarks.run` is imported lazily there, and no result depends on it.
        if (file := waiting.pop()) in found or file == PROJECT / "benchmarks" / "__init__.py":
            continue
        found.add(file)
        modules, texts = _references(file, file.stat().st_mtime_ns)
        for module, level in modules:
            for imported in _files_of(module, (str(file.parents[level - 1]),) if level else search):
                if is_ours(imported) or not is_library(imported) or top_folder(imported) in own_packages:
                    waiting.append(imported)
        if not is_ours(file):
            waiting += _named_neighbours(file, texts)
        waiting += [named[text] for text in texts if text in named] if named else []
    return found


def own_modules(names: Iterable[str]) -> list[Path]:
    """The files of those of these modules that exist, and that belong to no other distribution."""
    files = (file for name in names if name != "__main__" for file in _files_of(name, (*sys.path, str(PROJECT))))
    return sorted(file for file in files if is_ours(file) or not is_library(file))


def starts_programs(files: Iterable[Path]) -> bool:
    imported = (module for file in files for module, _ in _references(file, file.stat().st_mtime_ns)[0])
    return any(module.partition(".")[0] == "subprocess" for module in imported)


def programs() -> str:
    """The folders of the PATH, and when each last gained or lost a program."""
    folders = [Path(folder) for folder in os.get_exec_path() if folder and os.access(folder, os.X_OK)]
    return digest([(folder, folder.stat().st_mtime_ns) for folder in folders])


def _named_neighbours(file: Path, texts: Iterable[str]) -> list[Path]:
    """The modules beside a plugin that it may load by name, as in `importlib.import_module("model")`."""
    stems = {text.removesuffix(".py") for text in texts}
    return [path.resolve() for path in file.parent.glob("*.py") if path.stem in stems]


@cache
def _references(file: Path, changed_ns: int) -> tuple[frozenset[tuple[str, int]], frozenset[str]]:
    """The modules that a file imports, each with its number of leading dots; and the names that it has in quotes.

    Parsing would take ten times as long. What only looks like an import, as in a text, can do no more than add a file.
    """
    source = file.read_bytes().decode(errors="replace")
    code = _COMMENT.sub(r"\1", source.replace("\r\n", "\n")).replace("\\\n", " ")
    modules = set()
    for dots, package, names in _IMPORT.findall(code):
        for name in _IMPORTED_NAME.findall(f",{names.lstrip('(')}"):
            modules.add((f"{package}.{name}".strip("."), len(dots)))
    return frozenset(modules), frozenset(_QUOTED_NAME.findall(source))


def _files_of(module: str, search: tuple[str, ...]) -> Iterator[Path]:
    """The file of each package on the way to a module, and its own. Nothing is imported."""
    for name in module.split("."):
        if not search:
            return
        file, search = _found(name, search)
        if file:
            yield file


@cache
def _found(name: str, search: tuple[str, ...]) -> tuple[Path | None, tuple[str, ...]]:
    """The module's file, and where its submodules are."""
    if (spec := PathFinder.find_spec(name, search)) is None:
        return None, ()
    if spec.origin is None:  # a namespace package, whose own list of folders needs its parent imported
        return None, tuple(str(Path(folder, name)) for folder in search)
    file = Path(spec.origin).resolve()
    return file, (str(file.parent),) if spec.submodule_search_locations else ()


@cache
def top_folder(file: Path) -> Path:
    while (file.parent / "__init__.py").exists():
        file = file.parent
    return file


@cache
def _library_folders() -> tuple[Path, ...]:
    standard = sysconfig.get_path("stdlib")
    return tuple(Path(folder).resolve() for folder in (standard, *site.getsitepackages(), site.getusersitepackages()))


@cache
def is_library(file: Path) -> bool:
    return any(file.is_relative_to(folder) for folder in _library_folders())


def project_code(*names: str) -> str:
    """A digest of these files and folders of tofbench itself."""
    return digest_of_files(own_sources(*names))


def environment() -> str:
    """Python, and the name and version of everything installed."""
    installed = [name for folder in _library_folders() for name in glob("*.dist-info", root_dir=folder)]  # noqa: PTH207
    return digest(sys.version, sorted(installed))


@cache
def machine() -> dict[str, Any]:
    """What a timing depends on. It names neither the host nor the user."""
    import psutil

    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = match[1]
    facts = {
        "processor": processor,
        "cores": psutil.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    }
    return {"id": digest(facts)[:8], **facts}
