"""A file's checksum, for downloads, manifests and the keys of the cache."""

import hashlib
from pathlib import Path

_PIECE_BYTES = 1 << 16


def sha256_of(path: Path | str) -> str:
    """`hashlib.file_digest` would spend most of a small file's time on its large buffer."""
    found = hashlib.sha256()
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        while piece := file.read(_PIECE_BYTES):
            found.update(piece)
    return found.hexdigest()
