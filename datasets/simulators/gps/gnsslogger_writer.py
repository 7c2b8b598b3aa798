"""Writing the text file of Android's GnssLogger."""

import numpy as np

from algorithms import FloatArray, IntArray
from datasets.rinex import gnsslogger as android
from gps.frames import geodetic_from_ecef
from gps.observations import Observations
from gps.systems import LETTERS, NUMBERS_PER_SYSTEM, constant, of_system
from gps.systems import SPEED_OF_LIGHT_MPS as C
from gps.time import DAY_S, UNIX_AT_ORIGIN_S, WEEK_S, utc_from_gps_s

_SINCE_BOOT_NS = 10**10


def gnsslogger_text(times_s: FloatArray, observed: Observations, fixes_m: FloatArray) -> str:
    """`Raw` rows, and a `Fix` row for each epoch. Whole nanoseconds leave the pseudoranges good to 0.15 m."""
    satellites, count, is_glonass = observed.satellites, len(observed), of_system(observed.satellites, "R")
    tags_ns, utc_s = np.round(1e6 * observed.times_s).astype(np.int64) * 1000, utc_from_gps_s(observed.times_s)
    full_bias_ns = _SINCE_BOOT_NS - tags_ns[0]
    glonass_ahead_s = android.GLONASS_AHEAD_OF_UTC_S + np.round(utc_s - observed.times_s)
    ahead_s = np.where(is_glonass, glonass_ahead_s, -constant(satellites, "behind_gps_s"))
    sent_ns = tags_ns + np.round(1e9 * ahead_s - 1e9 * observed.pseudoranges_m / C).astype(np.int64)
    wavelengths_m, locked = C / observed.carriers_hz, np.isfinite(observed.carrier_cycles)
    raw = {
        "utcTimeMillis": _unix_ms(observed.times_s),
        "TimeNanos": tags_ns + full_bias_ns,
        "FullBiasNanos": np.full(count, full_bias_ns),
        "BiasNanos": np.zeros(count),
        "HardwareClockDiscontinuityCount": np.zeros(count, int),
        "Svid": satellites % NUMBERS_PER_SYSTEM + (android.QZSS_FIRST_SVID - 1) * of_system(satellites, "J"),
        "TimeOffsetNanos": np.zeros(count),
        "State": android.CODE_LOCK | np.where(is_glonass, android.GLO_TOD_DECODED, android.TOW_DECODED),
        "ReceivedSvTimeNanos": sent_ns % (1e9 * np.where(is_glonass, DAY_S, WEEK_S)).astype(np.int64),
        "ReceivedSvTimeUncertaintyNanos": np.full(count, 15),
        "Cn0DbHz": observed.cn0_dbhz,
        "PseudorangeRateMetersPerSecond": -wavelengths_m * observed.doppler_hz,
        "AccumulatedDeltaRangeState": android.ADR_VALID * locked | android.ADR_CYCLE_SLIP * (observed.lock_flags > 0),
        "AccumulatedDeltaRangeMeters": np.nan_to_num(wavelengths_m * observed.carrier_cycles),
        "CarrierFrequencyHz": observed.carriers_hz.astype(np.int64),
        "ConstellationType": np.array([android.CONSTELLATIONS[s] for s in LETTERS])[satellites // NUMBERS_PER_SYSTEM],
    }
    latitude_rad, longitude_rad, height_m = geodetic_from_ecef(fixes_m)
    fix = {
        "Provider": np.full(len(times_s), "GPS"),
        "LatitudeDegrees": np.degrees(latitude_rad),
        "LongitudeDegrees": np.degrees(longitude_rad),
        "AltitudeMeters": height_m,
        "UnixTimeMillis": _unix_ms(times_s),
    }
    lines = ["# Version: simulated", f"# Raw,{','.join(raw)}", f"# Fix,{','.join(fix)}"]
    for kind, columns in (("Raw", raw), ("Fix", fix)):
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        lines += [f"{kind},{','.join(map(str, row))}" for row in rows]
    return "\n".join(lines) + "\n"


def _unix_ms(times_s: FloatArray) -> IntArray:
    return np.round(1e3 * (utc_from_gps_s(times_s) + UNIX_AT_ORIGIN_S)).astype(np.int64)
