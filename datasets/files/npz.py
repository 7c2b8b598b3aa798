"""Arrays and JSON facts in one .npz file. Nothing is pickled, so reading one runs no code."""

import hashlib
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from datasets.files.writing import replacing

_FACTS = "facts.json"


class DamagedArchive(Exception):
    """The file is missing, cut off, or fails its checksums."""


def table_arrays(tables: Mapping[str, Mapping[str, NDArray[Any]]]) -> dict[str, NDArray[Any]]:
    """The reverse of `Archive.tables`."""
    return {f"{table}/{name}": values for table, columns in tables.items() for name, values in columns.items()}


@dataclass(frozen=True, eq=False)
class Archive:
    facts: Any
    arrays: Mapping[str, NDArray[Any]]

    def tables(self) -> dict[str, dict[str, NDArray[Any]]]:
        """The arrays that are named table/column, by table."""
        found: dict[str, dict[str, NDArray[Any]]] = {}
        for key, values in self.arrays.items():
            table, slash, column = key.partition("/")
            if slash:
                found.setdefault(table, {})[column] = values
        return found

    def digest(self) -> str:
        """Of the content alone: the file also holds the time of its writing."""
        digest = hashlib.sha256(json.dumps(self.facts, sort_keys=True).encode())
        for name, array in sorted(self.arrays.items()):
            digest.update(f"{name}{array.dtype}{array.shape}".encode())
            digest.update(array.tobytes())
        return digest.hexdigest()

    def save(self, path: Path) -> None:
        members: dict[str, Any] = {_FACTS: np.frombuffer(json.dumps(self.facts).encode(), np.uint8), **self.arrays}
        with replacing(path) as temporary, temporary.open("wb") as file:
            np.savez(file, **members)

    @classmethod
    def load(cls, path: Path) -> "Archive":
        try:
            with path.open("rb") as file, zipfile.ZipFile(file) as members:
                arrays = {name.removesuffix(".npy"): _read_array(members, name) for name in members.namelist()}
            return cls(json.loads(arrays.pop(_FACTS).tobytes()), arrays)
        except Exception as error:  # a changed byte can surface as almost any exception
            raise DamagedArchive(f"{path}: {error}") from error


def _read_array(members: zipfile.ZipFile, name: str) -> NDArray[Any]:
    with members.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        if member.read(1):  # reading to the end also checks the CRC
            raise ValueError(f"{name} is longer than its header says")
    return array
