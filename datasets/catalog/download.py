"""Fetching the public recordings. This is the only code that uses the network."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

from datasets.catalog.public import PublicFile, PublicSource
from datasets.errors import InputError
from datasets.files.checksums import sha256_of
from datasets.files.writing import replacing

GITHUB = "https://raw.githubusercontent.com"
ATTEMPTS = 3
TIMEOUT_S = 30
FIRST_PAUSE_S = 0.5
LONGEST_PAUSE_S = 120.0
"""A server that asks for a longer one is given up."""


class DownloadError(InputError):
    """A file could not be fetched whole. Nothing of it was kept."""


def fault_of(path: Path, file: PublicFile) -> str | None:
    """None if the file is there and is the pinned one."""
    if not path.is_file():
        return "missing"
    return None if sha256_of(path) == file.sha256 else "wrong checksum"


def lacking(source: PublicSource, folder: Path) -> list[PublicFile]:
    """The files that are missing or damaged."""
    return [file for file in source.files if fault_of(folder / file.name, file)]


def fetch(source: PublicSource, file: PublicFile, folder: Path, server: str, note: Callable[[str], None]) -> None:
    """`note` is told when the server asks us to wait."""
    import pooch

    url = f"{server.rstrip('/')}/{source.repository}/{source.commit}/{quote(file.path)}"
    path, asked_s = folder / file.name, 0.0
    for attempt in range(ATTEMPTS):
        if asked_s:
            note(f"{source.name}: waiting {asked_s:,.0f} s, as the server asks")
        time.sleep(max(FIRST_PAUSE_S * attempt, asked_s))
        try:
            with replacing(path) as temporary:
                pooch.HTTPDownloader(timeout=TIMEOUT_S)(url, str(temporary), None)
                _check(temporary, url, file)
            return
        except _Broken as error:
            cause, asked_s = str(error), 0.0
        except OSError as error:
            if not type(error).__module__.startswith("requests"):
                raise  # the disk's fault, not the network's
            cause, asked_s = _network_fault(url, error)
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


def _network_fault(url: str, error: Any) -> tuple[str, float]:
    """The cause of a failure that is worth another attempt, and how long the server wants us to wait for it."""
    if error.response is None:
        return f"the connection failed or broke off ({type(error).__name__})", 0.0
    cause = f"the server answered {error.response.status_code} {error.response.reason}"
    asked_s = _retry_after_s(error.response.headers.get("Retry-After", ""))
    if asked_s > LONGEST_PAUSE_S:
        raise DownloadError(f"{url}: {cause}, and asks to wait {asked_s / 60:,.0f} minutes; run the command again then")
    if error.response.status_code in (401, 403, 404, 407, 410) and not asked_s:
        raise DownloadError(f"{url}: {cause}")
    return cause, asked_s


def _retry_after_s(header: str) -> float:
    """Whole seconds, or a date (RFC 9110, section 10.2.3)."""
    if header.strip().isdecimal():
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return 0.0
    return max(0.0, (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds())
