"""The claims of Banin et al., in the CToA whitepaper and in the paper on the reference engine."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from algorithms import FloatArray
from benchmarks.calibration import coverage
from benchmarks.claims.claim import Claim, Drawing, Measurement
from benchmarks.claims.comparing import MARGIN, in_metres, quantile_m
from benchmarks.claims.drawing import curves, error_cdfs, paper_marks
from benchmarks.claims.evidence import Finding, Interval
from benchmarks.claims.experiments import Experiments
from benchmarks.scoring.paired import SIGNIFICANCE, holm
from benchmarks.scoring.statistics import compare_quantiles, quantile_interval
from datasets.simulators.ctoa_venues import OFFICE
from datasets.simulators.venues import HAND_HEIGHT_M
from reports.charts.calibration.accuracy_map import Site, accuracy_map, shared_scale_m
from reports.charts.model import Axis, log_axis
from reports.text.wording import figure
from wifi import bounds

GRID_M, NEAREST, PROBABILITY = 0.5, 4, 0.95
"""As in the whitepaper's figures 8 and 9."""
MOST_OF_THE_AREA = 0.9
CONTOUR_M = 4.0
REPEATS = np.logspace(0, 4, 9)
CONVERGED = 0.01
PAPER_P95_M = 1.5
GATES = (3, 4, 5)
UNTRACKED = "ctoa-ekf:track_clocks=false"
SCHEDULES = {
    "SD": ("intel-sd-4", "ctoa-ekf"),
    "SDMU": ("intel-sdmu-4", "ctoa-ekf"),
    "SDMU NT": ("intel-sdmu-4", UNTRACKED),
    "SDSMU NT": ("intel-sdsmu-4", UNTRACKED),
    "SDSMU NT, 6 stations": ("intel-sdsmu", UNTRACKED),
}
"""The curves of the engine paper's figure 3. NT is no tracking of the clocks."""

_STATIONS_M = np.array(OFFICE.anchors_m)
_AREA = coverage.cover(OFFICE.building.bounds_m, GRID_M, HAND_HEIGHT_M)


def _map_m(bound_m2: Callable[..., FloatArray], **settings: float) -> FloatArray:
    """Infinite where there is no fix."""
    errors_m = coverage.errors_m(partial(bound_m2, nearest=NEAREST, **settings), _AREA, _STATIONS_M, PROBABILITY)
    return np.where(np.isnan(errors_m), np.inf, errors_m)


def _heat_maps(experiments: Experiments, names: Sequence[str]) -> Measurement:
    maps_m = {"first fix": _map_m(bounds.first_fix_bound_m2), "tracking": _map_m(bounds.tracking_bound_m2)}
    share = np.mean(maps_m["tracking"] <= (1 - MARGIN) * maps_m["first fix"])
    numbers = [str(index + 1) for index in range(len(_STATIONS_M))]
    site, scale_m = Site(_AREA.extent_m, numbers, _STATIONS_M), shared_scale_m(*maps_m.values())
    draw = partial(accuracy_map, site=site, label="95% error (m)", scale_m=scale_m, target_m=CONTOUR_M)
    return Measurement(
        Finding.of(share >= MOST_OF_THE_AREA),
        f"In our invented office it is that much lower on {share:.0%} of the area. First fix / tracking: a median of "
        f"{in_metres(map(quantile_m, maps_m.values()))}, and {in_metres(m.max() for m in maps_m.values())} at worst.",
        [
            Drawing(f"bound-{name.replace(' ', '-')}", f"As in figure {number}", draw(map_m, title=f"Bound: {name}"))
            for number, (name, map_m) in enumerate(maps_m.items(), 8)
        ],
    )


def _proposition(experiments: Experiments, names: Sequence[str]) -> Measurement:
    tracking_m = _map_m(bounds.tracking_bound_m2)
    limit_m = _map_m(bounds.first_fix_bound_m2, repeats=np.inf)
    reached = limit_m <= (1 + CONVERGED) * tracking_m
    means_m = np.array([_map_m(bounds.first_fix_bound_m2, repeats=count).mean() for count in REPEATS])
    lines = {"first fix": (REPEATS, means_m), "tracking": (REPEATS, np.full(len(REPEATS), tracking_m.mean()))}
    axes = log_axis("Repeats between stations", REPEATS), Axis("Mean 95% error (m)", limits=(0, 1.1 * means_m.max()))
    return Measurement(
        Finding.of(reached.all()),
        f"It gets there at {reached.mean():.0%} of our office's positions. Repeats take the mean bound from "
        f"{figure(means_m[0])} to {figure(limit_m.mean())} m, and tracking has {figure(tracking_m.mean())} m: "
        "rows between stations never observe the offset that all share against the client.",
        [curves("proposition", "The bounds of the simulated office, averaged over its area", *axes, lines)],
    )


def _office(experiments: Experiments, names: Sequence[str]) -> Measurement:
    errors_m = experiments.errors_m(names[0], "ctoa-ekf")
    p95_m, marks = (
        Interval(quantile_m(errors_m, 0.95), *quantile_interval(errors_m, 0.95)),
        paper_marks([PAPER_P95_M], 95),
    )
    return Measurement(
        p95_m.within(most=PAPER_P95_M),
        f"{p95_m} m on {names[0]}. The paper gives neither its layout nor its simulation's noise.",
        [error_cdfs("ctoa-office", f"{names[0]}, as in figure 12", {"ctoa-ekf": errors_m}, marks)],
    )


def _schedules(experiments: Experiments, names: Sequence[str]) -> Measurement:
    errors_m = {curve: experiments.errors_m(*run, axes=3) for curve, run in SCHEDULES.items()}
    p95_m = {curve: quantile_m(own_m, 0.95) for curve, own_m in errors_m.items()}
    text = "; ".join(f"{curve} {figure(value_m)} m" for curve, value_m in p95_m.items())
    return Measurement(
        Finding.of(p95_m["SDSMU NT, 6 stations"] <= (1 + MARGIN) * p95_m["SDMU"] < p95_m["SDSMU NT"]),
        f"On Intel's simulated files: {text}.",
        [error_cdfs("schedules", "With 4 stations unless named, as in figure 3", errors_m, label="3-D error")],
    )


def _gates(experiments: Experiments, name: str) -> Measurement:
    """One gate that helps is enough, since the claim is that some rule does."""
    plain_m = experiments.errors_m(name, "ctoa-ekf", axes=3)
    gated_m = {f"{gate}σ": experiments.errors_m(name, f"ctoa-ekf:gate={gate}", axes=3) for gate in GATES}
    tests = [compare_quantiles(plain_m, own_m, share=0.95) for own_m in gated_m.values()]
    p_values, errors_m = holm(np.array([test.p_value for test in tests])), {"no gate": plain_m, **gated_m}
    return Measurement(
        max(
            Finding.of(test.ratio < 1) if p_value < SIGNIFICANCE else Finding.OPEN
            for test, p_value in zip(tests, p_values, strict=True)
        ),
        f"On {name}, {' / '.join(errors_m)}: {in_metres(quantile_m(own_m, 0.95) for own_m in errors_m.values())} "
        f"(p = {' / '.join(f'{p_value:.2g}' for p_value in p_values)}).",
        [error_cdfs(f"outliers-{name}", f"{name}, as in figure 4", errors_m, label="3-D error")],
    )


def _outlier_rejection(experiments: Experiments, names: Sequence[str]) -> Measurement:
    found = [_gates(experiments, name) for name in names]
    return Measurement(
        Finding.shared_by(one.finding for one in found),
        " ".join(one.text for one in found),
        [drawing for one in found for drawing in one.drawings],
    )


CLAIMS = (
    Claim(
        key="heat-maps",
        statement="Once the clocks are tracked, the bound on the error drops markedly from that of the first fix, over "
        "the entire area (whitepaper, figures 8 and 9).",
        criterion=f"The bound is at least {MARGIN:.0%} lower on {MOST_OF_THE_AREA:.0%} of the area.",
        measure=_heat_maps,
    ),
    Claim(
        key="proposition",
        statement="With ever more measurements between stations, the first fix becomes as accurate as tracking "
        "(whitepaper, proposition 1).",
        criterion=f"In the limit its bound is at most {CONVERGED:.0%} above that of tracking, at every position of a "
        "layout. One counterexample refutes it.",
        measure=_proposition,
        is_theorem=True,
    ),
    Claim(
        key="ctoa-accuracy",
        statement="In a simulated office the error is within 1.5 m for 95% of the fixes (whitepaper, figure 12).",
        criterion=f"The 95th percentile of ctoa-ekf is clearly below {PAPER_P95_M} m. Clearly above is against.",
        measure=_office,
        datasets=("sim-ctoa-office",),
    ),
    Claim(
        key="clock-tracking",
        statement="Without clock tracking (NT), a split burst (SDSMU) is worse than one tracked burst (SDMU) with 4 "
        "stations, and as good with 6 (engine, figure 3).",
        criterion=f"The 95th percentile of the 3-D error is over {MARGIN:.0%} above that of SDMU with 4 stations, and "
        "not with 6.",
        measure=_schedules,
        datasets=tuple(dict.fromkeys(name for name, _ in SCHEDULES.values())),
        needs_all=True,
    ),
    Claim(
        key="outliers-four",
        statement="Mild outlier rejection improves the recorded walk, with the paper's 4 stations (engine, figure 4).",
        criterion="On the paper's own recording. It does not give its rule, so we try gates of "
        f"{', '.join(f'{gate}σ' for gate in GATES)}. It holds if one lowers the 95th percentile of the 3-D error, by a "
        f"paired test at the {SIGNIFICANCE:.0%} level with Holm's correction, and not if each raises it by that test.",
        measure=_outlier_rejection,
        datasets=("intel-rd-4",),
    ),
    Claim(
        key="outliers-six",
        statement="Outlier rejection improves recorded data at large. The paper shows one example (engine, section V).",
        criterion="The same gates and test, on that walk with all 6 stations and on a second venue's UWB beacons. Both "
        "must agree.",
        measure=_outlier_rejection,
        datasets=("intel-rd", "nesl-ctoa"),
        is_suggestion=True,
    ),
)
