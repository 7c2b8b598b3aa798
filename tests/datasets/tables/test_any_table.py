"""Logs as boards write them. Each has the same device, so each must give the same ranges."""

import re
import shlex
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

import datasets
from datasets import InputError
from datasets.files import containers, source
from tests.range_logs import write

ANCHORS_M = {"N1": (1.0, 1.0, 2.0), "N2": (13.0, 0.0, 2.2), "N3": (12.0, 9.0, 2.4), "N4": (0.0, 7.0, 2.1)}
RANGES_M = {"N1": 5.25, "N2": 8.625, "N3": 8.75, "N4": 5.875}
"""To a device at about (5.1, 4.1, 1)."""
TIMES_S = [0.0, 0.5, 1.0]
ROWS = [(t, a, r) for t in TIMES_S for a, r in RANGES_M.items()]


def long(pattern, header=""):
    rows = (pattern.format(t=t, ms=round(1e3 * t), a=a, r=r, mm=round(1e3 * r), p=ANCHORS_M[a]) for t, a, r in ROWS)
    return [*header.splitlines(), *rows]


def wide(header, scale=1, prefix="{t},", mark=","):
    return [
        *header.splitlines(),
        *(prefix.format(t=t) + mark.join(f"{r * scale:g}" for r in RANGES_M.values()) for t in TIMES_S),
    ]


@pytest.fixture
def load(tmp_path):
    def loading(log, **options):
        lines = ["id,x_m,y_m,z_m", *(f"{a},{x},{y},{z}" for a, (x, y, z) in ANCHORS_M.items())]
        options = {"anchors": write(tmp_path / "anchors.csv", lines), "height_m": 1.0} | options
        return datasets.load(write(tmp_path / "log.txt", log) if isinstance(log, list) else log, **options)

    return loading


def assert_is_the_log(trace, start_s=0.0):
    assert trace.times_s - start_s == pytest.approx(TIMES_S)
    assert [dict(zip(e.anchor_ids, e.ranges_m, strict=True)) for e in trace.epochs] == [pytest.approx(RANGES_M)] * 3
    assert dict(zip(trace.scene.anchor_ids, map(tuple, trace.scene.anchors_m), strict=True)) == ANCHORS_M
    assert not trace.warnings and not trace.has_truth and all(note.routine for note in trace.skipped)


def assumed(trace):
    return " ".join(text for label, text in trace.details if label == "assumed")


LOGS = {
    "headings": (long("{ms};{a};x;{mm}", "Stamp;Dev;Note;Far"), {"columns": "time_ms=Stamp,anchor=dev,range_mm=4"}),
    "a mapping": (long("{ms},{a},{r}", "when,who,range_m"), {"columns": {"time_ms": "when", "anchor": 2}}),
    "numbers": (long("RX {a} {mm} {ms}"), {"columns": "time_ms=4,anchor=2,range_mm=3"}),
    "numbers under a header": (long("{t},{a},{r}", "a,b,c"), {"columns": "time_s=1,anchor=2,range_m=3"}),
    "the heading's unit": (long("{t},{a},{mm}", 'time_s,anchor,"Far, raw (mm)"'), {"columns": 'range="Far, raw (mm)"'}),
    "a wrong heading": (long("{t},{a},{mm}", "time_s,anchor,range_m"), {"columns": "range_mm=range_m"}),
    "vague headings": (long("{t},{a},{r}", "ts,id,dist"), {}),
    "camel case": (long("{ms},{a},{mm}", "timestampMs,AnchorID,distanceMm"), {}),
    "a commented header": (long("{t} {a} {r}", "# time_s anchor range_m"), {}),
    "units in cells": (long("{ms} ms,{a},{mm}mm", "time,anchor,range"), {}),
    "a row of units": (long("{ms},{a},{mm}", "time,anchor,range\n[ms],-,(mm)"), {}),
    "letter case": ([line.lower() for line in long("{t},{a},{r}", "time_s,anchor,range_m")], {}),
    "no times": (long("{a},{r}", "anchor,range_m"), {"rate_hz": 2}),
    "tagged lines": (
        ["BOOT 3 7", *long("D {t} {a} {r}"), "T 21.5"],
        {"columns": "table=D,time_s=2,anchor=3,range_m=4"},
    ),
    "wide": (wide("time_s,N1,N2,N3,N4"), {}),
    "wide with words": (wide("time_s,range_n1_cm,Dist N2 (cm),N3 [cm],d_N4_cm", 100), {}),
    "wide with units below": (wide("time,N1,N2,N3,N4\ns,mm,mm,mm,mm", 1000), {}),
    "wide by a span": (wide("", 1000), {"columns": "time_s=1,range_mm=2-5"}),
    "wide by a span under a header": (wide("time_s,p,q,r,s", 1000), {"columns": "range_mm=2-5"}),
    "wide by name": (wide("time_s,p,q,r,s"), {"columns": "range_m@N1=p,range_m@N2=q,range_m@N3=r,range_m@N4=5"}),
    "wide with no times": (wide("N1;N2;N3;N4", prefix="", mark=";"), {"rate_hz": 2}),
    "lists": (["time_s,anchor,range_m", *(f'{t},"{list(RANGES_M)}","{list(RANGES_M.values())}"' for t in TIMES_S)], {}),
    "a device for each anchor": (long("{t},{a},box {a},{r}", "time_s,anchor,device,range_m"), {}),
    "anchors inside": (long("{t},{a},{r},{p[0]},{p[1]},{p[2]}", "t,ap,range,ap_x,ap_y,ap_z"), {"anchors": None}),
    "anchors as x and y": (long("{t},{a},{r},{p[0]},{p[1]},{p[2]}", "t,ap,range,X,Y,Z"), {"anchors": None}),
    "anchors twice": (long("{t},{a},{r},{p[0]},{p[1]},{p[2]}", "t,ap,range,X,Y,Z"), {}),
    "anchors as an option": (long("{t},{a},{r}", "t,ap,range"), {"anchors": None, "anchors_m": ANCHORS_M}),
    "other labels": ([line.replace("N1", "Q") for line in long("{t},{a},{r}", "t,ap,range")], {"relabel": "Q=N1"}),
}


@pytest.mark.parametrize("track", ["ftm", "uwb"])
@pytest.mark.parametrize("layout", LOGS)
def test_every_layout_gives_the_same_epochs(load, layout, track):
    lines, options = LOGS[layout]
    assert_is_the_log(load(lines, track=track, **options))


def test_a_wide_table_may_have_numbers_for_ids_and_gaps(load, tmp_path):
    anchors = write(tmp_path / "numbered.csv", ["id,x,y", "1,1,1", "2,13,0", "3,12,9", "4,0,7"])
    lines = ["time_s,4,3,2,1,rssi 1", "0,5.9,8.7,8.6,,", "1,5.9,8.7,8.6,5.2,-60", "2,,8.7,8.6,5.2,-61"]
    trace = load(lines, anchors=anchors)
    assert [epoch.anchor_ids for epoch in trace.epochs] == [("2", "3", "4"), ("1", "2", "3", "4"), ("1", "2", "3")]
    assert (trace.epochs[1].ranges_m[0], trace.epochs[1].rssi_dbm[0]) == (5.2, -60)
    assert all(note.routine for note in trace.skipped)


def test_a_wide_table_names_a_column_that_has_no_anchor_and_can_be_inspected_with_none(load):
    lines = wide("time_s,N5,battery,N1,N2,N3,N4", prefix="{t},4.5,98,")
    (warning,) = load(lines).warnings
    assert 'the columns "N5" name none of the anchors' in warning
    assert load(wide("time_s,N1,N2,N3,N4"), anchors=None, inspecting=True).epochs[0].anchor_ids == tuple(RANGES_M)
    with pytest.raises(InputError, match="does not say where its anchors are"):
        load(lines, anchors=None)


def test_a_wide_table_with_one_range_a_row_still_makes_sweeps(load):
    rows = (f"{t},{',' * list(RANGES_M).index(a)}{r}" for t, a, r in ROWS)
    assert_is_the_log(load(["time_s,N1,N2,N3,N4", *rows]))


@pytest.mark.parametrize(
    "lines",
    [long("{t},{a},{mm}", "Clock,Dev,Far (mm)"), long("{t} {a} {r}"), long("{a};{t};{r}", "Who;time_s;Far, or near")],
    ids=["headings", "no header", "commas"],
)
def test_a_refusal_shows_columns_that_work(load, lines):
    with pytest.raises(InputError, match=r"recognised .*; missing .*range_m") as refusal:
        load(lines)
    typed = shlex.split(re.search(r"--columns ('[^']*'|\S+?(?=\.?( |$)))", str(refusal.value))[1])[0]
    assert_is_the_log(load(lines, columns=typed))


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (long("{a},{r}", "anchor,range_m"), {}, "missing time_s.*--rate"),
        (long("{t},{a},{r}", "t,ap,range"), {"columns": "rnge_m=3"}, '"rnge_m".*range_m'),
        (long("{t},{a},{r}", "t,ap,range"), {"columns": "range_m=Far"}, "range_m=Far, and no such column"),
        (long("{t},{a},{r}", "t,ap,range"), {"columns": "rssi_dbm=9"}, "rssi_dbm=9, and no such column"),
        (long("{t},{a},{r}", "t,ap,range"), {"columns": "range_m=3,range_mm=3"}, "range_m twice"),
        (long("{t},{a},{r}", "t,ap,range"), {"columns": "range_m"}, "without its other half"),
        (
            long("{t},{a},{r}", "t,ap,range"),
            {"columns": "time_s=3,range_m=range"},
            "column 3 both as time_s and as range_m",
        ),
        (long("{t},{a},{r}", "t,ap,range"), {"relabel": "N1=N2"}, 'two anchors the id "N2"'),
        (long("{t},{a},{r}", "t,ap,range_m\ns,,mm"), {}, 'line 2: "mm" stands under "range_m"'),
        (wide(""), {"columns": "time_s=1,range_m=2-4"}, "3 columns for 4 anchors"),
        (["t,ap,range", '0,"[N1, N2]",[5.0]'], {}, "line 2: the lists in the row differ"),
        (long("{t},{a},{r}", "t,ap,range"), {"rate_hz": 0}, "rate is 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_named(load, lines, options, message):
    with pytest.raises(InputError, match=message):
        load(lines, **options)


def test_ids_that_differ_only_in_case_stay_apart_where_both_exist(load):
    anchors_m = {"ab": (0, 0), "AB": (9, 0), "c": (0, 9)}
    trace = load(["t,ap,range", "0,ab,5", "0,AB,6", "0,C,7", "0,Ab,8"], anchors=None, anchors_m=anchors_m)
    assert dict(zip(trace.epochs[0].anchor_ids, trace.epochs[0].ranges_m, strict=True)) == {"ab": 5, "AB": 6, "c": 7}
    assert 'lacks "Ab"' in trace.skipped[0].reason


@pytest.mark.parametrize("heading", ["tag", "Tag ID", "device", "deviceId", "client_mac", "target"])
def test_each_device_is_tracked_apart(load, heading):
    lines = [
        f"time_s,{heading},anchor,range_m",
        *(f"{t},{d},{a},{r + n}" for t, a, r in ROWS for n, d in enumerate("PQ")),
    ]
    first, second = load(lines).segments
    assert [(part.epochs[0].target, part.epochs[2].ranges_m[0]) for part in (first, second)] == [
        ("P", 5.25),
        ("Q", 6.25),
    ]
    assert {epoch.target for epoch in load(lines, segments="Q").epochs} == {"Q"}


def test_a_position_that_all_anchors_share_is_truth(load):
    trace = load(long("{t},{a},{r},5.1,4.1", "time_s,anchor,range_m,x,y"))
    assert trace.truth_m.tolist() == [[5.1, 4.1, 1.0]] * 3


def test_anchors_inside_that_contradict_the_file_are_warned_of(load):
    (warning,) = load(long("{t},{a},{r},{p[1]},{p[0]}", "time_s,anchor,range_m,anchor_x,anchor_y")).warnings
    assert '"N2", "N3", "N4" elsewhere' in warning


def test_a_unit_that_nobody_named_is_stated_and_an_unlikely_one_is_a_warning(load):
    assert not assumed(load(long("{t},{a},{r}", "time_s,anchor,range_m")))
    plain = load(long("{t},{a},{r}", "time,anchor,range"))
    assert "taken as seconds" in assumed(plain) and "range_mm=range" in assumed(plain) and not plain.warnings
    (warning,) = load(long("{ms}000,{a},{r}", "t,anchor,range_m")).warnings
    assert warning.endswith("--columns time_us=t")


def workbook(path, **sheets):
    from openpyxl import Workbook

    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_holds_the_log_and_the_anchors_on_their_own_sheets(load, tmp_path):
    start = datetime(1970, 1, 2)
    log = [["Walk 3"], [], ["Time", "Anchor", "Range (m)"], *([start + timedelta(seconds=t), a, r] for t, a, r in ROWS)]
    anchors = [["id", "x", "y", "z"], *([a, *position_m] for a, position_m in ANCHORS_M.items())]
    path = workbook(tmp_path / "book.xlsx", Notes=[["By the lift, 3rd floor"]], Walk=log, Anchors=anchors)
    assert_is_the_log(load(path, anchors=path), start_s=86_400)
    path = workbook(tmp_path / "two.xlsx", One=[*log, ["soon", "N1", 1]], Two=log)
    with pytest.raises(InputError, match='"One" and "Two" would do; choose with --columns table=One'):
        load(path)
    assert load(path, columns="table=One").skipped[0].places[0].startswith("line 16: time_s")


def test_a_workbook_that_is_damaged_or_too_large_is_refused(load, tmp_path, monkeypatch):
    path = workbook(tmp_path / "book.xlsx", Walk=[["time_s", "anchor", "range_m"], *ROWS * 100])
    (tmp_path / "cut.xlsx").write_bytes(path.read_bytes()[:-100])
    with zipfile.ZipFile(path) as good, zipfile.ZipFile(tmp_path / "bad.xlsx", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, good.read(name)[: 900 if "sheet2" in name else None])
    for name in ("cut.xlsx", "bad.xlsx"):
        with pytest.raises(InputError, match=f"{name}: .*damaged"):
            load(tmp_path / name)
    monkeypatch.setattr(containers, "MAX_CELLS", 3000)
    with pytest.raises(InputError, match="1,201 rows by 3 columns"):
        load(path)
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 2 * path.stat().st_size)
    with pytest.raises(InputError, match="larger than the limit"):
        load(path)


def test_a_matlab_array_is_a_table(load, tmp_path):
    from scipy.io import savemat

    savemat(path := tmp_path / "run.mat", {"R": np.array([[t, *RANGES_M.values()] for t in TIMES_S]), "note": "a"})
    assert_is_the_log(load(path, columns="table=R,time_s=1,range_m=2-5"))
    with pytest.raises(InputError, match="name the MATLAB array"):
        load(path)
    with pytest.raises(InputError, match='no table "S", but "R"'):
        load(path, columns="table=S")
