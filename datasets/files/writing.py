"""Writing files so that a reader never sees half of one."""

import os
import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_ROWS_AT_ONCE = 20_000
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name to write to, which becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{secrets.token_hex(4)}.partial{path.suffix}")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        if error.filename in (None, os.fspath(temporary)):
            error.filename, error.filename2 = os.fspath(path), None
        raise
    finally:
        temporary.unlink(missing_ok=True)


def relative_name(path: Path, folder: Path) -> str:
    """The path as a file in the folder would name it. On another drive of Windows, that is in full."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return path.resolve().as_posix()


def write_bytes(path: Path, content: bytes) -> Path:
    with replacing(path) as temporary:
        temporary.write_bytes(content)
    return path


def write_text(path: Path, text: str) -> Path:
    return write_bytes(path, text.encode())


def write_table(path: Path, columns: Mapping[str, ArrayLike], *, header: bool = True) -> Path:
    """CSV with numbers at full precision (round them first for less), and NaN as an empty cell."""
    arrays = [np.asarray(column) for column in columns.values()]
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        if header:
            file.write(",".join(map(_cell, columns)) + "\n")
        for start in range(0, max(map(len, arrays), default=0), _ROWS_AT_ONCE):
            cells = [_cells(array[start : start + _ROWS_AT_ONCE]) for array in arrays]
            file.write("\n".join(map(",".join, zip(*cells, strict=True))) + "\n")
    return path


def _cells(values: NDArray[Any]) -> list[str]:
    """Each different number is formatted once. That is what takes the time, and most columns repeat theirs."""
    if values.dtype.kind not in "fiu" or values.itemsize > 8:
        cells = values.tolist()
        is_plain = values.dtype.kind == "U" and not _NEEDS_QUOTES.search("".join(set(cells)))
        return cells if is_plain else list(map(_cell, cells))
    # By their bits, since 0.0 equals −0.0 and NaN equals nothing.
    bits, places = np.unique(values.view(f"i{values.itemsize}"), return_inverse=True)
    different = bits.view(values.dtype)
    texts = np.array(list(map(repr, different.tolist())), object)
    texts[np.isnan(different)] = ""
    return texts[places].tolist()


def _cell(value: Any) -> str:
    text = "" if value is None or value != value else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
