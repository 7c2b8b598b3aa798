"""The claims of Fakhreddine et al. about GPS (sections V and IX). Their LS is our `ls-ewma`."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from benchmarks.claims.claim import Claim, Drawing, Measurement
from benchmarks.claims.comparing import MARGIN, Errors, is_clearly_lower, mean_ratio, medians, quantile_m
from benchmarks.claims.drawing import cdfs_by_dataset, curves
from benchmarks.claims.experiments import Experiments
from reports.charts.model import Axis, Series, log_axis
from reports.charts.palette import COLOURS, MUTED, TRUTH, Style
from reports.text.wording import figure

STATIC = ("kamakura-static", "nagoya-static", "esbc-day")
MOVING = ("hk-tst-drive", "pixel5-drive")
SIMULATED_STATIC = ("sim-gps-outdoor", "sim-gps-indoor-fair", "sim-gps-indoor-poor")
RIVALS = ("ls-ewma", "ekf-fixed")
AVERAGING_S = (0.001, 0.01, 0.1, 1.0, 10.0)
PAPER_AVERAGING_S = 1.0
PAPER_DLL_M, PAPER_RIVALS_M = 3.02, np.array([6.95, 7.39])
HALF = 0.5

_BEATS = "Against each of the two, ekf-dll has a clearly lower median on most sets, and a mean ratio below 1."


def _errors_m(experiments: Experiments, names: Sequence[str]) -> dict[str, Errors]:
    return {label: {name: experiments.errors_m(name, label) for name in names} for label in ("ekf-dll", *RIVALS)}


def _dll_wins(key: str, experiments: Experiments, names: Sequence[str]) -> Measurement:
    errors_m = _errors_m(experiments, names)
    dll_m = errors_m["ekf-dll"]
    wins = {rival: sum(is_clearly_lower(dll_m[name], errors_m[rival][name]) for name in names) for rival in RIVALS}
    ratios = {rival: mean_ratio(dll_m, errors_m[rival]) for rival in RIVALS}
    against = [f"than {r} on {wins[r]} of {len(names)} (mean ratio {figure(ratios[r])})" for r in RIVALS]
    return Measurement(
        all(wins[rival] > len(names) / 2 and ratios[rival] < 1 for rival in RIVALS),
        f"{' / '.join(errors_m)}: {medians(*errors_m.values())}. Clearly lower {', and '.join(against)}.",
        cdfs_by_dataset(key, errors_m),
    )


def _dll_halves(experiments: Experiments, names: Sequence[str]) -> Measurement:
    errors_m = _errors_m(experiments, names)
    ratios = {rival: mean_ratio(errors_m["ekf-dll"], errors_m[rival]) for rival in RIVALS}
    text = " and ".join(f"{figure(ratio)} to {rival}" for rival, ratio in ratios.items())
    return Measurement(max(ratios.values()) <= HALF, f"The mean ratio is {text}.", [_gain_drawing(errors_m)])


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


def _averaging_sweep(experiments: Experiments, names: Sequence[str]) -> Measurement:
    def rmse_m(name: str, averaging_s: float) -> float:
        errors_m = experiments.errors_m(name, f"ekf-dll:averaging_s={averaging_s}")
        return float(np.sqrt(np.mean(errors_m[np.isfinite(errors_m)] ** 2)))

    times_s = np.array(AVERAGING_S)
    sweeps_m = {name: np.array([rmse_m(name, averaging_s) for averaging_s in AVERAGING_S]) for name in names}
    above = {name: own_m / own_m.min() - 1 for name, own_m in sweeps_m.items()}
    excess = {name: own[AVERAGING_S.index(PAPER_AVERAGING_S)] for name, own in above.items()}
    text = "; ".join(f"{name} {excess[name]:.0%} (best at {times_s[sweeps_m[name].argmin()]:g} s)" for name in names)
    axes = log_axis("Averaging time (s)", times_s), Axis("RMSE above the set's best (%)")
    lines = {name: (times_s, 100 * own) for name, own in above.items()}
    return Measurement(
        max(excess.values()) <= MARGIN,
        f"The RMSE at 1 s is above the best by: {text}.",
        [curves("averaging-sweep", "The error of ekf-dll against T_avg, as in figure 3", *axes, lines)],
    )


CLAIMS = (
    Claim(
        key="dll-static",
        statement="For a static GPS receiver the DLL EKF beats LS and the fixed EKF (figure 9).",
        criterion=f"{_BEATS} The paper's receiver is a u-blox; the public static ones are of survey grade.",
        measure=partial(_dll_wins, "dll-static"),
        datasets=STATIC,
        stand_ins=SIMULATED_STATIC,
    ),
    Claim(
        key="dll-gain",
        statement="The DLL EKF has less than half their median error: 3.02 m against 6.95 and 7.39 m (section IX).",
        criterion=f"On the same sets, its mean ratio to each is at most {HALF}.",
        measure=_dll_halves,
        datasets=STATIC,
        stand_ins=SIMULATED_STATIC,
    ),
    Claim(
        key="dll-moving",
        statement="The DLL EKF also beats them on the move, which the paper suggests and does not measure.",
        criterion=_BEATS,
        measure=partial(_dll_wins, "dll-moving"),
        datasets=MOVING,
        stand_ins=("sim-gps-drive",),
    ),
    Claim(
        key="averaging",
        statement="An averaging time T_avg of 1 s is robust across scenarios (figure 3).",
        criterion=f"On every set, the RMSE at 1 s is within {MARGIN:.0%} of the best from 1 ms to 10 s.",
        measure=_averaging_sweep,
        datasets=(*STATIC, *MOVING),
        stand_ins=SIMULATED_STATIC,
    ),
)
