"""The claims of Fakhreddine et al. about GPS (sections V and IX), from one static u-blox. Their LS is our `ls-ewma`."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from algorithms import FloatArray
from benchmarks.claims.claim import Claim, Drawing, Measurement
from benchmarks.claims.comparing import MARGIN, Errors, medians, quantile_m
from benchmarks.claims.drawing import cdfs_by_dataset, curves
from benchmarks.claims.evidence import Evidence
from benchmarks.claims.experiments import Experiments
from benchmarks.claims.standstills import SHORTEST_STOP_S
from reports.charts.model import Axis, Series, log_axis
from reports.charts.palette import COLOURS, MUTED, TRUTH, Style

U_BLOX = ("hk-whampoa-m8t", "hk-tst-drive")
PHONES = ("hk-whampoa-mi8", "hk-whampoa-pixel4", "pixel5-drive")
STANDING = (*U_BLOX, *PHONES, "gnsslogger-2016")
MOVING = (*U_BLOX, "berlin", *PHONES)
"""The car in Berlin never stops."""
SURVEY_GRADE = ("kamakura-static", "esbc-day")
SIMULATED_STATIC = ("sim-gps-outdoor", "sim-gps-indoor-fair", "sim-gps-indoor-poor")
RIVALS = ("ls-ewma", "ekf-fixed")
AVERAGING_S = (0.001, 0.01, 0.1, 1.0, 10.0)
PAPER_AVERAGING_S = 1.0
PAPER_DLL_M, PAPER_RIVALS_M = 3.02, np.array([6.95, 7.39])
HALF = 0.5

_BEATS = "It holds if the ratio of ekf-dll to each of the two is clearly below 1, and not if one is clearly above."


def _errors_m(experiments: Experiments, names: Sequence[str], standing: bool) -> dict[str, Errors]:
    return {
        label: {name: experiments.errors_m(name, label, standing=standing) for name in names}
        for label in ("ekf-dll", *RIVALS)
    }


def _against_rivals(errors_m: Mapping[str, Errors], most: float, drawings: Sequence[Drawing], lead: str) -> Measurement:
    ratios = {rival: Evidence.of_errors(errors_m["ekf-dll"], errors_m[rival]) for rival in RIVALS}
    text = " ".join(f"To {rival}: {ratio}." for rival, ratio in ratios.items())
    return Measurement(min(ratio.within(most=most) for ratio in ratios.values()), f"{lead}{text}", drawings)


def _dll_wins(key: str, experiments: Experiments, names: Sequence[str], standing: bool = True) -> Measurement:
    errors_m = _errors_m(experiments, names, standing)
    lead = f"{' / '.join(errors_m)}: {medians(*errors_m.values())}. "
    return _against_rivals(errors_m, 1.0, cdfs_by_dataset(key, errors_m), lead)


def _dll_halves(experiments: Experiments, names: Sequence[str]) -> Measurement:
    errors_m = _errors_m(experiments, names, standing=True)
    return _against_rivals(errors_m, HALF, [_gain_drawing(errors_m)], "")


def _gain_drawing(errors_m: Mapping[str, Errors]) -> Drawing:
    dll_m, *rivals_m = (np.array([quantile_m(own_m) for own_m in by_set.values()]) for by_set in errors_m.values())
    points = [
        Series(f"to {rival}", rival_m, dll_m / rival_m, Style(COLOURS[index], index), "markers")
        for index, (rival, rival_m) in enumerate(zip(RIVALS, rivals_m, strict=True), 1)
    ]
    points.append(Series("the paper", PAPER_RIVALS_M, PAPER_DLL_M / PAPER_RIVALS_M, TRUTH, "markers"))
    x = log_axis("Median error of the rival (m)", np.concatenate([one.x for one in points]))
    y = Axis("Median of ekf-dll ÷ the rival's", limits=(0.0, 1.1 * max(one.y.max() for one in points)))
    half = Series("half", np.array(x.limits), np.full(2, HALF), MUTED)
    return curves("dll-gain", "A pair of points for each data set", x, y, {}, *points, half)


def _rmse_m(errors_m: FloatArray) -> float:
    return float(np.sqrt(np.mean(errors_m[np.isfinite(errors_m)] ** 2)))


def _averaging_sweep(experiments: Experiments, names: Sequence[str]) -> Measurement:
    errors_m = {
        time_s: {name: experiments.errors_m(name, f"ekf-dll:averaging_s={time_s}", standing=True) for name in names}
        for time_s in AVERAGING_S
    }
    ratios = {
        time_s: Evidence.of_errors(errors_m[PAPER_AVERAGING_S], errors_m[time_s], _rmse_m)
        for time_s in AVERAGING_S
        if time_s != PAPER_AVERAGING_S
    }
    times_s = np.array(AVERAGING_S)
    sweeps_m = {name: np.array([_rmse_m(own_m[name]) for own_m in errors_m.values()]) for name in names}
    axes = log_axis("Averaging time (s)", times_s), Axis("RMSE above the set's best (%)")
    lines = {name: (times_s, 100 * (own_m / own_m.min() - 1)) for name, own_m in sweeps_m.items()}
    return Measurement(
        min(ratio.within(most=1 + MARGIN) for ratio in ratios.values()),
        " ".join(f"To {time_s:g} s: {ratio}." for time_s, ratio in ratios.items()),
        [curves("averaging-sweep", "The error of ekf-dll against T_avg, as in figure 3", *axes, lines)],
    )


CLAIMS = (
    Claim(
        key="dll-static",
        statement="For a static u-blox receiver the DLL EKF beats LS and the fixed EKF (figure 9).",
        criterion=f"On mass-market receivers that stand still: a static phone, and the stops of {SHORTEST_STOP_S:g} s "
        f"or more of u-blox receivers and phones in cars, each run afresh as a static recording. {_BEATS}",
        measure=partial(_dll_wins, "dll-static"),
        datasets=STANDING,
        stand_ins=SIMULATED_STATIC,
    ),
    Claim(
        key="dll-gain",
        statement="The DLL EKF has less than half their median error: 3.02 m against 6.95 and 7.39 m (section IX).",
        criterion=f"On the same data. It holds if both ratios are clearly below {HALF}, and not if one is clearly "
        "above.",
        measure=_dll_halves,
        datasets=STANDING,
        stand_ins=SIMULATED_STATIC,
    ),
    Claim(
        key="averaging",
        statement="For their u-blox, an averaging time T_avg of 1 s is robust across scenarios (figure 3).",
        criterion="On the stops of the u-blox receivers. It holds if the ratio of 1 s to each other time, from 1 ms "
        f"to 10 s, is clearly below {1 + MARGIN:g}, and not if one is clearly above.",
        measure=_averaging_sweep,
        datasets=U_BLOX,
        stand_ins=SIMULATED_STATIC,
    ),
    Claim(
        key="dll-moving",
        statement="The DLL EKF also beats LS and the fixed EKF on the move. The paper credits the EKF's lead to the "
        "system's dynamics, and never moves its receiver (section IX).",
        criterion=f"On the whole drives of u-blox receivers and phones. {_BEATS}",
        measure=partial(_dll_wins, "dll-moving", standing=False),
        datasets=MOVING,
        stand_ins=("sim-gps-drive",),
        is_suggestion=True,
    ),
    Claim(
        key="dll-survey-grade",
        statement="It also beats them on receivers of survey grade. The paper speaks of GPS at large, and tries one "
        "u-blox (section IX).",
        criterion=f"On static receivers of survey grade. {_BEATS}",
        measure=partial(_dll_wins, "dll-survey-grade"),
        datasets=SURVEY_GRADE,
        stand_ins=SIMULATED_STATIC[:1],
        is_suggestion=True,
    ),
)
