"""Arrays and JSON facts in one file of the cache. Nothing is pickled, so reading one runs no code.

numpy's own .npz would do, but opening one takes longer than a light estimator's whole run.
"""

import hashlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from datasets.files.writing import write_bytes

_CHECKSUM_BYTES = 4


class DamagedArchive(Exception):
    """The file is missing, cut off, or fails its checksum."""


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
        return hashlib.sha256(self.content()).hexdigest()

    def content(self) -> bytes:
        """The file: a checksum, a line of JSON with the facts and each array's form, and the arrays' bytes."""
        forms = {name: (array.dtype.str, array.shape) for name, array in self.arrays.items()}
        body = b"".join([json.dumps([self.facts, forms]).encode(), b"\n", *map(_bytes_of, self.arrays.values())])
        return _checksum(body) + body

    def save(self, path: Path) -> None:
        write_bytes(path, self.content())

    @classmethod
    def load(cls, path: Path) -> "Archive":
        try:
            return cls.of(path.read_bytes())
        except (OSError, DamagedArchive) as error:
            raise DamagedArchive(f"{path}: {error}") from error

    @classmethod
    def of(cls, content: bytes) -> "Archive":
        body = memoryview(content)[_CHECKSUM_BYTES:]
        if not body or content[:_CHECKSUM_BYTES] != _checksum(body):
            raise DamagedArchive("the checksum is wrong")
        start = content.index(b"\n", _CHECKSUM_BYTES) + 1
        facts, forms = json.loads(content[_CHECKSUM_BYTES:start])
        arrays = {}
        for name, (dtype, shape) in forms.items():
            arrays[name] = np.ndarray(shape, dtype, content, start).copy()
            start += arrays[name].nbytes
        return cls(facts, arrays)


def _bytes_of(array: NDArray[Any]) -> bytes:
    if array.dtype.hasobject:
        raise TypeError("an archive holds numbers and texts, not objects")
    return array.tobytes()


def _checksum(body: bytes | memoryview) -> bytes:
    return zlib.crc32(body).to_bytes(_CHECKSUM_BYTES)
