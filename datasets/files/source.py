"""A user's file, whatever its compression and text encoding. Every reader opens its input here."""

import bz2
import codecs
import gzip
import io
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import IO, Self, cast

from datasets.errors import InputError, quoted
from datasets.files.containers import is_matlab, matlab_arrays, tagged_lines, workbook_sheets

MAX_FILE_BYTES = 4 << 30
MAX_LINE_BYTES = 64 << 10
_HEAD_BYTES = 256 << 10
_CHUNK_BYTES = 1 << 20
_OFFICE = b"\xd0\xcf\x11\xe0"
_GZIP, _BZIP2, _ZIP, _COMPRESS = b"\x1f\x8b", b"BZh", b"PK\x03\x04", b"\x1f\x9d"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("windows-1252", _as_windows_1252)


def lines_of(block: str) -> list[str]:
    """Without their newlines, and without DOS's mark for the end of a file."""
    lines = block.replace("\x1a", "").split("\n")
    return lines[:-1] if block.endswith("\n") else lines


class Source:
    """Plain, gzip, bzip2, zip or compress (.Z); UTF-8, UTF-16, UTF-32 or a Windows code page.

    A sheet of a workbook, or an array of a MATLAB file, reads as CSV. `columns` is the user's word on which column is
    which, for the table reader. Its entry `table` picks the sheet, the array, or the lines with that first cell.
    """

    def __init__(self, path: str | os.PathLike[str], columns: Iterable[tuple[str, str]] = ()) -> None:
        self.path = Path(path)
        self.name = os.fspath(path)
        """The file as the user named it, for messages."""
        self.columns = dict(columns)
        self.tables: dict[str, bytes] = {}
        """The sheets or arrays by name, if the file is made of such."""
        self._content: bytes | None = None
        with self.open() as stream:
            self.head_bytes = stream.read(_HEAD_BYTES)
            """The start of the content, decompressed."""
        self._is_short = len(self.head_bytes) < _HEAD_BYTES
        if self._is_short and not self.head.strip():
            raise self.error("the file is empty")
        self.table = self.columns.pop("table", None)
        if self.table is not None:
            self._choose(self.table.strip('"'))

    def with_table(self, table: str) -> Self:
        other = copy(self)
        other._choose(table)
        return other

    def with_columns(self, columns: Mapping[str, str]) -> Self:
        other = copy(self)
        other.columns = dict(columns)
        return other

    def _choose(self, table: str) -> None:
        if is_matlab(self.head_bytes):
            with self.open() as stream:
                self.tables = matlab_arrays(stream, self.error)
        if not self.tables:
            self._content = tagged_lines(self.lines(), table)
            if self._content is None:
                raise self.error(f"no line starts with {quoted(table)}")
        elif table in self.tables:
            self._content = self.tables[table]
        else:
            raise self.error(f"it has no table {quoted(table)}, but {', '.join(map(quoted, self.tables))}")
        blank = len(self._content) - len(self._content.lstrip(b"\n"))
        self.head_bytes = self._content[: blank + _HEAD_BYTES]
        self._is_short = len(self.head_bytes) == len(self._content)
        for stale in ("encoding", "head", "head_lines"):
            vars(self).pop(stale, None)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}: {cause}" if line is None else f"{self.name} line {line:,}: {cause}")

    @cached_property
    def encoding(self) -> str:
        head = self.head_bytes
        if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return "utf-32"
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        # Without a byte-order mark, UTF-16 shows as a zero in every other byte.
        even, odd = head[:400:2], head[1:400:2]
        for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
            if high.count(0) > 0.8 * len(high) and low.count(0) < 0.1 * len(low):
                return encoding
        return "utf-8-sig"

    @cached_property
    def head(self) -> str:
        """The start of the content as text with plain newlines, for telling formats apart."""
        return self._decoder(io.BytesIO(self.head_bytes)).read()

    @cached_property
    def head_lines(self) -> list[str]:
        """The whole lines in `head`."""
        lines = self.head.split("\n")
        return lines if self._is_short else lines[:-1]

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The decompressed bytes. A fault while opening or reading becomes an `InputError`."""
        try:
            with ExitStack() as stack:
                yield self._decompressed(stack)
        except FileNotFoundError:
            raise self.error("no such file") from None
        except EOFError:
            raise self.error("the compressed data is cut off; download or copy the file again") from None
        except (OSError, zlib.error, zipfile.BadZipFile) as error:
            cause = getattr(error, "strerror", None) or f"the compressed data is damaged ({error})"
            raise self.error(f"cannot be read: {cause}") from None

    def blocks(self) -> Iterator[str]:
        """The text in pieces of about a megabyte that end at the end of a line, with plain newlines."""
        self._check_size()
        with self.open() as stream:
            text = self._decoder(stream)
            characters_read = 0
            while block := text.read(_CHUNK_BYTES):
                block += text.readline(MAX_LINE_BYTES + 1)
                self._check_lines(block, characters_read)
                characters_read += len(block)
                yield block

    def lines(self) -> Iterator[str]:
        """The lines, each with its newline if it has one."""
        for block in self.blocks():
            yield from io.StringIO(block)

    def text(self) -> str:
        return "".join(self.blocks())

    def _decoder(self, stream: IO[bytes]) -> io.TextIOWrapper:
        errors = "windows-1252" if self.encoding == "utf-8-sig" else "replace"
        return io.TextIOWrapper(stream, self.encoding, errors)

    def _check_lines(self, block: str, characters_read: int) -> None:
        start = 0
        while len(block) - start > MAX_LINE_BYTES:
            end = block.rfind("\n", start, start + MAX_LINE_BYTES + 1)
            if end < 0:
                line = self._line_at(characters_read + start)
                raise self.error("the line is longer than the limit of 64 KiB; is this a text file?", line)
            start = end + 1

    def _line_at(self, character: int) -> int:
        """By reading again, since counting the lines of every file would cost a tenth of the time."""
        with self.open() as stream:
            text = self._decoder(stream)
            sizes = (min(_CHUNK_BYTES, left) for left in range(character, 0, -_CHUNK_BYTES))
            return 1 + sum(text.read(size).count("\n") for size in sizes)

    def _check_size(self) -> None:
        """Measure compressed data before parsing it, so that too much is refused while memory is still empty."""
        with self.open() as stream:
            if isinstance(stream, io.BufferedReader | io.BufferedRandom | io.BytesIO):
                return  # it is unpacked, and was measured then
            while chunk := stream.read(_CHUNK_BYTES):
                if stream.tell() > MAX_FILE_BYTES:
                    raise self._too_large()
                if len(chunk) == _CHUNK_BYTES and b"\n" not in chunk and b"\r" not in chunk:
                    return  # reading stops at this line, and can say which it is

    def _too_large(self) -> InputError:
        return self.error("the content is larger than the limit of 4 GiB; split the recording")

    def _decompressed(self, stack: ExitStack) -> IO[bytes]:
        if self._content is not None:
            return io.BytesIO(self._content)
        if self.path.exists() and not self.path.is_file():
            raise self.error("this is a folder; name the files in it" if self.path.is_dir() else "not a regular file")
        raw = stack.enter_context(self.path.open("rb"))
        if os.fstat(raw.fileno()).st_size > MAX_FILE_BYTES:
            raise self._too_large()
        magic = raw.peek(4)[:4]
        if magic.startswith(_GZIP):
            return cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=raw)))
        if magic.startswith(_BZIP2) and magic[3:].isdigit():
            return stack.enter_context(bz2.BZ2File(raw))
        if magic == _ZIP:
            return self._unzipped(raw, stack)
        if magic.startswith(_COMPRESS):
            return self._uncompressed(raw, stack)
        if magic == _OFFICE:
            raise self.error("this is an old or password-protected Office file; save it as .xlsx or CSV")
        return raw

    def _unzipped(self, raw: IO[bytes], stack: ExitStack) -> IO[bytes]:
        try:
            archive = stack.enter_context(zipfile.ZipFile(raw))
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if "xl/workbook.xml" in names:
                self.tables = workbook_sheets(archive, raw, MAX_FILE_BYTES, self.error)
                self._content = next(iter(self.tables.values()), b"")
                return io.BytesIO(self._content)
            if "[Content_Types].xml" in names or "mimetype" in names:
                raise self.error("this is a document, or a damaged or foreign spreadsheet; save it as .xlsx or CSV")
            if len(names) != 1:
                raise self.error(f"the archive holds {len(names)} files; unpack it and name those of the recording")
            return stack.enter_context(archive.open(names[0]))
        except (RuntimeError, UnicodeDecodeError) as error:  # a password, or a method that Python lacks
            raise self.error(f"the archive cannot be read: {error}") from None

    def _uncompressed(self, raw: IO[bytes], stack: ExitStack) -> IO[bytes]:
        import ncompress

        spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        too_large = self._too_large

        class Limited(io.RawIOBase):
            def write(self, data: bytes) -> int:  # type: ignore[override]
                if spool.tell() + len(data) > MAX_FILE_BYTES:
                    raise too_large()
                return spool.write(data)

        try:
            ncompress.decompress(raw, Limited())
        except InputError:
            raise
        except (ValueError, RuntimeError) as error:
            raise self.error(f"cannot be read: the compressed data is damaged ({error})") from None
        spool.seek(0)
        return spool
