"""Fitting a venue's observation model: to a survey with truth, or by bootstrapping (Horn, sections 3 and 4)."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

import algorithms
from algorithms import Estimator, FloatArray, Trace, Unsupported
from algorithms.core.offsets import corrected
from algorithms.core.survey import Survey
from algorithms.core.tracks import TECHNOLOGIES
from benchmarks.calibration.findings import Figures, Findings, Listing
from benchmarks.console.terminal import warnings_of
from benchmarks.runner.execution import execute
from datasets.errors import InputError
from datasets.ranging.calibration import Calibration
from wifi.observation_fit import (
    FEWEST_SAMPLES,
    LEAST_SIGMA_M,
    MOST_SAMPLES,
    Shape,
    fit_observation_model,
    log_likelihood,
)
from wifi.observation_model import HOUSE, ObservationModel

SYMMETRIC = ObservationModel(left_scale=0.1, right_scale=0.1)
"""Where bootstrapping starts: it assumes no bias."""
ROUND_SAMPLES = 4000
WORTHWHILE_GAIN = 0.05
"""Offsets per anchor must raise the log-likelihood of a range by this much. Otherwise they only echo the walk."""


@dataclass(frozen=True)
class Fitting:
    shape: Shape = "flat-top"
    offsets: Literal["auto", "on", "off"] = "auto"
    system_offset_m: float | None = None
    rounds: int = 4
    cell_m: float | None = None


def calibrate_ftm(trace: Trace, fitting: Fitting, *, bootstrap: bool) -> Findings:
    if bootstrap:
        survey, listings = _bootstrapped(trace, fitting)
    else:
        survey, listings = _survey(trace), []
    fit = partial(_fit, fitting=fitting, least_sigma_m=_least_sigma_m(trace, bootstrap))
    offsets_m: dict[str, float] = {}
    model = fit(survey)
    # Positions that were estimated from the ranges have already absorbed most of any offsets.
    if fitting.offsets == "on" or (fitting.offsets == "auto" and not bootstrap):
        medians_m = {anchor: round(offset_m, 3) for anchor, offset_m in survey.offsets_m().items()}
        shifted = survey.without(medians_m)
        shifted_model = fit(shifted)
        is_kept = fitting.offsets == "on" or _score(shifted_model, shifted) > _score(model, survey) + WORTHWHILE_GAIN
        title = "Offsets" if is_kept else "Offsets (not written: the model fits as well without; see --offsets)"
        listings.append(Listing(title, ("Anchor", "Median error m"), [(a, f"{m:.2f}") for a, m in medians_m.items()]))
        if is_kept:
            offsets_m, survey, model = medians_m, shifted, shifted_model
    title = f"Observation model, from {len(survey):,} ranges {'by bootstrapping' if bootstrap else 'with truth'}"
    listings.append(Listing(title, ("Parameter", "Value"), [(k, f"{v:.3f}") for k, v in asdict(model).items()]))
    common_m = None if offsets_m else round(float(np.median(survey.ranges_m - survey.distances_m)), 3)
    if common_m is not None:
        listings.append(Listing("Taken off every range", ("Anchor", "Median error m"), [("all", f"{common_m:.2f}")]))
    calibration = Calibration(offsets_m=offsets_m, common_offset_m=common_m, observation_model=model)
    return Findings(calibration, listings, warnings_of(trace), partial(_figures, trace, survey, calibration, fitting))


def _survey(trace: Trace) -> Survey:
    survey = Survey.of([trace])
    if len(survey) < FEWEST_SAMPLES:
        raise InputError(f"{trace.name}: {len(survey)} ranges have a position, and a fit needs {FEWEST_SAMPLES}")
    return survey


def _least_sigma_m(trace: Trace, bootstrapped: bool) -> float:
    """Estimated positions follow the noise and so hide it. Left free, σ would shrink with every round."""
    return (HOUSE.sigma_m if bootstrapped else LEAST_SIGMA_M) * _fineness(trace)


def _fineness(trace: Trace) -> float:
    """The recording's nominal noise, as a share of that of Wi-Fi, from which the model's defaults come."""
    return min(1.0, trace.scene.sigma_m / TECHNOLOGIES["ftm"].sigma_m)


def _fit(survey: Survey, fitting: Fitting, least_sigma_m: float, most_samples: int = MOST_SAMPLES) -> ObservationModel:
    return fit_observation_model(
        survey.ranges_m,
        survey.distances_m,
        fitting.shape,
        offset_m=fitting.system_offset_m,
        least_sigma_m=least_sigma_m,
        most_samples=most_samples,
    )


def _score(model: ObservationModel, survey: Survey) -> float:
    return log_likelihood(model, survey.ranges_m, survey.distances_m) / len(survey)


def _bootstrapped(trace: Trace, fitting: Fitting) -> tuple[Survey, list[Listing]]:
    """The grid's positions stand in for truth, and each round's model gives the next round's positions."""
    lengths = {name: getattr(SYMMETRIC, name) * _fineness(trace) for name in ("left_scale", "right_scale", "sigma_m")}
    model = replace(SYMMETRIC, offset_m=fitting.system_offset_m or 0.0, **lengths)
    rows: list[tuple[str, ...]] = []
    for number in range(1, fitting.rounds + 1):
        positions_m = _run_grid(trace, model, fitting)[1]
        survey = _survey(replace(trace, truth_m=positions_m))
        errors_m = np.linalg.norm((positions_m - trace.truth_m)[:, :2], axis=1)
        error = f"{np.nanmedian(errors_m):.2f}" if np.isfinite(errors_m).any() else "no truth"
        figures = (model.left_scale, model.right_scale, _score(model, survey))
        rows.append((str(number), *(f"{figure:.3f}" for figure in figures), error))
        if number < fitting.rounds:
            model = _fit(survey, fitting, _least_sigma_m(trace, bootstrapped=True), most_samples=ROUND_SAMPLES)
    headings = ("Round", "Left scale", "Right scale", "Log-likelihood", "Median error m")
    return survey, [Listing("Bootstrapping", headings, rows)]


def _run_grid(trace: Trace, model: ObservationModel, fitting: Fitting) -> tuple[Estimator, FloatArray]:
    grid = algorithms.create("bayes-grid", cell_m=fitting.cell_m)
    try:
        outcome = execute(grid, replace(trace, scene=replace(trace.scene, observation_model=asdict(model))))
    except Unsupported as error:
        raise InputError(f"{trace.name}: {str(error).replace('bayes-grid:cell_m=', '--cell ')}") from None
    return grid, outcome.positions_m


def _figures(trace: Trace, survey: Survey, calibration: Calibration, fitting: Fitting) -> Figures:
    from benchmarks.calibration.horn_figures import model_figures, posterior_figure

    assert calibration.observation_model is not None
    yield from model_figures(survey, calibration.observation_model)
    last = trace.segments[-1]
    shifted = tuple(corrected(epoch, calibration.offsets_m) for epoch in last.epochs)
    grid, _ = _run_grid(replace(last, epochs=shifted), calibration.observation_model, fitting)
    yield "posterior", posterior_figure(grid.diagnostics()["posterior"], last)
