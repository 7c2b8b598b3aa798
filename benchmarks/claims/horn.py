"""The claims of Horn. Each is tried on one set of every public venue, with that venue's training data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms.core.survey import Survey
from benchmarks.calibration.ftm import Fitting, calibrate_ftm
from benchmarks.calibration.horn_figures import model_figures
from benchmarks.claims import gaussian_ratios
from benchmarks.claims.claim import Claim, Drawing, Measurement
from benchmarks.claims.comparing import MARGIN, mean_ratio, medians
from benchmarks.claims.drawing import cdfs_by_dataset
from benchmarks.claims.experiments import Experiments
from reports.charts.calibration import observation_figures
from reports.text.wording import figure
from wifi.observation_fit import fit_observation_model, log_likelihood
from wifi.observation_model import ObservationModel
from wifi.signal_strength import free_space_rssi_dbm, furthest_distance_m

VENUES = ("intel-office2", "feng-office", "feng-lecture", "yu-canteen")
WITH_SIGNAL_STRENGTH = ("feng-office", "feng-lecture")
HOUSE = ("sim-ftm-house",)
NEARLY_DOUBLE = 1.8
LITTLE = 0.2
BOUNDED_SHARE, LOOSE_FACTOR = 0.95, 3.0


def _double_exponential(experiments: Experiments, names: Sequence[str]) -> Measurement:
    gains, drawings = {}, []
    for name in names:
        trace, training = experiments.traces(name, 0)
        known, unseen = Survey.of(training), Survey.of([trace])
        model = fit_observation_model(known.ranges_m, known.distances_m, "double-exponential")
        rival = gaussian_ratios.fit(known.ranges_m, known.distances_m)
        gains[name] = log_likelihood(model, unseen.ranges_m, unseen.distances_m) / len(unseen)
        gains[name] -= gaussian_ratios.log_densities(rival, unseen.ranges_m, unseen.distances_m).mean()
        histogram = next(drawn for key, drawn in model_figures(unseen, model) if key == "histogram")
        caption = f"{name}, with the double exponential of its training data, as in figures 4 and 5"
        drawings.append(Drawing(f"ratios-{name}", caption, histogram))
    text = "; ".join(f"{name} {gain:+.3f}" for name, gain in gains.items())
    return Measurement(
        sum(gain > 0 for gain in gains.values()) > len(names) / 2,
        f"Log-likelihood per range, less the Gaussian's: {text}.",
        drawings,
    )


def _good_model(experiments: Experiments, names: Sequence[str]) -> Measurement:
    labels = {"fitted model": "bayes-grid", "Gaussian model": "bayes-grid:model=gaussian"}
    errors_m = {kind: {name: experiments.errors_m(name, label) for name in names} for kind, label in labels.items()}
    fitted_m, gaussian_m = errors_m.values()
    ratio = mean_ratio(gaussian_m, fitted_m)
    return Measurement(
        ratio >= NEARLY_DOUBLE,
        f"Gaussian / fitted: {medians(gaussian_m, fitted_m)}. The mean ratio is {figure(ratio)}.",
        cdfs_by_dataset("good-model", errors_m),
    )


def _bootstrapped_model(experiments: Experiments, name: str) -> ObservationModel | None:
    [training] = experiments.traces(name, 0)[1]
    blind = replace(training, truth_m=np.full_like(training.truth_m, np.nan))
    return calibrate_ftm(blind, Fitting(), bootstrap=True).calibration.observation_model


def _bootstrapping(experiments: Experiments, names: Sequence[str]) -> Measurement:
    surveyed_m = {name: experiments.errors_m(name, "bayes-grid") for name in names}
    blind_m = {
        name: experiments.errors_m(name, "bayes-grid", model=_bootstrapped_model(experiments, name)) for name in names
    }
    ratio = mean_ratio(blind_m, surveyed_m)
    return Measurement(
        ratio <= 1 + MARGIN,
        f"Bootstrapped / fitted to truth: {medians(blind_m, surveyed_m)}. The mean ratio is {figure(ratio)}.",
        cdfs_by_dataset("bootstrapping", {"fitted to truth": surveyed_m, "bootstrapped": blind_m}),
    )


def _scale_heuristic(experiments: Experiments, names: Sequence[str]) -> Measurement:
    errors_m = {label: {name: experiments.errors_m(name, label) for name in names} for label in ("ls-scaled", "ls")}
    ratio = mean_ratio(*errors_m.values())
    return Measurement(
        ratio >= 1 - LITTLE,
        f"ls-scaled / ls: {medians(*errors_m.values())}. The mean ratio is {figure(ratio)}.",
        cdfs_by_dataset("scaling", errors_m),
    )


def _signal_strength(experiments: Experiments, names: Sequence[str]) -> Measurement:
    meets, texts, drawings = True, [], []
    for name in names:
        survey = Survey.of([experiments.traces(name, 0)[0]])
        heard = np.isfinite(survey.rssi_dbm)
        distances_m, rssi_dbm, ids = survey.distances_m[heard], survey.rssi_dbm[heard], survey.anchor_ids[heard]
        shares = distances_m / furthest_distance_m(rssi_dbm)
        bounded, (low, high) = np.mean(shares <= 1), np.percentile(shares, [5, 95])
        meets &= bool(bounded >= BOUNDED_SHARE and high / low >= LOOSE_FACTOR)
        texts.append(f"{name}: {bounded:.1%} within it, and a factor of {high / low:.1f}")
        bound_dbm = free_space_rssi_dbm(distances_m)
        drawn = observation_figures.signal_strength(distances_m, rssi_dbm, ids.astype(str), bound_dbm)
        drawings.append(Drawing(f"signal-strength-{name}", f"{name} by responder, with eq. A4, as in figure A1", drawn))
    return Measurement(meets, f"{'; '.join(texts)}.", drawings)


CLAIMS = (
    Claim(
        key="double-exponential",
        statement="A double exponential fits real ratios of range to distance, better than a Gaussian (section 3).",
        criterion="Both get five parameters, fitted to the training data. On most sets the double exponential gives "
        "the unseen ranges the higher likelihood.",
        measure=_double_exponential,
        datasets=VENUES,
        stand_ins=HOUSE,
    ),
    Claim(
        key="good-model",
        statement="A good observation model nearly doubles the accuracy (abstract).",
        criterion="The mean ratio of bayes-grid with a plain Gaussian (2 m, no bias, no outliers) to bayes-grid with "
        f"the fitted model is at least {NEARLY_DOUBLE}. The paper names no baseline.",
        measure=_good_model,
        datasets=VENUES,
        stand_ins=HOUSE,
    ),
    Claim(
        key="bootstrapping",
        statement="Bootstrapping, with the grid's positions in place of truth, gives an accurate model (section 8).",
        criterion="A model is bootstrapped from the training data without its truth. The mean ratio of bayes-grid with "
        f"it to bayes-grid with a model fitted to truth is at most {1 + MARGIN:g}.",
        measure=_bootstrapping,
        datasets=VENUES,
        stand_ins=HOUSE,
    ),
    Claim(
        key="scale-heuristic",
        statement="Scaling the ranges against their bias helps little (appendix A).",
        criterion=f"The mean ratio of ls-scaled to ls is at least {1 - LITTLE:g}.",
        measure=_scale_heuristic,
        datasets=VENUES,
        stand_ins=HOUSE,
    ),
    Claim(
        key="signal-strength",
        statement="Signal strength gives only an upper bound on distance (appendix B).",
        criterion=f"On every set, {BOUNDED_SHARE:.0%} of the distances are within the bound of eq. A5, and distance ÷ "
        f"bound spans a factor of {LOOSE_FACTOR:g} or more from its 5th to its 95th percentile.",
        measure=_signal_strength,
        datasets=WITH_SIGNAL_STRENGTH,
        stand_ins=HOUSE,
    ),
)
