"""Taking local paths, the user's name and places on the Earth out of what is published."""

import getpass
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

_FOLDERS = re.compile(
    r"""
    (?<=["'])(?:[A-Za-z]:|~|\.\.?)?[\\/][^"'\n]*[\\/]             # in quotes, where a path may hold spaces
    | (?<![\w/\\:.)-])(?:[A-Za-z]:|~|\.\.?)?[\\/]+(?:[^\s\\/"']+[\\/]+)+
    """,
    re.VERBOSE,
)


def without_paths(value: Any) -> Any:
    """Any text within the value, with each path cut down to its last part."""
    if isinstance(value, str):
        for folder in (Path.cwd(), Path.home()):
            value = value.replace(str(folder), "/folder") if len(folder.parts) > 2 else value
        return _FOLDERS.sub("", value)
    if isinstance(value, dict):
        return {without_paths(key): without_paths(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_paths(item) for item in value]
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{field.name: without_paths(getattr(value, field.name)) for field in fields(value)})
    return value


def without_user(message: str) -> str:
    """For error messages only: in a name or a credit, the user's name is meant."""
    with suppress(OSError, KeyError):
        return re.sub(rf"\b{re.escape(getpass.getuser())}\b", "user", message)
    return message


def coordinates_in(options: Mapping[str, str]) -> list[str]:
    """The numbers of a position that was given as an option."""
    given = (options.get(name, "").split(",") for name in ("truth", "start_m"))
    return [number.strip() for numbers in given if len(numbers) > 1 for number in numbers]


def without_numbers(text: str, numbers: Iterable[str]) -> str:
    for number in numbers:
        text = re.sub(rf"(?<![\w.]){re.escape(number)}(?![\w.])", "…", text)
    return text
