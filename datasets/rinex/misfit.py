"""Pseudoranges that fit no position, and the time system or the satellite that would explain it.

No such guess is ever applied.
"""

from dataclasses import replace

import numpy as np

from algorithms import FloatArray, IntArray
from datasets.rinex.epochs import CorrectedRecording
from gps.corrections import misfits_m
from gps.observations import Observations
from gps.satellites import Navigation
from gps.systems import SATELLITE_IDS, SYSTEMS
from gps.time import utc_from_gps_s

SAMPLED_EPOCHS = 15
HOPELESS_M = 150.0
"""A phone in a street canyon misses by a third of this. Time tags that are 14 s off miss by kilometres."""
CLEARLY_BETTER = 3.0
MOST_FAULTY = 2
"""Without more satellites than this, almost any ranges fit."""
FAULT_M, LASTING_EPOCHS = 1000.0, 30
"""No reflection is that long. A single such range is a receiver's slip, and left to the estimators."""


def misfit_warning(navigation: Navigation, observed: Observations, result: CorrectedRecording) -> str | None:
    used = result.kept
    epochs, counts = np.unique(observed.epochs[used], return_counts=True)
    epochs = epochs[counts >= np.median(counts)]
    chosen = epochs[np.linspace(0, len(epochs) - 1, SAMPLED_EPOCHS).astype(int)]
    sample = observed.take(used & np.isin(observed.epochs, chosen))
    misfit_m = _misfit_m(navigation, sample, 0.0)
    faulty = _faulty_satellites(observed.satellites[used], result.faults_m[used])
    if not misfit_m > HOPELESS_M:
        return faulty
    finding = "the pseudoranges do not fit any position"
    finding += f", and miss the best one by {misfit_m:,.0f} m" if np.isfinite(misfit_m) else ""
    causes = _time_systems(float(sample.times_s[0]))
    best_m, shift_s = min((_misfit_m(navigation, sample, shift_s), shift_s) for shift_s in causes)
    if best_m < min(HOPELESS_M, misfit_m / CLEARLY_BETTER):
        return (
            f"{finding}; they would fit {abs(shift_s):g} s {'later' if shift_s > 0 else 'earlier'}, {causes[shift_s]}"
        )
    return (
        faulty
        or f"{finding}; check the time tags, the order of the observables, and that the orbits are of the same day"
    )


def _faulty_satellites(satellites: IntArray, faults_m: FloatArray) -> str | None:
    counts, faults = np.bincount(satellites), np.bincount(satellites, faults_m > FAULT_M)
    lasting = np.flatnonzero((faults >= LASTING_EPOCHS) | ((faults > counts / 2) & (faults > 1)))
    if not 0 < len(lasting) <= MOST_FAULTY:
        return None
    names = ",".join(SATELLITE_IDS[satellite] for satellite in lasting)
    return (
        f"the pseudoranges of {names} do not fit those of the other satellites, and miss by over "
        f"{FAULT_M / 1000:g} km in {faults[lasting].max():,.0f} epochs; --drop-anchors {names} leaves them out"
    )


def _misfit_m(navigation: Navigation, sample: Observations, shift_s: float) -> float:
    found_m = misfits_m(navigation, replace(sample, times_s=sample.times_s + shift_s))
    found_m = found_m[~np.isnan(found_m)]
    return float(np.percentile(found_m, 50, method="lower")) if len(found_m) else np.nan


def _time_systems(time_s: float) -> dict[float, str]:
    """By the shift that mends it, each mistake and its remedy."""
    leap_s, beidou_s = round(time_s - float(utc_from_gps_s(time_s))), SYSTEMS["C"].behind_gps_s
    remedy = "if the time tags are {}; if so, write {} as the time system of the header's TIME OF FIRST OBS"
    return {
        leap_s - beidou_s: remedy.format("UTC", "GLO"),
        beidou_s - leap_s: remedy.format("BeiDou time", "BDT"),
        -beidou_s: remedy.format("GPS time", "GPS"),
        -leap_s: remedy.format("GPS time", "GPS"),
        beidou_s: remedy.format("BeiDou time", "BDT"),
        leap_s: remedy.format("UTC", "GLO"),
    }
