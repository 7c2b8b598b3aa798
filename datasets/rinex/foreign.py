"""Receivers' own logs, which are recognised so that the user can be told how to make RINEX of them."""

import re

from datasets.files.source import Source

_UBX_FRAME = re.compile(rb"\xb5\x62([\x01\x02\x0a\x0d].(..))", re.DOTALL)
_FRAMES_TRIED = 50


def conversion_advice(source: Source) -> str | None:
    if _has_ubx_frame(source.head_bytes):
        return "this is a u-blox UBX log; convert it to RINEX with RTKLIB: convbin -r ubx -od -os -oi FILE"
    return None


def _has_ubx_frame(data: bytes) -> bool:
    for _, match in zip(range(_FRAMES_TRIED), _UBX_FRAME.finditer(data), strict=False):
        end = match.end() + int.from_bytes(match[2], "little")
        covered = data[match.start(1) : end]
        checksum = sum(covered) % 256, sum((len(covered) - at) * byte for at, byte in enumerate(covered)) % 256
        if tuple(data[end : end + 2]) == checksum:
            return True
    return False
