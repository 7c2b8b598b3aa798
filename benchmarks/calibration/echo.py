"""Calibrating the echo technique from a survey."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from algorithms import Epoch, Scene, Trace
from benchmarks.calibration.findings import Figures, Findings, Listing
from benchmarks.console.terminal import warnings_of
from datasets.errors import InputError
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.given_truth import with_given_truth
from datasets.ranging import echo_survey
from datasets.ranging.builder import segment_ids, truth_by_row
from datasets.ranging.calibration import Calibration, read_calibration
from datasets.ranging.echo_samples import read_samples
from datasets.ranging.echo_survey import Link
from datasets.ranging.log import RangeLog
from datasets.ranging.placement import given_anchors, with_known_ids, without_dropped
from datasets.ranging.screening import of_known_anchors
from wifi import echo
from wifi.echo_offset import track_offset_cycles

DOUBTFUL_SPREAD_CYCLES = 15.0
"""25 m of range: more than multipath spreads the links of one chipset."""
_FILTERS_DRAWN = 3

Estimates = dict[tuple[str, float], list[float]]


def calibrate_echo(sources: Sequence[Source], options: Options) -> Findings:
    """Offsets in `options.calibration`, such as those measured over a cable, are kept as they are."""
    log = read_samples(sources, options.strict)
    anchors = given_anchors(log.name, options)
    log, anchors = without_dropped(with_known_ids(log, anchors, options), anchors, options.drop_anchors)
    log = of_known_anchors(log, anchors, str(options.anchors))
    scene = Scene(
        track="echo",
        anchor_ids=anchors.ids,
        anchors_m=anchors.positions_m,
        height_m=options.height_m,
        origin_deg=anchors.origin_deg,
    )
    survey = _with_truth(log, scene, options)
    elapsed_s = log["time_s"] - log["time_s"].min()
    chosen = (elapsed_s >= (options.from_s or 0.0)) & (elapsed_s < (np.inf if options.to_s is None else options.to_s))
    links = echo_survey.survey_links(log.take(chosen), survey.truth_m[chosen], anchors)
    estimates = echo_survey.link_offsets_cycles(links)
    offsets_cycles = echo_survey.mean_offsets_cycles(estimates)
    for chipset, by_rate in read_calibration(options.calibration).offsets_cycles.items():
        offsets_cycles.setdefault(chipset, {}).update(by_rate)
    calibration = echo_survey.echo_calibration(links, offsets_cycles)
    warnings = warnings_of(survey) + [
        f"{log.name}: the links of {chipset} at {rate_mbps:g} Mb/s disagree by {np.std(cycles):,.0f} cycles; "
        "check the positions and their unit, and that the anchors file names each chipset"
        for (chipset, rate_mbps), cycles in estimates.items()
        if np.std(cycles) > DOUBTFUL_SPREAD_CYCLES
    ]
    listings = [_offset_listing(estimates, calibration), _environment_listing(links, calibration)]
    return Findings(calibration, listings, warnings, partial(_figures, links, estimates, calibration))


def _with_truth(log: RangeLog, scene: Scene, options: Options) -> Trace:
    """A trace with an epoch for each sample, by which truth is matched as it is for any recording."""
    targets = log["target"] if "target" in log else [""] * len(log)
    trace = Trace(
        scene=scene,
        epochs=tuple(Epoch(time_s=t, target=target) for t, target in zip(log["time_s"].tolist(), targets, strict=True)),
        truth_m=truth_by_row(log, scene.held_height_m),
        segment_ids=segment_ids(log),
        name=log.name,
        skipped=log.skipped,
    )
    trace = with_given_truth(trace, options)
    if not trace.has_truth:
        raise InputError(f"{log.name}: echo offsets need the true positions; add columns x_m,y_m,z_m, or give --truth")
    return trace


def _offset_listing(estimates: Estimates, calibration: Calibration) -> Listing:
    rows: list[tuple[str, ...]] = []
    for (chipset, rate_mbps), cycles in estimates.items():
        written = calibration.offsets_cycles[chipset][rate_mbps]
        figures = (echo.nominal_offset_cycles(rate_mbps), np.mean(cycles), np.std(cycles), written)
        rows.append((chipset, f"{rate_mbps:g}", f"{len(cycles):,}", *(f"{figure:.1f}" for figure in figures)))
    return Listing("Offsets in cycles", ("Chipset", "Mb/s", "Links", "Nominal", "Estimated", "Spread", "Written"), rows)


def _environment_listing(links: list[Link], calibration: Calibration) -> Listing:
    environment = calibration.environment
    assert environment is not None

    def error_m(environment: echo.Environment) -> str:
        errors_m = [
            echo.filtered_ranges_m(link.samples_m(calibration.offsets_cycles)[None], environment)[0] - link.distance_m
            for link in links
        ]
        return f"{np.mean(np.abs(errors_m)):.2f}"

    line = f"{environment.intercept_percent:.1f} {environment.slope_percent_per_m:+.3f} × median range in m"
    rows = [("median", "50", error_m(echo.Environment())), ("trained", line, error_m(environment))]
    return Listing("Range filter", ("Filter", "Percentile", "Mean error of a link m"), list(rows))


def _figures(links: list[Link], estimates: Estimates, calibration: Calibration) -> Figures:
    from reports.charts.calibration import echo_figures

    assert calibration.environment is not None
    offsets = calibration.offsets_cycles
    settling = {}
    for link in sorted(links, key=lambda link: -len(link.excess_cycles))[:_FILTERS_DRAWN]:
        cycles = track_offset_cycles(link.excess_cycles, echo.nominal_offset_cycles(link.rate_mbps))
        settling[f"{link.distance_m:.1f} m, {link.rate_mbps:g} Mb/s"] = cycles - offsets[link.chipset][link.rate_mbps]
    yield "offset-filter", echo_figures.offset_filter(settling)
    spreads = {f"{c}, {rate:g} Mb/s": np.array(cycles) - offsets[c][rate] for (c, rate), cycles in estimates.items()}
    yield "link-offsets", echo_figures.link_offsets(spreads)
    medians_m, best = map(np.array, echo_survey.percentile_points(links, offsets))
    yield "environment", echo_figures.environment(medians_m, best, calibration.environment.percentile(medians_m))
