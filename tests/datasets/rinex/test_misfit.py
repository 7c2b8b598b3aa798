"""Pseudoranges that fit no position, headers that are slightly off, and what must raise no alarm."""

import re

import numpy as np
import pytest

import datasets
from datasets.simulators.gps import scenarios
from datasets.simulators.gps.receiver import write_files
from datasets.simulators.gps.rinex_writer import observation_text
from gps.time import calendar_s
from tests.rinex_files import (
    assert_same_epochs,
    edit_satellite_lines,
    header_line,
    sample,
    value_of,
    with_value,
)

ONE = sample()


def tagged(shift_s, system="GPS", one=ONE):
    return observation_text(one.made.times_s + shift_s, one.made.observations).replace("     GPS", f"     {system}")


def longer(prefix, by_m):
    return edit_satellite_lines(ONE.obs, lambda _, x: with_value(x, 0, value_of(x, 0) + by_m * x.startswith(prefix)))


@pytest.mark.parametrize(
    ("shift_s", "declared", "advice"),
    [
        (-18, "GPS", "18 s later, if the time tags are UTC"),
        (-14, "GPS", "14 s later, if the time tags are BeiDou time"),
        (0, "GLO", "18 s earlier, if the time tags are GPS time"),
        (0, "BDT", "14 s earlier, if the time tags are GPS time"),
        (-18, "BDT", "4 s later, if the time tags are UTC"),
    ],
)
def test_the_wrong_time_system_is_named_and_the_advice_mends_it(tmp_path, shift_s, declared, advice):
    (warning,) = ONE.load(tmp_path, obs=tagged(shift_s, declared)).warnings
    assert "do not fit" in warning and advice in warning
    mended = ONE.load(tmp_path, obs=tagged(shift_s, re.search(r"write (\w+) as", warning)[1]))
    assert not mended.warnings
    assert_same_epochs(mended, ONE.load(tmp_path))


def test_utc_is_off_by_the_leap_seconds_of_its_day(tmp_path):
    one = sample(start_s=calendar_s(2013, 5, 1, 8))
    assert "16 s later" in one.load(tmp_path, obs=tagged(-16, one=one)).warnings[0]


def test_a_misfit_that_no_time_system_explains_names_none(tmp_path):
    (warning,) = ONE.load(tmp_path, obs=tagged(60)).warnings
    assert "do not fit" in warning and "would fit" not in warning
    assert not ONE.load(tmp_path, obs=tagged(60), defects={"misfit": "The clock is a minute early."}).warnings


def test_a_satellite_that_stays_kilometres_off_is_named(tmp_path):
    (warning,) = ONE.load(tmp_path, obs=longer("G06", 40_000.0)).warnings
    assert "do not fit" in warning and "--drop-anchors G06 " in warning
    assert not ONE.load(tmp_path, obs=longer("G06", 40_000.0), drop_anchors="G06").warnings


def test_a_phone_behind_walls_raises_no_alarm(tmp_path):
    scenario = scenarios.Scenario(
        **vars(scenarios.INDOOR_POOR) | {"epochs": 40, "detour_m": 60.0, "systems": "GRE", "bands": (0, 1)}
    )
    recording = write_files(scenario, tmp_path, np.random.default_rng(0))
    assert not datasets.load(recording.files, truth=recording.options.truth, systems="GRE", bands="1,5").warnings


@pytest.mark.parametrize("system", "GEC")
@pytest.mark.parametrize("offset_m", [3_000.0, -299_792.458])
def test_an_offset_of_one_system_goes_into_its_clock_term(tmp_path, system, offset_m):
    trace = ONE.load(tmp_path, obs=longer(system, offset_m), systems="GECJ")
    assert not trace.warnings
    # In a millisecond a satellite's range changes by up to 0.8 m.
    assert ONE.errors_m(trace).max() < (0.05 if offset_m > 0 else 0.8)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.0000000     GPS         TIME", " 0.0000000     GPS        TIME"),
        ("0.0000000     GPS         TIME", "0.0000000    GPS          TIME"),
        ("E    4 C1C", "E    7 C1C"),
        ("G    4 C1C L1C D1C S1C ", "G     4 C1C L1C D1C S1C"),
    ],
)
def test_a_loose_header_reads_as_a_strict_one(tmp_path, old, new):
    assert old in ONE.obs
    assert_same_epochs(ONE.load(tmp_path, obs=ONE.obs.replace(old, new)), ONE.load(tmp_path))


def test_the_antennas_height_is_shown_and_moves_no_fix(tmp_path):
    line = header_line(f"{1.75:14.4f}{0:14.4f}{0.2:14.4f}", "ANTENNA: DELTA H/E/N")
    trace = ONE.load(tmp_path, obs=ONE.obs.replace("tofbench", line + "tofbench"))
    assert dict(trace.details)["antenna"].startswith("1.75 m above, 0.2 m north of the marker")
    assert ONE.errors_m(trace).max() < 0.05
