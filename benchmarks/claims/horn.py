"""The claims of Horn. Each is tried on one set of every public venue, with that venue's training data."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from algorithms import Trace
from algorithms.core.survey import Survey
from benchmarks.calibration.ftm import Fitting, calibrate_ftm
from benchmarks.calibration.horn_figures import model_figures
from benchmarks.claims import gaussian_ratios
from benchmarks.claims.claim import Claim, Drawing, Measurement
from benchmarks.claims.comparing import MARGIN, Errors, medians, quantile_m
from benchmarks.claims.drawing import cdfs_by_dataset
from benchmarks.claims.evidence import Evidence, Finding
from benchmarks.claims.experiments import Experiments
from reports.charts.calibration import observation_figures
from wifi.observation_fit import fit_observation_model, log_likelihood
from wifi.observation_model import ObservationModel
from wifi.signal_strength import free_space_rssi_dbm, furthest_distance_m

WITH_SIGNAL_STRENGTH = (
    "feng-office",
    "feng-lecture",
    "yu-canteen",
    "yu-carpark-613",
    "yu-conference-313",
    "yu-laboratory-313",
    "yu-library-513",
)
VENUES = ("intel-office2", "hymn-wifi", *WITH_SIGNAL_STRENGTH)
HOUSE = ("sim-ftm-house",)
NEARLY_DOUBLE = 1.8
LITTLE = 0.2
BOUNDED_SHARE, LOOSE_FACTOR = 0.95, 3.0


def _training(experiments: Experiments, name: str) -> Trace:
    [training] = experiments.traces(name, 0)[1]
    return training


@cache
def _fitted(training: Trace) -> ObservationModel:
    known = Survey.of([training])
    return fit_observation_model(known.ranges_m, known.distances_m, "double-exponential")


def _without_offset(experiments: Experiments, names: Sequence[str], algorithm: str) -> Errors:
    """Horn takes the system's offset off the ranges before anything else (section 3)."""
    return {
        name: experiments.errors_m(name, algorithm, offset_m=_fitted(_training(experiments, name)).offset_m)
        for name in names
    }


def _double_exponential(experiments: Experiments, names: Sequence[str]) -> Measurement:
    ratios, drawings = {}, []
    for name in names:
        training = _training(experiments, name)
        known, unseen, model = Survey.of([training]), Survey.of([experiments.traces(name, 0)[0]]), _fitted(training)
        rival = gaussian_ratios.fit(known.ranges_m, known.distances_m)
        own = log_likelihood(model, unseen.ranges_m, unseen.distances_m) / len(unseen)
        ratios[name] = np.exp(own - gaussian_ratios.log_densities(rival, unseen.ranges_m, unseen.distances_m).mean())
        histogram = next(drawn for key, drawn in model_figures(unseen, model) if key == "histogram")
        caption = f"{name}, with the double exponential of its training data, as in figures 4 and 5"
        drawings.append(Drawing(f"ratios-{name}", caption, histogram))
    ratio, text = Evidence.of_ratios(ratios), "; ".join(f"{name} {own:.2f}" for name, own in ratios.items())
    return Measurement(ratio.within(least=1.0), f"{text}. The ratio is {ratio}.", drawings)


def _good_model(experiments: Experiments, names: Sequence[str]) -> Measurement:
    fitted_m = {name: experiments.errors_m(name, "bayes-grid") for name in names}
    gaussian_m = _without_offset(experiments, names, "bayes-grid:model=gaussian")
    ratio = Evidence.of_errors(gaussian_m, fitted_m)
    # The offset is where the ranges' density peaks, which can leave a Gaussian more bias than it had.
    raw_m = {name: experiments.errors_m(name, "bayes-grid:model=gaussian") for name in names}
    ever = any(quantile_m(gaussian_m[name]) >= NEARLY_DOUBLE * quantile_m(fitted_m[name]) for name in names)
    return Measurement(
        max(ratio.within(least=NEARLY_DOUBLE), Finding.OPEN if ever else Finding.AGAINST),
        f"Gaussian / fitted: {medians(gaussian_m, fitted_m)}. The ratio is {ratio}. With the offset left in, which "
        f"is no part of the criterion, it is {Evidence.of_errors(raw_m, fitted_m)}.",
        cdfs_by_dataset("good-model", {"fitted model": fitted_m, "Gaussian model": gaussian_m}),
    )


def _bootstrapped_model(training: Trace) -> ObservationModel | None:
    blind = replace(training, truth_m=np.full_like(training.truth_m, np.nan))
    fitting = Fitting(system_offset_m=_fitted(training).offset_m)
    return calibrate_ftm(blind, fitting, bootstrap=True).calibration.observation_model


def _bootstrapping(experiments: Experiments, names: Sequence[str]) -> Measurement:
    surveyed_m = {name: experiments.errors_m(name, "bayes-grid") for name in names}
    blind_m = {
        name: experiments.errors_m(name, "bayes-grid", model=_bootstrapped_model(_training(experiments, name)))
        for name in names
    }
    ratio = Evidence.of_errors(blind_m, surveyed_m)
    return Measurement(
        ratio.within(most=1 + MARGIN),
        f"Bootstrapped / fitted to truth: {medians(blind_m, surveyed_m)}. The ratio is {ratio}.",
        cdfs_by_dataset("bootstrapping", {"fitted to truth": surveyed_m, "bootstrapped": blind_m}),
    )


def _scale_heuristic(experiments: Experiments, names: Sequence[str]) -> Measurement:
    errors_m = {label: _without_offset(experiments, names, label) for label in ("ls-scaled", "ls")}
    ratio = Evidence.of_errors(errors_m["ls-scaled"], errors_m["ls"])
    return Measurement(
        ratio.within(least=1 - LITTLE),
        f"ls-scaled / ls: {medians(*errors_m.values())}. The ratio is {ratio}.",
        cdfs_by_dataset("scaling", errors_m),
    )


def _signal_strength(experiments: Experiments, names: Sequence[str]) -> Measurement:
    bounded, spans, drawings = {}, {}, []
    for name in names:
        survey = Survey.of([experiments.traces(name, 0)[0]])
        heard = np.isfinite(survey.rssi_dbm)
        distances_m, rssi_dbm, ids = survey.distances_m[heard], survey.rssi_dbm[heard], survey.anchor_ids[heard]
        shares = distances_m / furthest_distance_m(rssi_dbm)
        bounded[name], spans[name] = np.mean(shares <= 1), np.percentile(shares, 95) / np.percentile(shares, 5)
        bound_dbm = free_space_rssi_dbm(distances_m)
        drawn = observation_figures.signal_strength(distances_m, rssi_dbm, ids.astype(str), bound_dbm)
        drawings.append(Drawing(f"signal-strength-{name}", f"{name} by responder, with eq. A4, as in figure A1", drawn))
    span, text = Evidence.of_ratios(spans), "; ".join(f"{n} {bounded[n]:.1%} / {spans[n]:.1f}" for n in names)
    return Measurement(
        min(span.within(least=LOOSE_FACTOR), Finding.FOR if min(bounded.values()) >= BOUNDED_SHARE else Finding.OPEN),
        f"Within the bound / span: {text}. The span is {span}.",
        drawings,
    )


CLAIMS = (
    Claim(
        key="double-exponential",
        statement="A double exponential fits real ratios of range to distance well, being asymmetric where a Gaussian "
        "is not (sections 2 and 3).",
        criterion="On one set of each FTM venue. Both get five parameters, fitted to the training data. It holds if "
        "the likelihood of an unseen range, over the Gaussian's, is clearly above 1, and not if clearly below.",
        measure=_double_exponential,
        datasets=VENUES,
        stand_ins=HOUSE,
    ),
    Claim(
        key="good-model",
        statement="A good observation model can nearly double the accuracy (abstract).",
        criterion="On the same sets. The paper names no baseline: ours is bayes-grid with a plain Gaussian of 2 m. "
        "Like Horn, we first take off the system's offset, here and below; it is fitted to the training data. It holds "
        f"if the ratio to bayes-grid with the fitted model is clearly above {NEARLY_DOUBLE}, and not if it is clearly "
        "below and no set reaches that.",
        measure=_good_model,
        datasets=VENUES,
        stand_ins=HOUSE,
    ),
    Claim(
        key="bootstrapping",
        statement="Bootstrapping, with the grid's positions in place of truth, gives an accurate model (section 8).",
        criterion="On the same sets. A model is bootstrapped from the training data, given the offset and no truth. It "
        f"holds if the ratio of bayes-grid with it to that with a model fitted to truth is clearly below "
        f"{1 + MARGIN:g}, and not if clearly above.",
        measure=_bootstrapping,
        datasets=VENUES,
        stand_ins=HOUSE,
    ),
    Claim(
        key="scale-heuristic",
        statement="Scaling the ranges against their bias helps little (appendix A).",
        criterion=f"On the same sets. It holds if the ratio of ls-scaled to ls is clearly above {1 - LITTLE:g}, and "
        "not if clearly below.",
        measure=_scale_heuristic,
        datasets=VENUES,
        stand_ins=HOUSE,
    ),
    Claim(
        key="signal-strength",
        statement="Signal strength gives only an upper bound on distance (appendix B).",
        criterion="On the sets that log it. The span is the 95th over the 5th percentile of distance ÷ the bound of "
        f"eq. A5. It holds if that is clearly above {LOOSE_FACTOR:g} and every set has {BOUNDED_SHARE:.0%} of its "
        f"distances within the bound, and not if it is clearly below {LOOSE_FACTOR:g}. A broken bound is no evidence "
        "against, since its constant is for Horn's transmitters.",
        measure=_signal_strength,
        datasets=WITH_SIGNAL_STRENGTH,
        stand_ins=HOUSE,
    ),
)
