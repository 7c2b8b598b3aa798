"""The public recordings: where they come from, who made them, and where they are on this machine."""

import os
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import platformdirs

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

    @property
    def url(self) -> str:
        return f"https://github.com/{self.repository}"


@cache
def sources() -> dict[str, PublicSource]:
    listed = tomllib.loads(Path(__file__).with_name("public.toml").read_text(encoding="utf-8"))
    return {
        name: PublicSource(name, **{**facts, "files": tuple(PublicFile(**file) for file in facts["files"])})
        for name, facts in listed.items()
    }


def data_folder() -> Path:
    return Path(os.environ.get("TOFBENCH_DATA") or platformdirs.user_cache_path("tofbench") / "data")


def is_present(source: str) -> bool:
    return all((data_folder() / source / file.name).is_file() for file in sources()[source].files)


def folder_of(source: str) -> Path:
    if not is_present(source):
        raise InputError(f"{data_folder() / source}: the recordings are not there; run `tofbench data fetch {source}`")
    return data_folder() / source
