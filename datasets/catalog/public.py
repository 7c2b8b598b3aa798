"""The public recordings: where they come from, who made them, and where they are on this machine."""

import os
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

from algorithms.core.papers import Paper
from datasets.errors import InputError


@dataclass(frozen=True)
class PublicFile:
    name: str
    path: str
    """Inside the repository."""
    sha256: str
    size: int


@dataclass(frozen=True)
class PublicSource:
    """Files at one commit of a GitHub repository."""

    name: str
    repository: str
    commit: str
    licence: str
    credit: str
    files: tuple[PublicFile, ...]
    citation: Paper | None = None
    needs: tuple[str, ...] = ()
    """Other sources that hold some of its data sets' files."""

    @property
    def url(self) -> str:
        return f"https://github.com/{self.repository}"


@cache
def sources() -> dict[str, PublicSource]:
    listed = tomllib.loads(Path(__file__).with_name("public.toml").read_text(encoding="utf-8"))
    return {name: _source(name, **facts) for name, facts in listed.items()}


def _source(name: str, files: list[Any], citation: Any = None, needs: Any = (), **facts: str) -> PublicSource:
    paper = Paper(**citation | {"authors": tuple(citation["authors"])}) if citation else None
    pinned = tuple(PublicFile(**file) for file in files)
    return PublicSource(name, files=pinned, citation=paper, needs=tuple(needs), **facts)


def with_needs(source: str) -> list[PublicSource]:
    return [sources()[name] for name in (source, *sources()[source].needs)]


def size_of(files: Iterable[PublicFile]) -> str:
    size = sum(file.size for file in files)
    return f"{size / 1e6:,.1f} MB" if size >= 1e5 else f"{size / 1e3:.1f} kB"


def data_folder() -> Path:
    return Path(os.environ.get("TOFBENCH_DATA") or platformdirs.user_cache_path("tofbench") / "data")


def is_present(source: str) -> bool:
    return all((data_folder() / part.name / file.name).is_file() for part in with_needs(source) for file in part.files)


def folder_of(source: str) -> Path:
    if not is_present(source):
        raise InputError(f"{data_folder() / source}: the recordings are not there; run `tofbench data fetch {source}`")
    return data_folder() / source
