"""The truth of public drives, and what old or sparing receivers do to NMEA."""

import numpy as np
import pytest

from datasets import InputError
from tests.datasets.positions.test_positions import PLACE, PLACE_M, TIME_S, XYZ, gga, read, rmc, sentence

EXPORT = "UTCTime Week GPSTime Latitude Longitude H-Ell Q\n(sec) (weeks) (sec) (+/-D M S) (+/-D M S) (m)\n"
UNITS = "(sec) (+/-D M S) (+/-D M S) (m)"
ANGLES = "-33 51 00.00000 -70 30 00.00000 45.25"
LAYOUTS = {
    "UrbanNav": f"{EXPORT}1619648092.00 2155.00000 339310.00 {ANGLES} 2\n",
    "without the week": f"Project: a\n\nGPSTime Latitude Longitude H-Ell\n{UNITS}\n339310 {ANGLES}\n",
    "only UTC": f"UTCTime Latitude Longitude H-Ell\n{UNITS}\n1619648092 {ANGLES}\n",
    "Google 2021": f"phoneName,millisSinceGpsEpoch,latDeg,lngDeg,heightAboveWgs84EllipsoidM\n"
    f"p,{1e3 * TIME_S:.0f},{PLACE}\n",
    "Google 2022": f"MessageType,Provider,LatitudeDegrees,LongitudeDegrees,AltitudeMeters,UnixTimeMillis\n"
    f"Fix,GT,{PLACE},1619648092000\n",
    "old GnssLogger": f"# Fix,Provider,Latitude,Longitude,Altitude,Speed,Accuracy,(UTC)TimeInMs\n"
    f"Fix,gps,{PLACE},0,4,1619648092000\n",
    "libRSF": f"odom3 0 1 2 3\npoint3 {TIME_S} {XYZ.replace(',', ' ')} 0 0 0 0 0 0 0 0 0\n",
    "BeiDou's talker": sentence("BDGGA,221452,3351.0000,S,07030.0000,W,1,08,1.0,20.25,M,25.0,M,,"),
    "a week rollover": gga("221452") + rmc("221452", "120901"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_truth(tmp_path, layout):
    truth = read(tmp_path, LAYOUTS[layout], near_s=TIME_S + 600)
    assert truth.times_s == pytest.approx([TIME_S], abs=1e-3, rel=0)
    np.testing.assert_allclose(truth.positions_m, [PLACE_M], rtol=0, atol=1e-3)
    assert not truth.warnings and not truth.skipped


def test_an_angle_between_minus_one_and_zero_keeps_its_sign(tmp_path):
    assert read(tmp_path, f"{EXPORT}0 2155 339310 51 28 40.0 -0 07 30.0 45.0 1\n").positions_m[0, 1] < 0


def test_a_cut_row_of_an_export_is_listed(tmp_path):
    truth = read(tmp_path, LAYOUTS["UrbanNav"] + "1619648093.00 2155.00000 339311.00 -33 51 00.00000 -70 30 00.00000 4")
    assert (len(truth.times_s), truth.skipped[0].places[0][:6]) == (1, "line 4")


def test_an_export_without_ellipsoidal_heights_is_refused(tmp_path):
    with pytest.raises(InputError, match="no column H-Ell"):
        read(tmp_path, LAYOUTS["UrbanNav"].replace("H-Ell", "H-MSL"))


@pytest.mark.parametrize("form", ["NMEA", "RTKLIB"])
def test_a_leap_second_is_one_second(tmp_path, form):
    moments = [("2015/06/30", "23:59:59"), ("2015/06/30", "23:59:60"), ("2015/07/01", "00:00:00")]
    if form == "NMEA":
        stamps = [(time.replace(":", ""), day[8:] + day[5:7] + day[2:4]) for day, time in moments]
        text = "".join(gga(time) + rmc(time, day) for time, day in stamps)
    else:
        text = "%  UTC  latitude(deg)\n" + "".join(f"{d} {t} {PLACE.replace(',', ' ')} 1\n" for d, t in moments)
    assert np.diff(read(tmp_path, text).times_s).tolist() == [1, 1]


def test_nmea_without_the_geoid_separation_is_warned_of(tmp_path):
    text = sentence("GNGGA,221452,3351.0000,S,07030.0000,W,1,08,1.0,20.25,M,,M,,")
    assert "no geoid separation" in read(tmp_path, text, near_s=TIME_S).warnings[0]


@pytest.mark.parametrize(("place", "kept"), [(PLACE, 2), ("0.0001,0.0001,3", 3)])
def test_a_row_of_zeros_is_no_fix_unless_the_track_is_there(tmp_path, place, kept):
    truth = read(tmp_path, f"time_s,lat,lon,height\n{TIME_S},{place}\n{TIME_S + 1},0,0,0\n{TIME_S + 2},{place}\n")
    assert len(truth.times_s) == kept
    assert [note.routine for note in truth.skipped] == [False] * (3 - kept)
