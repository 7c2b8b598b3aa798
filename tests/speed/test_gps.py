"""The readers of RINEX and of positions against georinex, RTKLIB, and themselves on ten times the input."""

import gzip
import subprocess
import warnings
from dataclasses import replace

import georinex
import hatanaka
import numpy as np
import pytest

import datasets
from algorithms import Scene
from datasets.files.source import Source
from datasets.files.writing import write_table
from datasets.positions.reader import read_positions
from datasets.rinex.observation import read_observations
from datasets.simulators.gps.gnsslogger_writer import gnsslogger_text
from datasets.simulators.gps.receiver import IONOSPHERE, simulate, write_files
from datasets.simulators.gps.rinex_writer import navigation_text
from datasets.simulators.gps.scenarios import OUTDOOR
from gps.signals import FIRST_BAND, SECOND_BAND
from gps.time import as_datetime
from tests.rinex_files import rtklib_command
from tests.tracking import track


@pytest.fixture(scope="module")
def day(real_data, tmp_path_factory):
    """The observation and navigation file of esbc-day, decompressed."""
    folder, packed = tmp_path_factory.mktemp("esbc"), real_data / "esbc-day"
    (obs := folder / "esbc.obs").write_bytes(hatanaka.decompress(next(packed.glob("*.crx.gz"))))
    (nav := folder / "esbc.nav").write_bytes(gzip.decompress(next(packed.glob("*.rnx.gz")).read_bytes()))
    return obs, nav


def test_reading_a_day_against_georinex(targets, day):
    found = {}

    def peer():
        with warnings.catch_warnings(action="ignore"):
            found["theirs"] = georinex.load(day[0], use={"G"}, meas=["C1C", "L1C", "D1C", "S1C"])

    ratio = targets.speed_up(lambda: found.update(ours=read_observations(Source(day[0]), "G")), peer, rounds=1)
    theirs_m = found["theirs"].C1C.values
    np.testing.assert_array_equal(np.sort(found["ours"].observations.pseudoranges_m), np.sort(theirs_m[theirs_m > 0]))
    targets.at_least("GPS observations of `esbc-day`, decompressed, against georinex", ratio, 50)


def test_files_to_fixes_against_rtklib(targets, day, tmp_path):
    command = rtklib_command(day, tmp_path)
    ratio = targets.speed_up(
        lambda: track("ls", datasets.load(day)), lambda: subprocess.run(command, check=True, capture_output=True)
    )
    theirs_m = read_positions(tmp_path / "rtklib.pos", Scene(track="gps")).positions_m
    assert np.median(np.linalg.norm(track("ls", datasets.load(day)) - theirs_m, axis=1)) < 2
    targets.at_least("`esbc-day` from files to `ls` fixes, against rnx2rtkp", ratio, 2)


def test_memory_for_a_day(targets, real_data):
    peak = targets.peak_megabytes("import datasets; datasets.load('esbc-day', systems='GECJ')")
    targets.at_most("Peak memory for `esbc-day`, four systems", peak, 500, "MB")


def test_rinex_scales(targets, tmp_path):
    usual, tenfold = (
        write_files(replace(OUTDOOR, epochs=count, systems="GE"), tmp_path / str(count), np.random.default_rng(0)).files
        for count in (2_000, 20_000)
    )
    targets.scaling("RINEX", lambda: datasets.load(usual), lambda: datasets.load(tenfold))


def test_gnsslogger_loads_fast_and_scales(targets, tmp_path):
    def log(seconds):
        scenario = replace(OUTDOOR, epochs=seconds, systems="GREC", bands=(FIRST_BAND, SECOND_BAND))
        made = simulate(scenario, np.random.default_rng(0))
        files = tmp_path / f"{seconds}.txt", tmp_path / f"{seconds}.nav"
        files[0].write_text(gnsslogger_text(made.times_s, made.observations, made.truth_m))
        files[1].write_text(navigation_text(made.ephemerides, IONOSPHERE, made.glonass))
        return len(made.observations), lambda: datasets.load(files, systems="GREC", bands="1,5")

    (_, short), (rows, hour) = log(360), log(3_600)
    assert rows >= 150_000
    targets.at_least(
        f"An hour of GnssLogger, {rows:,} rows, against real time", 3_600 / targets.peer_seconds(hour), 1_000
    )
    targets.scaling("GnssLogger", short, hour)


def test_nmea_scales(targets, tmp_path):
    def reader(count):
        moments = (as_datetime(1.3e9 + second) for second in range(count))
        (path := tmp_path / f"{count}.nmea").write_text(
            "".join(
                f"$GPGGA,{moment:%H%M%S},3723.748,N,12206.179,W,1,05,1.0,26.7,M,-32.6,M,,\n"
                f"$GPRMC,{moment:%H%M%S},A,3723.748,N,12206.179,W,0.0,0.0,{moment:%d%m%y},,,A\n"
                for moment in moments
            )
        )
        return lambda: read_positions(path, Scene(track="gps"))

    targets.scaling("NMEA", reader(10_000), reader(100_000))


def test_a_table_of_positions_scales(targets, tmp_path):
    def reader(count):
        columns = {"time_s": 1.3e9 + np.arange(count), "latitude": np.linspace(37, 38, count)}
        path = write_table(tmp_path / f"{count}.csv", columns | dict.fromkeys(("longitude", "height"), [9.5] * count))
        return lambda: read_positions(path, Scene(track="gps"))

    targets.scaling("A table of truth or fixes", reader(20_000), reader(200_000))
