"""Truth and other programs' tracks, in every form that is read."""

from functools import reduce
from operator import xor

import numpy as np
import pymap3d
import pytest

from algorithms import Scene
from datasets import InputError
from datasets.positions.reader import one_position, read_positions
from datasets.positions.truth import interpolate
from tests.rinex_files import sample, solve_with_rtklib

EARTH, ROOM = Scene(track="gps"), Scene(track="ftm")
PLACE = "-33.85,-70.5,45.25"
PLACE_M = np.array(pymap3d.geodetic2ecef(-33.85, -70.5, 45.25))
XYZ = ",".join(f"{value:.4f}" for value in PLACE_M)
TIME_S = 2155 * 604_800 + 339_310.0
"""2021-04-28 22:14:52 UTC, when GPS time was 18 s ahead."""


def read(folder, text, scene=EARTH, **options):
    (path := folder / "truth.txt").write_text(text)
    return read_positions(path, scene, **options)


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\n"


def gga(time):
    return sentence(f"GNGGA,{time},3351.0000,S,07030.0000,W,1,08,1.0,20.25,M,25.0,M,,")


def rmc(time, date):
    return sentence(f"GNRMC,{time},A,3351.0,S,07030.0,W,0.0,0.0,{date},,,A")


FORMS = {
    "ECEF": f"time_s,x_m,y_m,z_m\n{TIME_S},{XYZ}\n",
    "geodetic": f"Time;Lat;Lon;Height\n{TIME_S};{PLACE.replace(',', ';').replace('.', ',')}\n",
    "both": f"time_s,x_m,y_m,z_m,latitude_deg,longitude_deg,height_m,error_up_m\n{TIME_S},{XYZ},{PLACE},1\n",
    "week and second": f"gps_week,tow,x,y,z,nsat\n2155,339310,{XYZ},7\n",
    "week modulo 1024": f"week,tow,lat,lon,alt\n107,339310,{PLACE}\n",
    "second of the week": f"tow,lat,lon,alt\n339310,{PLACE}\n",
    "headerless week": f"2155,339310,{PLACE}\n",
    "headerless time": f"{TIME_S} {XYZ.replace(',', ' ')}\n",
    "ISO": f"time,latitude,longitude,height\n2021-04-28T22:14:52Z,{PLACE}\n",
    "ISO with a zone": f"utc,latitude,longitude,height\n2021-04-28T15:14:52-07:00,{PLACE}\n",
    "ISO in GPS time": f"gpst,latitude,longitude,height\n2021-04-28 22:15:10,{PLACE}\n",
    "Unix": f"timestamp_ms,latitude,longitude,height\n1619648092000,{PLACE}\n",
    "NMEA": gga("221452.00") + rmc("221452.00", "280421"),
    "NMEA with ZDA": sentence("GPZDA,221451.00,28,04,2021,,") + gga("221452"),
    "NMEA without a date": gga("221452.00"),
    "NMEA from a logger": f"NMEA,{gga('221452.00').strip()},1619648092000\n",
    "RTKLIB without a header": f"2021/04/28 22:15:10.000 {PLACE.replace(',', '  ')}   5   7\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_ecef_at_gps_time(tmp_path, form):
    found = read(tmp_path, FORMS[form], near_s=TIME_S + 1_000, strict=True)
    np.testing.assert_allclose(found.times_s, [TIME_S], rtol=0, atol=1e-6)
    np.testing.assert_allclose(found.positions_m, [PLACE_M], rtol=0, atol=1e-3)


@pytest.mark.parametrize("text", [PLACE.replace(",", " "), XYZ, f"lat,lon,height\n{PLACE}\n"])
def test_a_file_can_hold_one_position(tmp_path, text):
    found = read(tmp_path, text)
    assert found.times_s is None
    np.testing.assert_allclose(found.positions_m, [PLACE_M], rtol=0, atol=1e-3)


def test_one_position_is_ecef_or_geodetic_or_local(tmp_path):
    for values in (tuple(PLACE_M), (-33.85, -70.5, 45.25)):
        np.testing.assert_allclose(one_position(values, EARTH).positions_m, [PLACE_M], rtol=0, atol=1e-6)
    for found in (one_position((3.0, 4.0), ROOM), read(tmp_path, "3,4\n", ROOM)):
        np.testing.assert_array_equal(found.positions_m, [[3, 4, np.nan]])
    for values in ((35.0, 139.0), (139.0, 35.0, 10.0)):
        with pytest.raises(InputError, match="latitude and longitude in degrees and height"):
            one_position(values, EARTH)


@pytest.mark.parametrize("dated", [True, False])
def test_nmea_runs_through_midnight_and_a_leap_second(tmp_path, dated):
    text = rmc("235958", "311216") * dated + gga("235958") + gga("235959") + gga("000000") + gga("000001")
    new_year_s = 1930 * 604_800.0
    found = read(tmp_path, text, near_s=new_year_s)
    assert (found.times_s - new_year_s).tolist() == [15, 16, 18, 19]


def test_utc_truth_without_a_date_meets_the_epochs_of_its_recording(tmp_path):
    (truth := tmp_path / "truth.nmea").write_text(gga("102943") + gga("102944"))
    truth_m = sample().load(tmp_path, truth=truth).truth_m
    assert np.flatnonzero(np.isfinite(truth_m[:, 0])).tolist() == [1, 2]


def test_damaged_sentences_are_counted(tmp_path):
    no_fix = sentence("GNGGA,221455,,,,,0,00,,,M,,M,,")
    text = FORMS["NMEA"] + gga("221453").replace("3351", "3352") + no_fix + gga("221454")[:52]
    found = read(tmp_path, text)
    assert len(found.times_s) == 1
    assert [(note.count, note.routine) for note in found.skipped] == [(2, False), (1, True)]
    with pytest.raises(InputError, match="line 3: the GGA sentence"):
        read(tmp_path, text, strict=True)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"out_solformat": "llh", "out_timeform": "hms", "out_timesys": "utc"},
        {"out_solformat": "llh", "out_degform": "dms", "out_timesys": "jst", "out_timeform": "hms"},
        {"out_solformat": "llh", "out_fieldsep": ","},
        {"out_solformat": "nmea"},
    ],
)
def test_rtklib_solutions_are_read_in_their_forms(tmp_path, settings):
    one = sample(place=(-0.5, -0.25, 30.0))
    found = read_positions(solve_with_rtklib(one.write(tmp_path), tmp_path, **settings), EARTH, strict=True)
    np.testing.assert_allclose(found.times_s, one.made.times_s, rtol=0, atol=0.011)
    np.testing.assert_allclose(found.positions_m, one.made.truth_m, rtol=0, atol=0.3)


@pytest.mark.parametrize(
    ("text", "scene", "message"),
    [
        ("time_s,x_m,y_m,z_m\n1,2,3,4\n", EARTH, "line 2: 2, 3, 4 is no place on the Earth"),
        ("time_s,lat,lon\n1,2,3\n", EARTH, "no height column"),
        ("1 2 3\n4 5 6\n", EARTH, "several positions and no times"),
        (gga("221452"), EARTH, "no date"),
        (rmc("221452", "280421"), EARTH, "no readable GGA"),
        ("%  GPST  e-baseline(m) n-baseline(m)\n", EARTH, "baseline"),
        (FORMS["ISO"], ROOM, "positions on the Earth"),
    ],
)
def test_what_cannot_be_used_is_explained(tmp_path, text, scene, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, scene)


def test_truth_is_interpolated_but_never_across_a_gap():
    times_s = np.array([0.0, 1, 2, 3, 10, 11])
    found = interpolate(times_s, np.outer(times_s, [1, 2, 3]), np.array([-1, 0.5, 3.003, 6, 10.25, 12]))
    np.testing.assert_array_equal(found[:, 0], [np.nan, 0.5, 3, np.nan, 10.25, np.nan])
