"""Fetching the public recordings. This is the only code that uses the network."""

import hashlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from datasets.catalog.public import PublicFile, PublicSource
from datasets.errors import InputError
from datasets.files.writing import replacing

GITHUB = "https://raw.githubusercontent.com"
ATTEMPTS = 3
TIMEOUT_S = 30
FIRST_PAUSE_S = 0.5


class DownloadError(InputError):
    """A file could not be fetched whole. Nothing of it was kept."""


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fault_of(path: Path, file: PublicFile) -> str | None:
    """None if the file is there and is the pinned one."""
    if not path.is_file():
        return "missing"
    return None if sha256_of(path) == file.sha256 else "wrong checksum"


def fetch(source: PublicSource, folder: Path, server: str, on_file: Callable[[PublicFile], None]) -> int:
    """Download what is missing or damaged, and return how many files that was."""
    fetched = 0
    for file in source.files:
        if fault_of(folder / file.name, file):
            url = f"{server.rstrip('/')}/{source.repository}/{source.commit}/{quote(file.path)}"
            _download(url, folder / file.name, file)
            fetched += 1
        on_file(file)
    return fetched


def _download(url: str, path: Path, file: PublicFile) -> None:
    import pooch

    for attempt in range(ATTEMPTS):
        time.sleep(FIRST_PAUSE_S * attempt)
        try:
            with replacing(path) as temporary:
                pooch.HTTPDownloader(timeout=TIMEOUT_S)(url, str(temporary), None)
                _check(temporary, url, file)
            return
        except _Broken as error:
            cause = str(error)
        except OSError as error:
            if not type(error).__module__.startswith("requests"):
                raise  # the disk's fault, not the network's
            cause = _network_cause(url, error)
    raise DownloadError(f"{url}: {cause} ({ATTEMPTS} attempts); nothing was kept, so run the command again")


class _Broken(Exception):
    """Worth another attempt."""


def _check(path: Path, url: str, file: PublicFile) -> None:
    if not fault_of(path, file):
        return
    with path.open("rb") as opened:
        start = opened.read(1000).lower()
    if b"<html" in start or b"<!doctype html" in start:
        raise DownloadError(f"{url}: the server sent a web page, not the file; does this network need a login?")
    raise _Broken(f"the {path.stat().st_size:,} bytes received do not have the checksum of the {file.size:,} expected")


def _network_cause(url: str, error: Any) -> str:
    if error.response is None:
        return f"the connection failed or broke off ({type(error).__name__})"
    cause = f"the server answered {error.response.status_code} {error.response.reason}"
    if error.response.status_code in (401, 403, 404, 407, 410):
        raise DownloadError(f"{url}: {cause}")
    return cause
