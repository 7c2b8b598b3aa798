"""GLONASS, the second band and BeiDou's other signals."""

import re

import numpy as np
import pytest

import datasets
from algorithms import SIGNALS, SYSTEMS
from datasets.files.source import Source
from datasets.rinex.navigation import read_navigation, state_vectors_of
from gps.glonass import integrated_orbit_ecef
from gps.satellites import Navigation, states_at_transmission
from gps.signals import B1C, FIRST_BAND, SECOND_BAND, SIGNAL_IDS, bands_of
from gps.systems import LETTERS, SATELLITE_IDS, SATELLITES
from gps.systems import SPEED_OF_LIGHT_MPS as C
from gps.time import as_datetime, calendar_s
from tests.rinex_files import (
    END,
    as_version_4,
    assert_same_epochs,
    edit_satellite_lines,
    faults,
    header_line,
    joined,
    sample,
    solve_with_rtklib,
    split_observations,
    value_of,
    with_field,
    with_value,
)

ALL = sample(systems="GRECJ", bands=(FIRST_BAND, SECOND_BAND))
GLONASS = sample(systems="R")
NAV_HEADER, BODY = GLONASS.nav.split(END)
NAV_HEADER += END
RECORDS = [BODY.splitlines()[at : at + 4] for at in range(0, BODY.count("\n"), 4)]
PSEUDORANGE_ESTIMATORS = ("ls", "ekf-fixed", "ekf-dll", "gnss-robust", "gnss-smoother")


def test_the_physics_and_the_epochs_name_the_same_signals():
    assert LETTERS == SYSTEMS
    assert {SIGNAL_IDS[at, band] for at, system in enumerate(LETTERS) for band in bands_of(system)} == set(SIGNALS)


def test_glonass_orbits_and_clocks_are_those_of_rtklib(tmp_path):
    one = sample(systems="GR", interval_s=240.0, start_s=calendar_s(2024, 3, 12, 10, 31))
    files = one.write(tmp_path)
    solve_with_rtklib(files, tmp_path, "GR", trace=4)
    pattern = r"(\S+ \S+) sat=(\d+) rs=\s*(\S+)\s+(\S+)\s+(\S+) dts=\s*(\S+)"
    rows = [row for row in re.findall(pattern, (tmp_path / "rtklib.pos.trace").read_text()) if 32 < int(row[1]) < 60]
    times_s = np.array([calendar_s(*map(int, re.split(r"[/ :]", row[0])[:5]), float(row[0][17:])) for row in rows])
    satellites = np.array([SATELLITES[f"R{int(row[1]) - 32:02}"] for row in rows])
    theirs = np.array([row[2:] for row in rows], float)
    navigation = Navigation(one.made.ephemerides, glonass=state_vectors_of([read_navigation(Source(files[1]), "R")]))
    states = states_at_transmission(navigation, satellites, times_s + 1e-9 * theirs[:, 3])
    assert len(rows) > 30
    assert np.linalg.norm(states.positions_m - theirs[:, :3], axis=1).max() < 0.01


def glonass_as(version):
    if version == "2.01":
        header = header_line("     2.01           GLONASS NAV DATA", "RINEX VERSION / TYPE") + header_line(
            "", END.strip()
        )
        records = [
            [f"{int(first[1:3]):2} {first[6:20]}{float(first[20:23]):5.1f}{first[23:]}", *(line[1:] for line in rest)]
            for first, *rest in RECORDS
        ]
        return header + joined("", records).replace("E", "D")
    longer = [[*record, f"{'':23}{0.999999999999e9:19.12E}{15:19.12E}"] for record in RECORDS]
    if version == "4.01":
        longer = [[f"> EPH {record[0][:3]} FDMA", *record] for record in longer]
    return joined(NAV_HEADER.replace("3.04", version), longer)


@pytest.mark.parametrize("version", ["2.01", "3.05", "4.01"])
def test_glonass_records_of_every_version(tmp_path, version):
    options = {"systems": "R", "without": "ionosphere"}
    trace = GLONASS.load(tmp_path, nav=glonass_as(version), **options)
    assert not faults(trace)
    assert_same_epochs(trace, GLONASS.load(tmp_path, **options))


def test_glonass_follows_the_leap_seconds_of_its_day(tmp_path):
    one = sample(systems="R", start_s=calendar_s(2014, 5, 1, 8))
    solved = np.loadtxt(solve_with_rtklib(one.write(tmp_path), tmp_path, "R"), comments="%")
    assert np.linalg.norm(solved[:, 2:5] - one.made.truth_m, axis=1).max() < 0.5
    assert one.errors_m(one.load(tmp_path, systems="R")).max() < 0.05


@pytest.mark.parametrize(("row", "column", "value", "damaged"), [(1, 3, 1, False), (2, 0, 9e4, True), (1, 1, "", True)])
def test_an_unhealthy_or_damaged_glonass_record_costs_its_satellite(tmp_path, row, column, value, damaged):
    name = GLONASS.load(tmp_path, systems="R").epochs[0].anchor_ids[0]
    records = [with_field(r, row, column, value) if r[0].startswith(name) else r for r in RECORDS]
    trace = GLONASS.load(tmp_path, nav=joined(NAV_HEADER, records), systems="R")
    assert name not in trace.epochs[0].anchor_ids
    assert bool(faults(trace)) == damaged


def glonass_sp3():
    """A precise clock leaves out the effect of relativity, which the broadcast one includes."""
    vectors, lines = GLONASS.made.glonass.take(np.arange(24)), []
    for time_s in GLONASS.made.times_s[0] + 300.0 * np.arange(-5, 6):
        positions_m, velocities_mps = integrated_orbit_ecef(vectors, np.arange(24), np.full(24, time_s))
        clocks_s = (
            vectors.af0 + vectors.af1 * (time_s - vectors.toe_s) + 2 * np.vecdot(positions_m, velocities_mps) / C**2
        )
        lines.append(f"*  {as_datetime(time_s):%Y %m %d %H %M %S}.00000000")
        for satellite, row in zip(
            vectors.satellites, np.column_stack([positions_m / 1e3, clocks_s * 1e6]), strict=True
        ):
            lines.append(f"P{SATELLITE_IDS[satellite]}" + "".join(f"{value:14.6f}" for value in row))
    return "\n".join([f"#dP{lines[0][3:]}      11 ORBIT IGS20 HLM  SIM", "## 2305", *lines, "EOF\n"])


@pytest.mark.parametrize("channels_in_header", [False, True])
def test_glonass_from_sp3_has_doppler_only_where_the_header_gives_the_channels(tmp_path, channels_in_header):
    options = {"systems": "R", "without": "ionosphere"}
    expected = GLONASS.load(tmp_path, **options)
    slots = "".join(header_line(f"    R{n + 1:02} {n % 14 - 7:2}", "GLONASS SLOT / FRQ #") for n in range(24))
    obs, _ = GLONASS.write(tmp_path, obs=GLONASS.obs.replace("tofbench", slots * channels_in_header + "tofbench"))
    (tmp_path / "a.sp3").write_text(glonass_sp3())
    trace = datasets.load(obs, tmp_path / "a.sp3", **options)
    assert ("doppler" in trace.scene.measurements) == channels_in_header
    np.testing.assert_allclose(trace.epochs[0].ranges_m, expected.epochs[0].ranges_m, rtol=0, atol=0.02)
    if channels_in_header:
        assert_same_epochs(trace, expected, atol=0.02)


def test_the_first_band_alone_has_one_row_for_each_satellite(tmp_path):
    assert_same_epochs(ALL.load(tmp_path, systems="GRECJ"), sample(systems="GRECJ").load(tmp_path, systems="GRECJ"))


def test_a_satellite_on_two_bands_has_its_id_twice_and_ranges_that_differ_by_the_hardware_delay(tmp_path):
    epoch = ALL.load(tmp_path, systems="GRECJ", bands="1,5").epochs[0]
    second = np.flatnonzero([signal[1] == "5" for signal in epoch.signals])
    assert set(epoch.signals[second]) == {"G5", "E5", "C5", "J5"}
    assert [epoch.anchor_ids[row] for row in second] == [epoch.anchor_ids[row - 1] for row in second]
    np.testing.assert_allclose(epoch.ranges_m[second] - epoch.ranges_m[second - 1], 2_350.0, rtol=0, atol=0.02)


def test_the_second_band_has_the_ionosphere_and_the_group_delay_of_its_specification(tmp_path):
    def ranges_m(**options):
        epoch = ALL.load(tmp_path, systems="E", bands="1,5", **options).epochs[0]
        return epoch.ranges_m.reshape(-1, 2)

    for correction in ("ionosphere", "tgd"):
        first_m, second_m = (ranges_m(without=correction) - ranges_m()).T
        np.testing.assert_allclose(second_m, first_m * (154 / 115) ** 2, atol=1e-4)


@pytest.mark.parametrize("algorithm", PSEUDORANGE_ESTIMATORS)
def test_kilometres_between_the_bands_move_no_fix(tmp_path, algorithm):
    one = sample(systems="GRE", bands=(FIRST_BAND, SECOND_BAND), epochs=30, band_delay_m=-7_000.0)
    assert one.errors_m(one.load(tmp_path, systems="GRE", bands=[1, 5], motion="static"), algorithm).max() < 0.3


def test_a_slip_on_one_band_is_none_on_the_other(tmp_path):
    obs = edit_satellite_lines(ALL.obs, lambda at, x: x[:97] + "1" + x[98:] if at == 3 and x[0] == "E" else x)
    epoch = ALL.load(tmp_path, obs=obs, systems="E", bands="1,5").epochs[3]
    np.testing.assert_array_equal(epoch.slips, epoch.signals == "E5")


def test_b1c_serves_only_where_there_is_no_b1i(tmp_path):
    one = sample(bands=(FIRST_BAND, B1C))
    both = one.load(tmp_path, systems="C")
    assert both.scene.signals == ("C2",)
    names = [name for name in both.epochs[0].anchor_ids if name >= "C19"][:3]
    obs = edit_satellite_lines(one.obs, lambda _, line: with_value(line, 0, "") if line[:3] in names else line)
    trace = one.load(tmp_path, obs=obs, systems="C")
    assert [a for a, s in zip(trace.epochs[0].anchor_ids, trace.epochs[0].signals, strict=True) if s == "C1"] == names
    assert_same_epochs(trace, both, atol=0.01)


@pytest.mark.parametrize(("name", "message"), [("G", "CNAV"), ("C", "CNV2")])
def test_the_modernised_messages_give_the_group_delay_of_the_second_band(tmp_path, name, message):
    one = sample(bands=(FIRST_BAND, SECOND_BAND))
    obs, nav = as_version_4(one)
    before = one.load(tmp_path, obs, nav, systems=name, bands="1,5").epochs[0]
    row = int(np.argmax(before.signals == f"{name}5"))
    satellite, eph = before.anchor_ids[row], one.made.ephemerides
    tgd_s = eph.group_delay_s[eph.satellites == SATELLITES[satellite]][0]
    record = [f"{satellite} 2024 03 12 10 00 00" + f"{0:19.12E}" * 3, *["    " + f"{0:19.12E}" * 4] * 9]
    # GPS gives an inter-signal correction, which is added to the clock; BeiDou a delay, which is taken off it.
    record = with_field(with_field(record, 6, 2, tgd_s), 7, 3, 1e-8 if name == "G" else tgd_s - 1e-8)
    nav += joined("", [[f"> EPH {satellite} {message}", *record]])
    after = one.load(tmp_path, obs, nav, systems=name, bands="1,5").epochs[0]
    expected_m = C * 1e-8 * (np.arange(len(before.ranges_m)) == row)
    np.testing.assert_allclose(after.ranges_m - before.ranges_m, expected_m, atol=1e-3)


@pytest.mark.parametrize(("b1i", "other_mhz"), [("1", None), ("2", None), ("1", 1207.14), ("2", 1575.42)])
def test_beidou_in_rinex_2_is_b1i_under_either_band_number(tmp_path, b1i, other_mhz):
    one = sample(systems="C")
    names = [kind + band for band in (b1i, "12".replace(b1i, "")) for kind in "CLDS"]
    obs = header_line("     2.11           OBSERVATION DATA    M (MIXED)", "RINEX VERSION / TYPE")
    obs += header_line("     8" + "".join(f"{name:>6}" for name in names), "# / TYPES OF OBSERV")
    obs += header_line("", END.strip())
    for head, *lines in split_observations(one.obs)[1]:
        ids = "".join(line[:3] for line in lines)
        obs += f" {head[4:35]}" + f"\n{'':32}".join(ids[at : at + 36] for at in range(0, len(ids), 36)) + "\n"
        for line in lines:
            fields = line[3:].ljust(64)
            if other_mhz:
                scaled = (value_of(line, column) * other_mhz / 1561.098 for column in (1, 2))
                fields += "".join(f"{value:14.3f}  " for value in (value_of(line, 0) + 40, *scaled, 40))
            obs += f"{fields[:80].rstrip()}\n{fields[80:].rstrip()}\n"
    assert_same_epochs(one.load(tmp_path, obs=obs, systems="C"), one.load(tmp_path, systems="C"))


def test_inspect_accounts_for_each_system_and_band(tmp_path):
    trace = ALL.load(tmp_path, systems="GR", bands="1,5")
    details, signals = dict(trace.details), np.concatenate([epoch.signals for epoch in trace.epochs])
    for label, signal in (("GPS L1", "G1"), ("GPS L5", "G5"), ("GLONASS L1", "R1")):
        assert details[label].startswith(f"{(signals == signal).sum()} used")
    assert "below the elevation mask" in details["GPS L1"]
    assert "--bands 1,5" in dict(ALL.load(tmp_path).details)["GPS L5"]


def test_georinex_reads_the_same_bands_and_systems(tmp_path):
    options = {"systems": "GRE", "bands": "1,5"}
    assert_same_epochs(ALL.load(tmp_path, reader="georinex", **options), ALL.load(tmp_path, **options))
