"""Code, Doppler and carrier from the fields of Android's `GnssClock` and `GnssMeasurement`."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from algorithms import BoolArray, FloatArray, IntArray
from datasets.files.skipped import Tally
from datasets.files.source import Source
from datasets.rinex.gnsslogger_rows import Raw, read_raw
from datasets.rinex.observation import ObservationFile
from datasets.rinex.text import SYSTEM_NAMES, unwanted_system
from gps.observations import HALF_CYCLE, LOST_LOCK, Observations
from gps.signals import (
    B1C,
    BANDS,
    FIRST_BAND,
    GLONASS_CHANNELS,
    GLONASS_SPACING_HZ,
    SECOND_BAND,
    band_name,
    bands_of,
    carrier_hz,
    signal_ids,
)
from gps.systems import LETTERS, NUMBERS_PER_SYSTEM, SATELLITE_IDS, SATELLITES, SYSTEMS, constant, of_system
from gps.systems import SPEED_OF_LIGHT_MPS as C
from gps.time import DAY_S, HOUR_S, WEEK_S, utc_from_gps_s

CONSTELLATIONS = {"G": 1, "S": 2, "R": 3, "J": 4, "C": 5, "E": 6, "I": 7}
QZSS_FIRST_SVID = 193
GLONASS_AHEAD_OF_UTC_S = 3 * HOUR_S

# The bits of `State`, and those of `AccumulatedDeltaRangeState`.
CODE_LOCK, TOW_DECODED, MSEC_AMBIGUOUS, GLO_TOD_DECODED = 1 << 0, 1 << 3, 1 << 4, 1 << 7
GAL_E1BC_CODE_LOCK, GAL_E1C_2ND_CODE_LOCK = 1 << 10, 1 << 11
TOW_KNOWN, GLO_TOD_KNOWN, SECOND_CODE_LOCK = 1 << 14, 1 << 15, 1 << 16
ADR_VALID, ADR_RESET, ADR_CYCLE_SLIP, ADR_HALF_CYCLE_RESOLVED, ADR_HALF_CYCLE_REPORTED = (1 << bit for bit in range(5))

_SECOND_NS, _MILLISECOND_NS = 10**9, 10**6
_WORST_UNCERTAINTY_NS = 500.0
"""The limit of Google's own tools."""
_LONGEST_TRAVEL_S = 1.0
"""With the error of the phone's clock."""
_LATEST_S = 4e9
_SAME_BAND_HZ = 1e6


def read_gnsslogger(source: Source, systems: str, bands: Collection[str]) -> ObservationFile:
    tally = Tally(source.name)
    raw = read_raw(source, tally)
    line_counts = Counter({s: int((raw["ConstellationType"] == number).sum()) for s, number in CONSTELLATIONS.items()})
    raw["FullBiasNanos"] = -np.abs(raw["FullBiasNanos"])  # some phones have the wrong sign
    gps_s = (raw["TimeNanos"] - raw["FullBiasNanos"]) / _SECOND_NS
    is_set = (raw["FullBiasNanos"] != 0) & (gps_s > 0) & (gps_s < _LATEST_S)
    tally.add("measurement", "the phone did not know the time yet", count=int((~is_set).sum()), routine=True)
    raw = {name: values[is_set] for name, values in raw.items()}
    times_s, observed = _observations(raw)
    used = observed.take(_usable(raw, observed, systems, bands, tally))
    # The epochs count from the first measurement: before it, the phone is still searching.
    first = used.epochs[0] if len(used) else 0
    version = re.search(r"Version: *([\w.]+)", source.head)
    return ObservationFile(
        source=source,
        version=f"GnssLogger {version[1]}" if version else "GnssLogger",
        times_s=times_s[first:],
        observations=replace(used, epochs=used.epochs - first),
        line_counts=+line_counts,
        observables=_observables(used),
        declared=_observables(observed.take((observed.satellites >= 0) & (observed.bands >= 0))),
        skipped=tally.notes,
    )


def _usable(raw: Raw, observed: Observations, systems: str, bands: Collection[str], tally: Tally) -> BoolArray:
    kept = np.ones(len(observed), bool)

    def leave_out(rows: BoolArray, reason: str, *, routine: bool = True) -> None:
        tally.add("measurement", reason, count=int((kept & rows).sum()), routine=routine)
        kept[rows] = False

    for system, number in CONSTELLATIONS.items():
        if system not in systems:
            leave_out(raw["ConstellationType"] == number, unwanted_system(system))
    by_channel = (observed.satellites < 0) & (raw["ConstellationType"] == CONSTELLATIONS["R"])
    leave_out(by_channel, "the phone names the GLONASS satellite only by its channel, which two share")
    leave_out(observed.satellites < 0, "the satellite is not identified")
    leave_out(observed.bands < 0, "a band that is not supported")
    unwanted = np.where(observed.bands == SECOND_BAND, "5" not in bands, "1" not in bands)
    unknown, uncertain = ~_knows_the_time(raw), raw["ReceivedSvTimeUncertaintyNanos"] > _WORST_UNCERTAINTY_NS
    for system in systems:
        for band in bands_of(system):
            own = of_system(observed.satellites, system) & (observed.bands == band)
            name = f"{SYSTEM_NAMES[system]} {band_name(system, band)}"
            leave_out(own & unwanted, f"{name}, which is not in --bands")
            leave_out(own & unknown, f"{name} without a code lock or a known time of transmission")
            leave_out(own & uncertain, f"{name} that the phone finds uncertain by over 150 m")
    leave_out(~(np.abs(observed.pseudoranges_m) < C * _LONGEST_TRAVEL_S), "an impossible travel time", routine=False)
    leave_out(_second_best(observed, kept), "another code of the same satellite and band is used")
    return kept


def _knows_the_time(raw: Raw) -> BoolArray:
    """Otherwise the time of transmission is only known modulo a code, a bit or a frame."""
    state = raw["State"]
    is_glonass = raw["ConstellationType"] == CONSTELLATIONS["R"]
    known = state & np.where(is_glonass, GLO_TOD_DECODED | GLO_TOD_KNOWN, TOW_DECODED | TOW_KNOWN)
    locked = state & (CODE_LOCK | GAL_E1BC_CODE_LOCK | GAL_E1C_2ND_CODE_LOCK | SECOND_CODE_LOCK)
    return (known != 0) & (locked != 0) & (state & MSEC_AMBIGUOUS == 0)


def _observations(raw: Raw) -> tuple[FloatArray, Observations]:
    """The epochs' times, and a measurement for each row. An unknown satellite or band is −1."""
    tags_ns, steps_ns, restarts = _receiver_clock(raw)
    begins = np.diff(tags_ns, prepend=-1) != 0
    epochs, times_s = np.cumsum(begins) - 1, tags_ns // _SECOND_NS + tags_ns % _SECOND_NS / _SECOND_NS
    satellites = _satellites(raw)
    bands, channels = _bands(satellites, raw["CarrierFrequencyHz"])
    wavelengths_m = C / carrier_hz(satellites, bands.clip(0), channels)
    rates_mps, offsets_s = raw["PseudorangeRateMetersPerSecond"], raw["TimeOffsetNanos"] / _SECOND_NS
    # A measurement is taken `TimeOffsetNanos` after its epoch, and is brought back to it.
    since_epoch_m = np.nan_to_num(rates_mps) * offsets_s
    travel_s = _travel_ns(satellites, tags_ns, times_s, raw["ReceivedSvTimeNanos"]) / _SECOND_NS + offsets_s
    state = raw["AccumulatedDeltaRangeState"]
    carrier_m = raw["AccumulatedDeltaRangeMeters"] - since_epoch_m + C * steps_ns / _SECOND_NS
    slipped = (state & (ADR_RESET | ADR_CYCLE_SLIP) != 0) | np.isin(epochs, epochs[restarts])
    half_open = state & (ADR_HALF_CYCLE_REPORTED | ADR_HALF_CYCLE_RESOLVED) == ADR_HALF_CYCLE_REPORTED
    observed = Observations(
        epochs=epochs,
        times_s=times_s,
        satellites=satellites,
        pseudoranges_m=C * travel_s - since_epoch_m,
        carrier_cycles=np.where(state & ADR_VALID, carrier_m / wavelengths_m, np.nan),
        doppler_hz=-rates_mps / wavelengths_m,
        cn0_dbhz=raw["Cn0DbHz"],
        lock_flags=LOST_LOCK * slipped | HALF_CYCLE * half_open,
        signals=(~np.isin(raw["CodeType"], ["", "C", "I", "Q"])).astype(np.int64),
        bands=bands,
        channels=channels,
    )
    return times_s[begins], observed


def _receiver_clock(raw: Raw) -> tuple[IntArray, IntArray, BoolArray]:
    """Each row's time tag, the steps in it since the hardware clock last restarted, and where it did restart.

    The phone estimates the bias anew at each epoch. Holding the first one keeps the code on the clock of the carrier
    and the Doppler. Like a receiver's clock, it is stepped by whole milliseconds to stay near GPS time. The
    nanosecond of `BiasNanos` is left to the clock term.
    """
    hardware_ns, bias_ns = raw["TimeNanos"], raw["FullBiasNanos"]
    restarts = np.ones(len(bias_ns), bool)
    restarts[1:] = (np.diff(raw["HardwareClockDiscontinuityCount"]) != 0) | (np.diff(hardware_ns) < 0)
    held_ns = bias_ns[restarts][np.cumsum(restarts) - 1]
    steps_ns = (held_ns - bias_ns + _MILLISECOND_NS // 2) // _MILLISECOND_NS * _MILLISECOND_NS
    return hardware_ns - held_ns + steps_ns, steps_ns, restarts


def _travel_ns(satellites: IntArray, tags_ns: IntArray, times_s: FloatArray, sent_ns: IntArray) -> IntArray:
    """GLONASS gives the time of its day, and the others that of their week."""
    is_glonass = of_system(satellites, "R")
    glonass_ahead_s = GLONASS_AHEAD_OF_UTC_S + np.round(utc_from_gps_s(times_s) - times_s)
    ahead_s = np.where(is_glonass, glonass_ahead_s, -constant(satellites, "behind_gps_s")).astype(np.int64)
    period_ns = np.where(is_glonass, int(DAY_S), int(WEEK_S)) * np.int64(_SECOND_NS)
    return (tags_ns + ahead_s * _SECOND_NS - sent_ns + period_ns // 2) % period_ns - period_ns // 2


def _satellites(raw: Raw) -> IntArray:
    satellites = np.full(len(raw["Svid"]), -1)
    for system in SYSTEMS:
        numbers = raw["Svid"] - (QZSS_FIRST_SVID - 1) * (system == "J")
        # From 93 on, a GLONASS satellite is known only by its channel.
        rows = (raw["ConstellationType"] == CONSTELLATIONS[system]) & (numbers > 0) & (numbers < 93)
        satellites[rows] = SATELLITES[f"{system}00"] + numbers[rows]
    return satellites


def _bands(satellites: IntArray, frequencies_hz: FloatArray) -> tuple[IntArray, FloatArray]:
    """Also the GLONASS channels. Older phones give no frequency: theirs is the first band, and any channel serves."""
    channels = np.nan_to_num(np.round((frequencies_hz - SYSTEMS["R"].carrier_hz) / GLONASS_SPACING_HZ))
    channels = np.where(of_system(satellites, "R"), channels.clip(*GLONASS_CHANNELS), np.nan)
    unstated = ~(frequencies_hz > 0)
    bands = np.where(unstated, FIRST_BAND, -1)
    counts = np.array([len(bands_of(system)) for system in LETTERS])[satellites // NUMBERS_PER_SYSTEM]
    for band in BANDS:
        expected_hz = carrier_hz(satellites, np.full(len(bands), band), channels)
        bands[(np.abs(frequencies_hz - expected_hz) < _SAME_BAND_HZ) & (band < counts)] = band
    return bands, channels


def _second_best(observed: Observations, kept: BoolArray) -> BoolArray:
    """The rows of an unusual code beside the usual one, and those of B1C beside B1I."""
    ranks = np.where(kept, observed.signals + 2 * (observed.bands == B1C), np.iinfo(np.int8).max)
    keys = 2 * (observed.epochs * len(SATELLITE_IDS) + observed.satellites) + (observed.bands == SECOND_BAND)
    groups = np.unique(keys, return_inverse=True)[1]
    best = np.full(len(ranks), ranks.max(initial=0))
    np.minimum.at(best, groups, ranks)
    return ranks > best[groups]


def _observables(observed: Observations) -> dict[str, list[str]]:
    """By system, named as in RINEX 2."""
    ids = signal_ids(observed.satellites, observed.bands)
    kinds = (observed.pseudoranges_m, observed.carrier_cycles, observed.doppler_hz, observed.cn0_dbhz)
    found: dict[str, list[str]] = {}
    for signal in np.unique(ids).tolist():
        present = (kind for kind, values in zip("CLDS", kinds, strict=True) if np.isfinite(values[ids == signal]).any())
        found.setdefault(signal[0], []).extend(kind + signal[1] for kind in present)
    return found
