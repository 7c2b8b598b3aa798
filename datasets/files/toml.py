"""Reading a TOML file of settings, with messages that name the file and the key."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from algorithms.core.errors import suggestion
from datasets.errors import InputError
from datasets.files.source import Source

FORMAT_VERSION = 1
_KINDS = {str: "text in quotes", bool: "true or false", int: "a whole number", float: "a number", dict: "a table"}


@dataclass(frozen=True)
class Settings:
    path: Path
    values: Mapping[str, Any]
    section: str = ""
    folder: Path | None = None
    """Where paths count from, if not from the file's own folder."""

    @classmethod
    def read(cls, path: Path) -> "Settings":
        source = Source(path)
        text = source.text()
        try:
            values = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            hint = "; write a Windows path in single quotes" if re.search(r'"[^"\n]*\\', text) else ""
            raise source.error(f"not valid TOML: {error}{hint}") from None
        if (version := cls(path, values).get("format_version", int, FORMAT_VERSION)) != FORMAT_VERSION:
            raise source.error(f"format_version is {version}, and this tofbench reads {FORMAT_VERSION}; upgrade it")
        values.pop("format_version", None)
        return cls(path, values)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}{self.section}: {cause}")

    def allow(self, *keys: str) -> None:
        for key in self.values:
            if key not in keys:
                raise self.error(f'"{key}" is not a setting; {suggestion(key, keys)}')

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        return self._checked(key, self.values[key], kind) if key in self.values else default

    def many(self, key: str, kind: type) -> list[Any]:
        """A list, which may also be written as its one item."""
        value = self.values.get(key, [])
        return [self._checked(key, item, kind) for item in (value if isinstance(value, list) else [value])]

    def tables(self, key: str) -> list["Settings"]:
        return [replace(self, values=values, section=f" [{key}]") for values in self.many(key, dict)]

    def beside(self, name: str) -> Path:
        return (self.folder or self.path.parent) / name

    def _checked(self, key: str, value: Any, kind: type) -> Any:
        if type(value) is not kind and not (kind is float and type(value) is int):
            raise self.error(f"{key} is {value!r}; expected {_KINDS[kind]}")
        return value
