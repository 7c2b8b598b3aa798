"""What real navigation and SP3 files do."""

import re

import numpy as np
import pytest

import datasets
from datasets import InputError
from gps.clocks import clock_offset_s
from gps.ephemeris import choose_records
from gps.orbits import orbit_ecef
from gps.systems import SATELLITE_IDS
from gps.time import as_datetime
from tests.rinex_files import (
    assert_same_epochs,
    faults,
    field_of,
    header_line,
    joined,
    sample,
    split_navigation,
    with_field,
)

ONE = sample()
HEADER, RECORDS = split_navigation(ONE.nav)
GLONASS = ["R01" + RECORDS[0][0][3:], *RECORDS[0][1:5]]
NO_MODEL = "".join(line for line in HEADER.splitlines(True) if "IONOSPHERIC" not in line)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return ONE.load(tmp_path_factory.mktemp("clean"), systems="GECJ")


def load(folder, records, header=HEADER, **options):
    return ONE.load(folder, nav=joined(header, records), systems="GECJ", **options)


def edited(name, edit):
    return [edit(record) if record[0].startswith(name) else record for record in RECORDS]


def routine(trace):
    return {note.reason: note.places for note in trace.skipped if note.routine}


HARMLESS = {
    "repeated": RECORDS + RECORDS,
    "unsorted": RECORDS[::-1],
    "D exponents": [[line[:4] + line[4:].replace("E", "D") for line in record] for record in RECORDS],
    "ids with a blank": [[record[0].replace("G0", "G ", 1), *record[1:]] for record in RECORDS],
    "blank fields": [with_field(with_field(with_field(r, 0, 3, ""), 5, 3, ""), 6, 0, "") for r in RECORDS],
    "no spare fields": [[*record[:5], record[5][:61], record[6], record[7][:23]] for record in RECORDS],
    "no transmission time": [with_field(record, 7, 0, 0.9999e9) for record in RECORDS],
    "a blank last line": [[*record[:7], ""] for record in RECORDS],
    "weeks modulo 1024": [with_field(record, 5, 2, field_of(record, 5, 2) % 1024) for record in RECORDS],
    "other systems": [GLONASS, *RECORDS[:9], ["S27" + GLONASS[0][3:], *GLONASS[1:4]], *RECORDS[9:], GLONASS],
    "two files joined": [*RECORDS[:9], HEADER.splitlines(), *RECORDS[9:]],
}


@pytest.mark.parametrize("form", HARMLESS)
def test_a_harmless_form_changes_nothing(tmp_path, clean, form):
    assert_same_epochs(load(tmp_path, HARMLESS[form], strict=True), clean)


def test_one_navigation_file_for_each_system(tmp_path, clean):
    for system in "GECJ":
        own = [record for record in RECORDS if record[0][0] == system]
        (tmp_path / f"{system}.rnx").write_text(joined(HEADER if system == "G" else NO_MODEL, own))
    assert_same_epochs(datasets.load(*tmp_path.glob("*.rnx"), ONE.write(tmp_path)[0], systems="GECJ"), clean)


def test_a_later_upload_wins_over_the_record_it_supersedes(tmp_path, clean):
    def superseded(record):
        return with_field(with_field(record, 0, 1, field_of(record, 0, 1) + 1e-8), 7, 0, field_of(record, 7, 0) - 600)

    old = [superseded(record) for record in RECORDS if record[0].startswith(clean.epochs[0].anchor_ids[0])]
    assert_same_epochs(load(tmp_path, old + RECORDS), clean)
    assert_same_epochs(load(tmp_path, RECORDS + old), clean)


def test_galileo_uses_the_group_delay_of_its_clock_and_prefers_inav(tmp_path, clean):
    inav = edited("E", lambda record: with_field(record, 6, 2, 9e-8))
    fnav = edited("E", lambda record: with_field(with_field(record, 5, 1, 258), 6, 3, 0.0))
    other_clock = [with_field(record, 0, 1, 0.0) for record in fnav if record[0][0] == "E"]
    for records in (inav, fnav, inav + other_clock):
        assert_same_epochs(load(tmp_path, records), clean)


@pytest.mark.parametrize(
    ("system", "health", "used"), [("G", 63, 0), ("E", 1, 0), ("C", 1, 0), ("J", 63, 0), ("J", 1, 1)]
)
def test_an_unhealthy_satellite_is_left_out(tmp_path, clean, system, health, used):
    name = next(name for name in clean.epochs[0].anchor_ids if name[0] == system)
    trace = load(tmp_path, edited(name, lambda record: with_field(record, 6, 1, health)))
    assert trace.epochs[0].anchor_ids.count(name) == used
    assert routine(trace).get("the satellite is marked unhealthy") == (None if used else (f"{name}: 8",))


def test_an_ephemeris_that_is_too_old_is_not_used(tmp_path, clean):
    name = clean.epochs[0].anchor_ids[0]
    earlier = split_navigation(sample(start_s=ONE.made.times_s[0] - 4 * 3600).nav)[1]
    stale = [record for record in RECORDS if not record[0].startswith(name)]
    stale.append([name + earlier[-1][0][3:], *earlier[-1][1:]])
    trace = load(tmp_path, stale)
    assert routine(trace)["no ephemeris is valid at that time"] == (f"{name}: 8",)
    assert ONE.errors_m(trace).max() < 0.05


def test_a_system_without_ephemerides_is_left_out_with_a_warning(tmp_path):
    trace = load(tmp_path, [record for record in RECORDS if record[0][0] != "E"])
    assert trace.scene.systems == "GCJ"
    assert "no valid ephemeris for 100% of the Galileo" in trace.warnings[0]


@pytest.mark.parametrize(
    "damage", [lambda r: r[:5], lambda r: with_field(r, 2, 3, 0.0), lambda r: with_field(r, 1, 3, "1.2X")]
)
def test_a_damaged_record_costs_only_itself(tmp_path, clean, damage):
    trace = load(tmp_path, [damage(RECORDS[0]), *RECORDS])
    assert_same_epochs(trace, clean)
    assert faults(trace) == {"cut short or damaged": 1}


@pytest.mark.parametrize("zeros", [False, True])
def test_without_ionosphere_coefficients_it_goes_on_with_a_warning(tmp_path, zeros):
    lines = "".join(header_line(f"GPS{part} " + f"{0:12.4E}" * 4, "IONOSPHERIC CORR") for part in "AB" * zeros)
    trace = load(tmp_path, RECORDS, NO_MODEL.replace("tofbench", lines + "tofbench"))
    assert "ionosphere is not corrected" in trace.warnings[0]
    assert_same_epochs(trace, load(tmp_path, RECORDS, without="ionosphere"))


@pytest.mark.parametrize(("prefix", "within_m"), [("QZS", 1e-6), ("BDS", 1.5)])
def test_other_systems_coefficients_stand_in_for_those_of_gps(tmp_path, clean, prefix, within_m):
    trace = load(tmp_path, RECORDS, HEADER.replace("GPSA", f"{prefix}A").replace("GPSB", f"{prefix}B"))
    assert not trace.warnings
    assert_same_epochs(trace, clean, atol=within_m)


def sp3_text(samples=range(-6, 7), skip=lambda name, step: False):
    """The simulated GPS orbits and clocks every 15 minutes."""
    ephemerides, start_s = ONE.made.ephemerides, ONE.made.times_s[0]
    satellites = np.unique(ephemerides.satellites[ephemerides.satellites < 100])
    records = ephemerides.take(choose_records(ephemerides, satellites, np.full(len(satellites), start_s)))
    ids, lines = [SATELLITE_IDS[satellite] for satellite in satellites], []
    for step in samples:
        times_s = np.full(len(ids), start_s + 900 * step)
        values = np.column_stack([orbit_ecef(records, times_s)[0] / 1e3, clock_offset_s(records, times_s) * 1e6])
        lines.append(f"*  {as_datetime(times_s[0]):%Y %m %d %H %M %S}.00000000")
        rows = [(name, row) for name, row in zip(ids, values, strict=True) if not skip(name, step)]
        lines += [f"P{name}" + "".join(f"{value:14.6f}" for value in row) for name, row in rows]
    head = [f"#dP{lines[0][3:]} {len(samples):7} ORBIT IGS20 HLM  SIM", "## 2305", f"+  {len(ids):3}   {''.join(ids)}"]
    return "\n".join([*head, "%c G  cc GPS ccc", *lines, "EOF\n"])


def load_with_sp3(folder, *texts, nav=True, records=None):
    for index, text in enumerate(texts):
        (folder / f"{index}.sp3").write_text(text)
    wrong_clocks = joined(HEADER, records or [with_field(record, 0, 1, 0.0) for record in RECORDS])
    return datasets.load(*ONE.write(folder, nav=wrong_clocks)[: 1 + nav], *folder.glob("*.sp3"))


@pytest.mark.parametrize(
    "parts", [[range(-6, 7)], [range(12)], [range(-10, 1), range(11)]], ids=["middle", "start", "two"]
)
def test_sp3_replaces_the_broadcast_orbits_and_clocks(tmp_path, parts):
    trace = load_with_sp3(tmp_path, *map(sp3_text, parts))
    assert ONE.errors_m(trace).max() < 0.05
    assert_same_epochs(trace, ONE.load(tmp_path), atol=0.02)


def test_sp3_alone_works_with_warnings(tmp_path):
    trace = load_with_sp3(tmp_path, sp3_text(), nav=False)
    assert_same_epochs(trace, ONE.load(tmp_path, without="tgd,ionosphere"), atol=0.02)
    assert ["Klobuchar" in trace.warnings[0], "group delays" in trace.warnings[1]] == [True, True]


@pytest.mark.parametrize("steps", [[1], range(-6, 7)], ids=["one line", "all lines"])
def test_a_satellite_that_sp3_lacks_keeps_its_broadcast_orbit_on_the_precise_time_scale(tmp_path, clean, steps):
    name = clean.epochs[0].anchor_ids[0]
    text = sp3_text(skip=lambda other, step: other == name and step in steps)
    later = [with_field(record, 0, 1, field_of(record, 0, 1) + 1e-7) for record in RECORDS]
    trace = load_with_sp3(tmp_path, text, records=later)
    assert name in trace.epochs[0].anchor_ids
    assert ONE.errors_m(trace).max() < 0.05
    assert [f"for {name}; the broadcast ones" in warning for warning in trace.warnings] == [True]


def test_a_satellite_that_sp3_alone_lacks_is_named(tmp_path, clean):
    name = clean.epochs[0].anchor_ids[0]
    trace = load_with_sp3(tmp_path, sp3_text(skip=lambda other, _: other == name), nav=False)
    assert name not in trace.epochs[0].anchor_ids
    assert f"for {name}; left out" in trace.warnings[-1]


@pytest.mark.parametrize("health", [0, 63])
def test_with_sp3_an_expired_record_still_gives_the_group_delay_and_the_health(tmp_path, clean, health):
    name = clean.epochs[0].anchor_ids[0]
    own, others = ([record for record in RECORDS if record[0].startswith(name) == kept] for kept in (True, False))
    old = with_field([own[0][0].replace(" 03 12 ", " 03 11 "), *own[0][1:]], 3, 0, field_of(own[0], 3, 0) - 86_400)
    trace = load_with_sp3(tmp_path, sp3_text(), records=[*others, with_field(old, 6, 1, health)])
    assert (name in trace.epochs[0].anchor_ids) == (not health)
    assert ONE.errors_m(trace).max() < 0.05


def test_with_sp3_a_satellite_without_any_record_is_left_out_and_named(tmp_path, clean):
    name = clean.epochs[0].anchor_ids[0]
    trace = load_with_sp3(tmp_path, sp3_text(), records=[r for r in RECORDS if not r[0].startswith(name)])
    assert ONE.errors_m(trace).max() < 0.05
    assert trace.warnings == (
        f"{tmp_path / 'base.nav'}: no record, and so no group delay or health, for {name}; left out",
    )


def test_sp3_seconds_need_no_leading_zero(tmp_path):
    assert ONE.errors_m(load_with_sp3(tmp_path, sp3_text().replace(" 00.0000", "   .0000"))).max() < 0.05


def test_sp3_without_clocks_says_so(tmp_path):
    with pytest.raises(InputError, match="orbits but no clocks"):
        load_with_sp3(tmp_path, re.sub(r"(?m)^(P.{45}).{14}", r"\1 999999.999999", sp3_text()))


@pytest.mark.parametrize(("accuracy_m", "used"), [(96.0, True), (4096.0, False), (8192.0, False)])
def test_a_satellite_that_promises_no_accuracy_is_left_out(tmp_path, clean, accuracy_m, used):
    name = clean.epochs[0].anchor_ids[0]
    trace = load(tmp_path, [with_field(r, 6, 0, accuracy_m) if r[0].startswith(name) else r for r in RECORDS])
    assert (name in trace.epochs[0].anchor_ids) == used


@pytest.mark.parametrize("alone", [False, True], ids=["among several", "against one"])
@pytest.mark.parametrize("first", [False, True])
def test_a_record_with_the_orbit_of_another_satellite_loses(tmp_path, clean, alone, first):
    name, other = clean.epochs[0].anchor_ids[:2]
    records = [record for record in RECORDS if not alone or record[0][15:17] == "10"]
    copied = next(record for record in records if record[0].startswith(other))
    wrong = with_field([name + copied[0][3:], *copied[1:]], 7, 0, field_of(copied, 3, 0) + 900)
    trace = load(tmp_path, [wrong, *records] if first else [*records, wrong])
    assert_same_epochs(trace, clean, atol=0.01)
    assert [f"ephemerides of {name} conflict" in warning for warning in trace.warnings] == [True]


@pytest.mark.parametrize("witness", [False, True])
def test_of_two_records_that_conflict_one_is_used_only_if_a_third_agrees(tmp_path, clean, witness):
    name = clean.epochs[0].anchor_ids[0]
    records = [record for record in RECORDS if witness or record[0][15:17] == "10"]
    own = next(record for record in records if record[0].startswith(name))
    trace = load(tmp_path, [*records, with_field(own, 1, 3, field_of(own, 1, 3) + 0.01)])
    assert (name in trace.epochs[0].anchor_ids) == witness
    assert ONE.errors_m(trace).max() < 0.05


@pytest.mark.parametrize(("samples", "message"), [(range(4), "needs 10"), (range(96, 110), "same day")])
def test_sp3_that_cannot_serve_says_why(tmp_path, samples, message):
    with pytest.raises(InputError, match=message):
        load_with_sp3(tmp_path, sp3_text(samples))
