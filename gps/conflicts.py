"""Broadcast records of one satellite that put it in different places, as when a receiver mistakes its number."""

from itertools import combinations

import numpy as np

from gps.arrays import BoolArray, FloatArray, IntArray
from gps.ephemeris import Ephemerides, Records, choose_records
from gps.glonass import StateVectors, integrated_orbit_ecef
from gps.orbits import orbit_ecef
from gps.systems import constant

_APART_M = 1000.0
_MANOEUVRE_MPS = 10.0
"""Between two reference times, a manoeuvre takes a satellite from its old orbit more slowly than this."""
_MOST_RIVALS = 200


def contradicted(records: Records) -> BoolArray:
    """The healthy records that conflict with another one which is at least as credible.

    Credit comes from the records that agree. One that has the orbit of another satellite has none.
    """
    rows = np.flatnonzero(records.healthy)
    rows = rows[np.lexsort((records.toe_s[rows], records.satellites[rows]))]
    verdicts = _agreement(records, rows[:-1], rows[1:])
    wrong = np.zeros(len(records), bool)
    for satellite in np.unique(records.satellites[rows[1:][verdicts < 0]]):
        own = rows[records.satellites[rows] == satellite]
        pairs = np.array([(a, b) for a, b in combinations(range(len(own)), 2) if b - a <= _MOST_RIVALS])
        first, second = np.vstack([pairs, pairs[:, ::-1]]).T
        verdicts = _agreement(records, own[first], own[second])
        credit = np.bincount(first, verdicts > 0, len(own))
        for index in np.unique(first[verdicts < 0]):
            credit[index] = -1 if _is_another_satellite(records, own[index]) else credit[index]
        wrong[own[first[(verdicts < 0) & (credit[first] <= credit[second])]]] = True
    return wrong


def _agreement(records: Records, first: IntArray, second: IntArray) -> IntArray:
    """For each pair: 1 if they agree, −1 if they conflict, and 0 if they are not of one satellite and time."""
    satellites, gaps_s = records.satellites[first], np.abs(records.toe_s[first] - records.toe_s[second])
    near = (satellites == records.satellites[second]) & (gaps_s <= 2 * constant(satellites, "valid_after_s"))
    first, second = first[near], second[near]
    between_s = (records.toe_s[first] + records.toe_s[second]) / 2
    apart_m = np.linalg.norm(_positions_m(records, first, between_s) - _positions_m(records, second, between_s), axis=1)
    verdicts = np.zeros(len(near), np.int64)
    verdicts[near] = np.where(apart_m < _APART_M + _MANOEUVRE_MPS * gaps_s[near], 1, -1)
    return verdicts


def _is_another_satellite(records: Records, row: int) -> bool:
    others = np.setdiff1d(records.satellites, records.satellites[row])
    chosen = choose_records(records, others, np.full(len(others), records.toe_s[row]))
    rows = np.append(row, chosen[chosen >= 0])
    positions_m = _positions_m(records, rows, np.full(len(rows), records.toe_s[row]))
    return bool((np.linalg.norm(positions_m[1:] - positions_m[0], axis=1) < _APART_M).any())


def _positions_m(records: Records, rows: IntArray, times_s: FloatArray) -> FloatArray:
    if isinstance(records, StateVectors):
        return integrated_orbit_ecef(records, rows, times_s)[0]
    assert isinstance(records, Ephemerides)
    return orbit_ecef(records.take(rows), times_s)[0]
