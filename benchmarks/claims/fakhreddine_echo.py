"""The claims of Fakhreddine et al. about the echo technique (sections VI and IX). No recording of it is public."""

import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.claims.claim import Claim, Drawing, Measurement
from benchmarks.claims.comparing import MARGIN, Errors, in_metres, quantile_m
from benchmarks.claims.drawing import error_cdfs, paper_marks
from benchmarks.claims.evidence import Evidence, Finding
from benchmarks.claims.experiments import Experiments
from datasets.files.source import Source
from datasets.files.writing import write_table
from datasets.positions.anchors import read_anchors
from datasets.ranging import echo_survey
from datasets.ranging.builder import truth_by_row
from datasets.ranging.echo_samples import read_samples
from datasets.ranging.echo_survey import Link
from datasets.simulators.echo import CHIPSET, TRUE_OFFSETS_CYCLES, log_columns, standing
from datasets.simulators.venues import HAND_HEIGHT_M, TESTBED
from reports.charts.calibration import echo_figures
from reports.text.wording import figure
from wifi.echo import nominal_offset_cycles, train_environment
from wifi.echo_offset import SETTLING_ITERATIONS, track_offset_cycles

SURVEY_ROUNDS = 32
"""About 20 iterations of a link's filter: twice what it is claimed to need."""
RATE_MBPS = 11.0
SETTLED_CYCLES, SETTLED_SHARE = 1.0, 0.9
TABLE_ERROR_CYCLES = 1.6
"""The larger of the two errors in Table I."""
NEAREST_GAIN_M = 2.0
PAPER_MEDIANS_M = (4.0, 4.26)
_TRUE, _ESTIMATED, _WALK = "sim-echo", "sim-echo-estimated", "sim-echo-walk"


@cache
def _links(rate_mbps: float) -> list[Link]:
    """A survey of the simulated testbed."""
    rng = np.random.default_rng(int(rate_mbps))
    frames = standing(TESTBED, SURVEY_ROUNDS, rng)
    columns = log_columns(TESTBED, frames, np.full(len(frames.times_s), rate_mbps), np.inf, rng)
    with tempfile.TemporaryDirectory(prefix="tofbench-") as folder:
        samples = read_samples([Source(write_table(Path(folder, "survey.csv"), columns))], strict=True)
        anchors = read_anchors(TESTBED.write_anchors(Path(folder, "anchors.csv"), [CHIPSET] * len(TESTBED.anchors_m)))
    return echo_survey.survey_links(samples, truth_by_row(samples, HAND_HEIGHT_M), anchors)


@cache
def _link_offsets_cycles(rate_mbps: float) -> list[float]:
    return [link.offset_cycles() for link in _links(rate_mbps)]


def _convergence(experiments: Experiments, names: Sequence[str]) -> Measurement:
    links = sorted(_links(RATE_MBPS), key=lambda link: link.distance_m)
    filters = [track_offset_cycles(link.excess_cycles, nominal_offset_cycles(RATE_MBPS)) for link in links]
    left_cycles = np.array([abs(cycles[SETTLING_ITERATIONS - 1] - cycles[-1]) for cycles in filters])
    share, offset_cycles = np.mean(left_cycles <= SETTLED_CYCLES), np.mean(_link_offsets_cycles(RATE_MBPS))
    drawn = {f"{links[i].distance_m:.1f} m": filters[i] - offset_cycles for i in (0, len(links) // 2, -1)}
    return Measurement(
        Finding.of(share >= SETTLED_SHARE),
        f"{share:.0%} of {len(links)} links are that close; the furthest is {left_cycles.max():.1f} cycles away.",
        [Drawing("offset-filter", "Three links' filters, as in figure 5a", echo_figures.offset_filter(drawn))],
    )


def _table_one(experiments: Experiments, names: Sequence[str]) -> Measurement:
    estimates = {rate: np.array(_link_offsets_cycles(rate)) for rate in TRUE_OFFSETS_CYCLES}
    errors = {rate: estimates[rate].mean() - true for rate, true in TRUE_OFFSETS_CYCLES.items()}
    text = " and ".join(f"{estimates[r].mean():.1f} cycles ({errors[r]:+.1f}) at {r:g} Mb/s" for r in estimates)
    spreads = {f"{rate:g} Mb/s": cycles - cycles.mean() for rate, cycles in estimates.items()}
    return Measurement(
        Finding.of(all(abs(error) <= TABLE_ERROR_CYCLES for error in errors.values())),
        f"{text}. The true offsets are inputs of our simulator, and an estimate absorbs the mean delay of multipath.",
        [Drawing("link-offsets", "The spread of the links, as in figure 5b", echo_figures.link_offsets(spreads))],
    )


def _regression(experiments: Experiments, names: Sequence[str]) -> Measurement:
    estimated_cycles = float(np.mean(_link_offsets_cycles(RATE_MBPS)))
    lines, drawings = [], []
    for kind, cycles in (("true", TRUE_OFFSETS_CYCLES[RATE_MBPS]), ("estimated", estimated_cycles)):
        offsets_cycles = {CHIPSET: {RATE_MBPS: cycles}}
        medians_m, best = map(np.array, echo_survey.percentile_points(_links(RATE_MBPS), offsets_cycles))
        line = train_environment(medians_m.tolist(), best.tolist())
        lines.append((line.slope_percent_per_m, line.intercept_percent))
        drawn = echo_figures.environment(medians_m, best, line.percentile(medians_m))
        drawings.append(Drawing(f"environment-{kind}", f"With the {kind} offset, as in figure 6", drawn))
    true, estimated = lines
    return Measurement(
        Finding.of(true[0] < 0 and np.allclose(estimated, true, rtol=MARGIN, atol=0.0)),
        f"The slope in percent per metre and the intercept are {true[0]:.2f} and {true[1]:.1f} with the true offset, "
        f"and {estimated[0]:.2f} and {estimated[1]:.1f} with the estimated one.",
        drawings,
    )


def _medians_m(experiments: Experiments, *algorithms: str) -> list[float]:
    return [quantile_m(experiments.errors_m(_TRUE, algorithm)) for algorithm in algorithms]


def _compared(name: str, errors_m: Errors, own: str, rival: str) -> tuple[Evidence, str]:
    ratio = Evidence.of_errors({name: errors_m[own]}, {name: errors_m[rival]})
    return ratio, f"{own} / {rival}: {in_metres(quantile_m(errors_m[k]) for k in (own, rival))}. The ratio is {ratio}."


def _ekf_like_ls(experiments: Experiments, names: Sequence[str]) -> Measurement:
    errors_m = {label: experiments.errors_m(_TRUE, label) for label in ("ls", "ls-ewma", "ekf-fixed")}
    ratio, text = _compared(_TRUE, errors_m, "ekf-fixed", "ls-ewma")
    return Measurement(
        ratio.within(1 / (1 + MARGIN), 1 + MARGIN),
        text,
        [error_cdfs("echo", f"{_TRUE}. The paper's LS is ls-ewma", errors_m, paper_marks(PAPER_MEDIANS_M, 50))],
    )


def _better_than_nearest(experiments: Experiments, names: Sequence[str]) -> Measurement:
    nearest_m, *others_m = _medians_m(experiments, "nearest-ap", "ekf-fixed", "ls-ewma")
    errors_m = {label: experiments.errors_m(_TRUE, label) for label in ("nearest-ap", "ls-ewma", "ekf-fixed")}
    return Measurement(
        Finding.of(nearest_m - max(others_m) > NEAREST_GAIN_M),
        f"nearest-ap has {figure(nearest_m)} m; ekf-fixed / ls-ewma gain {in_metres(nearest_m - m for m in others_m)}.",
        [error_cdfs("nearest-ap", f"{_TRUE}, as in figure 10", errors_m)],
    )


def _covariance_matching(experiments: Experiments, names: Sequence[str]) -> Measurement:
    errors_m = {label: experiments.errors_m(_TRUE, label) for label in ("ekf-covmatch", "ls-ewma", "ekf-fixed")}
    ratio, text = _compared(_TRUE, errors_m, "ekf-covmatch", "ekf-fixed")
    return Measurement(ratio.within(least=1 - MARGIN), text, [error_cdfs("covariance-matching", _TRUE, errors_m)])


def _matching_on_the_move(experiments: Experiments, names: Sequence[str]) -> Measurement:
    errors_m = {label: experiments.errors_m(_WALK, label) for label in ("ekf-covmatch", "ekf-fixed")}
    ratio, text = _compared(_WALK, errors_m, "ekf-covmatch", "ekf-fixed")
    return Measurement(ratio.within(least=1.0), text, [error_cdfs("matching-moving", _WALK, errors_m)])


def _estimated_offset(experiments: Experiments, names: Sequence[str]) -> Measurement:
    errors_m = {
        "true offset": experiments.errors_m(_TRUE, "ekf-fixed"),
        "estimated": experiments.errors_m(_ESTIMATED, "ekf-fixed"),
    }
    ratio, text = _compared(_TRUE, errors_m, "estimated", "true offset")
    return Measurement(
        ratio.within(most=1 + MARGIN),
        f"With the {text}",
        [error_cdfs("estimated-offset", f"ekf-fixed on {_TRUE} and {_ESTIMATED}", errors_m)],
    )


CLAIMS = (
    Claim(
        key="offset-convergence",
        statement="The echo offset's filter converges in about 10 iterations (figure 5).",
        criterion=f"After {SETTLING_ITERATIONS} iterations, {SETTLED_SHARE:.0%} of the links are within "
        f"{SETTLED_CYCLES:g} cycle of where they end after about 20.",
        measure=_convergence,
    ),
    Claim(
        key="offset-table",
        statement="The estimated offset is close to the true one: 27855.6 for 27854.0 cycles at 1 Mb/s, and 18966.6 "
        "for 18967.3 at 11 Mb/s (Table I).",
        criterion=f"At both rates it is within {TABLE_ERROR_CYCLES} cycles, the paper's larger error.",
        measure=_table_one,
    ),
    Claim(
        key="percentile-regression",
        statement="The best percentile falls with the median range, and an estimated offset barely moves that line: "
        "−0.18 and 11.68 for −0.17 and 11.29 (Table II).",
        criterion=f"The slope is negative, and the estimated offset moves neither coefficient by over {MARGIN:.0%}.",
        measure=_regression,
    ),
    Claim(
        key="ekf-like-ls",
        statement="On Wi-Fi echoes the EKF and LS are about equal: 4.0 and 4.26 m (figure 10).",
        criterion=f"Their ratio is clearly within {MARGIN:.0%} of 1. Clearly outside is against.",
        measure=_ekf_like_ls,
        datasets=(_TRUE,),
    ),
    Claim(
        key="nearest-ap",
        statement="The EKF and LS are more than 2 m better than the nearest access point (section IX).",
        criterion=f"Both medians are over {NEAREST_GAIN_M:g} m below that of nearest-ap.",
        measure=_better_than_nearest,
        datasets=(_TRUE,),
    ),
    Claim(
        key="covariance-matching",
        statement="Covariance matching gains nothing for a static device (section IX).",
        criterion=f"Its ratio to ekf-fixed is clearly above {1 - MARGIN:g}. Clearly below is against.",
        measure=_covariance_matching,
        datasets=(_TRUE,),
    ),
    Claim(
        key="estimated-offset",
        statement="An estimated offset loses no accuracy (section IX).",
        criterion=f"The ratio of ekf-fixed with it to that with the true one is clearly below {1 + MARGIN:g}. "
        "Clearly above is against.",
        measure=_estimated_offset,
        datasets=(_TRUE, _ESTIMATED),
        needs_all=True,
    ),
    Claim(
        key="matching-moving",
        statement="Covariance matching has trouble converging where access points come and go, as the paper foresees "
        "(section IX).",
        criterion="On a walk past 10 access points, its ratio to ekf-fixed is clearly above 1. Clearly below is "
        "against.",
        measure=_matching_on_the_move,
        datasets=(_WALK,),
        is_suggestion=True,
    ),
)
