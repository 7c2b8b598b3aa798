"""Files that hold several tables: workbooks, MATLAB files, and logs whose lines start with their kind.

Each table becomes the text of a CSV file, in which a row keeps its number.
"""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable
from datetime import date, time, timedelta
from fnmatch import fnmatchcase
from typing import IO, Any

from datasets.errors import InputError

MAX_CELLS = 100_000_000
"""A sheet is held in memory as a rectangle, however few of its cells are filled."""
_CHUNK_BYTES = 1 << 20
_CELL = re.compile(rb"""\br=["']([A-Z]{1,7})([0-9]{1,10})["']""")
_SEPARATOR = re.compile(r"[\s,;|]+")

Refuse = Callable[[str], InputError]


def workbook_sheets(archive: zipfile.ZipFile, file: IO[bytes], max_bytes: int, refuse: Refuse) -> dict[str, bytes]:
    """The sheets that are not empty, in their order."""
    from python_calamine import CalamineError, CalamineWorkbook

    _check_workbook_size(archive, max_bytes, refuse)
    file.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(file)
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (CalamineError, ValueError) as error:
        raise refuse(f"the workbook is damaged ({error}); save it again") from None
    return {name: _as_csv(rows, max_bytes, refuse) for name, rows in sheets.items() if rows}


def _check_workbook_size(archive: zipfile.ZipFile, max_bytes: int, refuse: Refuse) -> None:
    """Reading each part to its end also checks it against its stated size and its checksum."""
    if sum(member.file_size for member in archive.infolist()) > max_bytes:
        raise refuse("the content is larger than the limit of 4 GiB; split the recording")
    for member in archive.infolist():
        rows, columns, tail = 0, 0, b""
        with archive.open(member) as part:
            while chunk := part.read(_CHUNK_BYTES):
                if cells := _CELL.findall(tail + chunk):
                    rows = max(rows, *(int(row) for _, row in cells))
                    columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
                tail = chunk[-30:]
        if rows * columns > MAX_CELLS:
            raise refuse(f"a sheet spans {rows:,} rows by {columns:,} columns, over the limit of {MAX_CELLS:,} cells")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**power for power, letter in enumerate(reversed(letters)))


def is_matlab(head: bytes) -> bool:
    return head.startswith(b"MATLAB")


def matlab_arrays(file: IO[bytes], refuse: Refuse) -> dict[str, bytes]:
    """The matrices of numbers."""
    from scipy.io import loadmat, whosmat

    try:
        shapes = {name: shape for name, shape, _ in whosmat(file) if len(shape) == 2}
        file.seek(0)
        arrays = loadmat(file, variable_names=[name for name, (n, m) in shapes.items() if n * m <= MAX_CELLS])
    except Exception as error:  # scipy raises many kinds for a damaged file
        raise refuse(f"the MATLAB file cannot be read ({error}); save it with -v7, or as CSV") from None
    numeric = {name: array for name, array in arrays.items() if name in shapes and array.dtype.kind in "fiu"}
    if not numeric:
        raise refuse(f"the MATLAB file has no matrix of up to {MAX_CELLS:,} numbers")
    return {
        name: "".join(f"{','.join(map(repr, row))}\n" for row in a.tolist()).encode() for name, a in numeric.items()
    }


def tagged_lines(lines: Iterable[str], tag: str) -> bytes | None:
    """The lines whose first cell is the tag, in which * stands for any text, and a header above them all."""
    kept, found = io.StringIO(), False
    for number, line in enumerate(lines):
        cells = [cell.strip('"') for cell in _SEPARATOR.split(line.strip())]
        is_header = number == 0 and not any(re.match(r"[+-]?[0-9]", cell) for cell in cells)
        found |= (is_tagged := fnmatchcase(cells[0], tag))
        kept.write(line if is_tagged or is_header else "\n")
    return kept.getvalue().encode() if found else None


def _as_csv(rows: list[list[Any]], max_bytes: int, refuse: Refuse) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow(map(_cell, row))
        if text.tell() > max_bytes:  # many cells can share one long string
            raise refuse("the content is larger than the limit of 4 GiB; split the recording")
    return text.getvalue().encode()


def _cell(value: Any) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return " ".join(str(value).split())
