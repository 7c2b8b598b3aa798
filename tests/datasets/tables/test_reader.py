import bz2
import gzip
import io
import zipfile

import ncompress
import numpy as np
import pytest

from datasets import Column, InputError, Source, read_table
from datasets.files import source
from datasets.positions.anchors import read_anchors
from datasets.tables.columns import ID, TIME

COLUMNS = (Column("time_s", TIME), Column("anchor", ID), Column("range_m"), Column("rssi_dbm", required=False))
CLEAN = "time_s,anchor,range_m\n0.5,café,1.5\n1,7,-0.25\n2.25,02:00:00:00:00:0a,1200\n"
ROWS = CLEAN.partition("\n")[2]


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log.csv", content)
    return buffer.getvalue()


VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "compress": ncompress.compress(CLEAN.encode()),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "quotes": "".join(",".join(f'"{cell}"' for cell in line.split(",")) + "\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "blank rows and comments": CLEAN.replace("\n", "\n\n,,\n# a remark, with a comma\n"),
    "title": "Walk 3, second floor\nsep=,\n" + CLEAN,
    "repeated header": CLEAN.replace("\n1,", "\ntime_s,anchor,range_m\n1,"),
    "joined files": CLEAN.replace("2.25,02:00:00:00:00:0a,1200", "range_km;anchor;time_ms\n1.2;02:00:00:00:00:0a;2250"),
    "no header": ROWS,
    "another header": "when,who,how far\n" + ROWS,
    "order, case, extras": "Range (m),n,ANCHOR,Time\n1.5,x,café,0.5\n-0.25,,7.0,1\n1200,y,02-00-00-00-00-0A,2.25\n",
    "units": "time_ms,anchor,range_mm\n500,café,1500\n1000,7,-250\n2250,02:00:00:00:00:0a,1200000\n",
    "iso dates": CLEAN.replace("\n0.5", "\n1970-01-01T00:00:00.5Z")
    .replace("\n1,", "\n1970-01-01 00:00:01,")
    .replace("\n2.25", "\n1970-01-01T02:00:02.250+02:00"),
    "unicode minus": CLEAN.replace("-0.25", "−0.25"),
}


@pytest.fixture
def read(tmp_path):
    def reading(content, **options):
        path = tmp_path / "a walk é.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(Source(path), COLUMNS, headerless=True, **options)

    return reading


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_table_as_people_save_it_gives_the_clean_values(read, variant):
    table = read(VARIANTS[variant])
    assert table["time_s"].tolist() == [0.5, 1, 2.25]
    assert table["anchor"].tolist() == ["café", "7", "02:00:00:00:00:0a"]
    assert table["range_m"].tolist() == [1.5, -0.25, 1200]
    assert table.skipped == ()


def test_a_bad_row_is_counted_with_its_line_and_is_an_error_when_strict(read):
    content = CLEAN + "\n3,7,n/a\n4,7,5\n"
    table = read(content)
    assert table.lines.tolist() == [2, 3, 4, 7]
    assert table.skipped[0].places == ('line 6: range_m is "n/a"; expected a number',)
    with pytest.raises(InputError, match=r'é\.csv line 6: range_m is "n/a"'):
        read(content, strict=True)


def test_rows_above_the_header_and_rows_that_look_like_comments_are_counted(read):
    assert read("0,7,3\n" + CLEAN).skipped[0].places == (
        "line 1: the row stands above the header; put the header first",
    )
    (one,), (many,) = (read("anchor,time_s,range_m\na,1,2\n" + "#5,1,2\n" * count).skipped for count in (1, 50))
    assert (one.count, one.routine, many.count, many.routine) == (1, True, 50, False)


@pytest.mark.parametrize(
    "text", ["id,x,y,height\na,1,2,3", "id,mac,x,y,z,height\na,m,1,2,3,9", "ap,x,y,z_in\na,1,2,118.11"]
)
def test_an_alias_counts_only_without_the_columns_own_name(tmp_path, text):
    (tmp_path / "anchors.csv").write_text(text)
    anchors = read_anchors(tmp_path / "anchors.csv")
    assert anchors.ids == ("a",) and anchors.positions_m[0] == pytest.approx([1, 2, 3], abs=1e-4)


def test_an_empty_optional_cell_is_nan_and_repeats_can_be_dropped(read):
    table = read("time_s,anchor,range_m,rssi_dbm\n1,a,2,\n1,a,3,-50\n1,a,2,\n").without_repeats()
    assert np.array_equal(table["rssi_dbm"], [np.nan, -50], equal_nan=True)
    assert table.skipped[0].places == ("line 4",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("time_s,anchor,range_m\n", "line 1: the table has a header and no rows"),
        ("time_s,anchor,range_m\n1,a,2\n2,b", "line 3: the file is cut off"),
        ("time_s;anchor;range_m\n1;a;2.5\n2;a;1,234\n", "line 3: .* decimal comma or a thousands separator"),
        ("time_s,anchor,range_m\n1,5,a,2,5\n", "line 2: .* decimal commas need semicolons"),
        ("time_s,anchor,range_m\n01/02/2024 10:00,a,2\n", "line 2: .* ISO date"),
        ("time_s,anchor,range_m\n1,a,2\n2024-01-01,a,2\n", "partly dates and partly numbers"),
        ("time_s,anchor,range_m,range_mm\n1,a,2,2000\n", "could both be range_m"),
        ("time,anchor,range_m\n1700000000000,a,2\n", "line 2: time_s is too large for seconds"),
        (CLEAN + "time_s,anchor,range_m,rssi\n3,a,2,-50\n", "line 5: only one part of the table has rssi_dbm"),
        ("time_s,anchor,range_m\n1,a,inf\n", 'range_m is "inf"'),
        (CLEAN + "9" * 70_000 + "\n", "line 5: the line is longer than the limit of 64 KiB"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut off"),
        (b"PK\x03\x04 not a zip", "damaged"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, zipped, ncompress.compress])
def test_the_size_limit_counts_after_decompression(read, monkeypatch, pack):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(InputError, match="larger than the limit"):
        read(pack((CLEAN + ROWS * 10_000).encode()))


def test_too_many_anchors_are_refused_before_the_rest_is_read(tmp_path):
    path = tmp_path / "anchors.csv"
    rows = "".join(f"{index},{index},0\n" for index in range(200_000))
    path.write_text("id,x_m,y_m\n" + rows + "this row is never reached")
    with pytest.raises(InputError, match="limit of 1,024"):
        read_anchors(path)


def test_anchors_are_limited_and_may_not_contradict_themselves(tmp_path):
    path = tmp_path / "anchors.csv"
    path.write_text("id,x_m,y_m\n" + "".join(f"{index},{index},0\n" for index in range(1025)))
    with pytest.raises(InputError, match="limit of 1,024"):
        read_anchors(path)
    path.write_text("id,x_m,y_m\na,0,0\nb,1,1\na,0,2\n")
    with pytest.raises(InputError, match='line 4: anchor "a" has another position on line 2'):
        read_anchors(path)
